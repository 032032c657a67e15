using System.Security.Cryptography;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>What the hub's data says about its seed and its name.</summary>
/// <param name="Key">The public key of its seed, if that is known.</param>
/// <param name="FixedName">The name that its peers know it by. Null if it has none, or if that is not known.</param>
/// <param name="Accounts">Some accounts, whose addresses show the seed.</param>
public sealed record HubEvidence(string? Key, string? FixedName, IReadOnlyList<Account> Accounts);

/// <summary>
/// Keeps a service from running with another seed than its data's, or under a name that its peers do not know. Each
/// service notes what it was found to be right with, so that it can start again while Accounting is away.
/// </summary>
internal sealed class IdentityCheck(ServiceDefinition service, Database database, Settings settings, Calls calls)
{
    private const int AccountsToTry = 100;

    /// <summary>
    /// Throws a <see cref="SettingException"/> if either is wrong, and another if it cannot tell yet.
    /// </summary>
    public async Task RequireAsync(CancellationToken cancel)
    {
        var given = new Identity(
            service.UsesSeed ? settings.Keys.PublicKey : null,
            service.UsesHubName ? settings.HubName : null
        );
        var noted = await ReadNotedAsync(cancel);
        if (noted == given)
            return;
        RequireKey(noted.Key);

        var evidence = await (service.RecallHub?.Invoke(database, noted.Name, cancel) ?? AskDirectoryAsync(cancel));
        RequireKey(evidence.Key);
        RequireName(evidence.FixedName);

        var hosted = evidence.Accounts.Where(account => !account.IsWallet).ToList();
        if (service.UsesSeed && hosted.Count > 0 && !hosted.Exists(HasKeyOf))
            throw WrongSeed($"It does not give the address of the account '{hosted[0].Name}'.");

        // Accounting of the first release says no more than its accounts do.
        if (evidence.Key is not null || hosted.Count > 0)
            await NoteAsync(given, cancel);
    }

    private static SettingException WrongSeed(string sign) =>
        new(
            $"TALLY_SEED is not the seed that this hub's data was made with. {sign} Start with the first seed: "
                + "every key derives from it."
        );

    private void RequireKey(string? known)
    {
        if (service.UsesSeed && known is not null && known != settings.Keys.PublicKey)
            throw WrongSeed($"The hub's key is {known}, and this seed gives {settings.Keys.PublicKey}.");
    }

    private void RequireName(string? known)
    {
        if (service.UsesHubName && known is not null && known != settings.HubName)
        {
            throw new SettingException(
                $"TALLY_HUB_NAME is '{settings.HubName}', but this hub's peers know it as '{known}', "
                    + "and its lines are signed under that name."
            );
        }
    }

    private bool HasKeyOf(Account account)
    {
        try
        {
            var address = Signatures.AddressOf(settings.Keys.SecretOf(account.ToKey()));
            return address.Equals(account.Address, StringComparison.OrdinalIgnoreCase);
        }
        catch (CryptographicException)
        {
            return false;
        }
    }

    /// <summary>
    /// It asks with a message that the first release knows too, since that may still run in a rollout.
    /// </summary>
    private async Task<HubEvidence> AskDirectoryAsync(CancellationToken cancel)
    {
        var question = new ListAccounts(After: 0, AccountsToTry);
        var answer = await calls.AskWhileStartingAsync(Address.Directory, question).WaitAsync(cancel);
        if (answer.IsRefused(out var list, out _))
            throw new NotYetException("Accounting, to confirm the hub's seed and name");

        return list.Hub is { } hub
            ? new HubEvidence(hub.Key, hub.HasPeers ? hub.Name : null, Accounts: [])
            : new HubEvidence(Key: null, FixedName: null, list.Accounts);
    }

    private async Task<Identity> ReadNotedAsync(CancellationToken cancel)
    {
        var rows = await database.QueryAsync(
            "select hub_key, hub_name from identity",
            [],
            row => new Identity(row.IsDBNull(0) ? null : row.GetString(0), row.IsDBNull(1) ? null : row.GetString(1)),
            cancel
        );
        return rows.Single();
    }

    /// <summary>
    /// Two replicas may start together with different seeds, and only the first to get here is right.
    /// </summary>
    private async Task NoteAsync(Identity given, CancellationToken cancel)
    {
        await database.ExecuteAsync(
            "update identity set hub_key = $1::text, hub_name = $2::text where hub_key is null or hub_key = $1::text",
            [given.Key, given.Name],
            cancel
        );
        RequireKey((await ReadNotedAsync(cancel)).Key);
    }

    /// <summary>Each is null for a service that does not use it.</summary>
    private sealed record Identity(string? Key, string? Name);
}

/// <summary>A step of the start must wait. The message says for what.</summary>
internal sealed class NotYetException(string waitsFor) : Exception(waitsFor);
