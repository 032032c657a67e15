using System.Collections.Concurrent;

namespace Tallyway.Gateway.Access;

/// <summary>
/// An account that the caller may act for, with the other account and the assets that a request names.
/// </summary>
internal sealed record Scope(Account Account, Account? Other, IReadOnlyList<Asset> Assets)
{
    /// <summary>For a request that names another account.</summary>
    public Account Peer => Other ?? throw new InvalidOperationException("The request named no other account.");

    /// <summary>For a request that names an asset.</summary>
    public Asset Asset => Assets.Single();
}

/// <summary>
/// Turns names, ids and addresses into accounts, and checks that the caller may act for the one whose money it is.
/// </summary>
internal sealed class Resolver(Calls calls, GatewaySettings settings)
{
    private const int MaxRemembered = 100_000;
    private const int NamesPerLookup = 5_000;
    private const string ContactPrefix = "contact:";

    private readonly string _ownSuffix = $"@{settings.HubName}";

    // What a reference names never changes, so these cannot go stale. An account's Disabled, DisplayName and
    // GeoAddresses can, and are current only in a lookup that names no asset.
    private readonly ConcurrentDictionary<string, Account> _accounts = new(StringComparer.OrdinalIgnoreCase);
    private readonly ConcurrentDictionary<string, Asset> _assets = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// Refuses before it says whether an account exists, so that the answer is the same for everyone else's.
    /// </summary>
    public static Result<Account> Own(Caller caller, string reference, Account? found)
    {
        if (!caller.MayActFor(found))
        {
            return new Problem(
                ProblemCode.Forbidden,
                $"This token acts for '{caller.Account!.Name}' alone, not for {Rules.Quote(reference)}."
            );
        }

        // Only a wallet's own signature moves its money. Not even the operator's token does.
        if (found is { IsWallet: true } && !caller.ReachesWallets)
        {
            return new Problem(
                ProblemCode.Forbidden,
                $"{found.Name} is a wallet, and no token acts for it. "
                    + $"Its signed requests go to /v1/accounts/{found.Name}/wallet, or to /ws."
            );
        }

        var isRemote = found is not null && Names.IsRemote(found.Name);
        return Existing(reference, isRemote ? null : found);
    }

    public static Result<Account> Existing(string reference, Account? found) =>
        found is not null
            ? found
            : new Problem(
                ProblemCode.AccountNotFound,
                $"There is no account {Rules.Quote(reference)} on this "
                    + $"hub{(Names.IsRemote(reference) ? ", and no link or announcement leads to it" : "")}."
            );

    /// <param name="asset">Null for all assets.</param>
    public async Task<Result<Scope>> ScopeAsync(
        Caller caller,
        string account,
        string? other = null,
        string? asset = null
    )
    {
        if (other?.StartsWith(ContactPrefix, StringComparison.Ordinal) is true)
            return await ScopeOfContactAsync(caller, account, other[ContactPrefix.Length..].ToLowerInvariant(), asset);
        var lookup = await LookUpAsync(other is null ? [account] : [account, other], asset);
        if (lookup.IsRefused(out var found, out var problem))
            return problem;
        if (Own(caller, account, found.Accounts[0]).IsRefused(out var own, out problem))
            return problem;
        return other is null
            ? new Scope(own, null, found.Assets)
            : Existing(other, found.Accounts[1]).Map(peer => new Scope(own, peer, found.Assets));
    }

    /// <summary>
    /// Asks the directory, unless one asset is named and it and all the accounts have been seen before.
    /// </summary>
    public async Task<Result<Resolved>> LookUpAsync(
        IEnumerable<string> accounts,
        string? asset,
        TimeSpan? patience = null
    )
    {
        var references = accounts.Select(Local).ToList();
        var known = references.ConvertAll(reference => _accounts.GetValueOrDefault(reference));
        if (asset is not null && _assets.TryGetValue(asset, out var knownAsset) && !known.Contains(null))
            return new Resolved(known, [knownAsset]);

        var answer = await calls.AskAsync(Address.Directory, new Resolve(references, asset), patience);

        // A hub is often named right after it was added, while its link is still coming up or its announcement on its
        // way.
        for (
            var waits = 0;
            waits < 30
                && references.Count <= 2
                && !answer.IsRefused(out var sofar, out _)
                && references.Where((_, i) => sofar.Accounts[i] is null).Any(Names.IsRemote);
            waits++
        )
        {
            await Task.Delay(100);
            answer = await calls.AskAsync(Address.Directory, new Resolve(references, asset), patience);
        }
        if (
            !answer.IsRefused(out var found, out _)
            && asset is not null
            && references.Count <= Limits.PaymentsPerBatch * 2
        )
        {
            Remember(references, asset, found);
        }
        return answer;
    }

    public async Task<Result<Asset>> AssetAsync(string code) =>
        (await LookUpAsync([], code)).Map(found => found.Assets[0]);

    /// <summary>By name, as they are now, for those of the accounts that have one.</summary>
    public async Task<Dictionary<string, string>> DisplayNamesAsync(IEnumerable<string> names)
    {
        var displayNames = new Dictionary<string, string>();
        foreach (var some in names.Distinct().Chunk(NamesPerLookup))
        {
            foreach (var account in (await LookUpAsync(some, asset: null).Surely()).Accounts)
            {
                if (account?.DisplayName is { } displayName)
                    displayNames[account.Name] = displayName;
            }
        }
        return displayNames;
    }

    /// <summary>All that there are now, in the order of their numbers.</summary>
    public async Task<IReadOnlyList<Asset>> AssetsAsync() => (await LookUpAsync([], asset: null).Surely()).Assets;

    /// <summary>Ends when a service has seen everything that was committed in these assets before now.</summary>
    public async Task<Problem?> CatchUpAsync(Service service, IEnumerable<Asset> assets)
    {
        var answers = await Task.WhenAll(
            assets.Select(asset => calls.AskAsync(asset.At(service), new CatchUp(), TimeSpan.FromSeconds(30)))
        );
        return answers.Select(answer => answer.Problem).FirstOrDefault(problem => problem is not null);
    }

    private async Task<Result<Scope>> ScopeOfContactAsync(Caller caller, string account, string alias, string? asset)
    {
        if ((await ScopeAsync(caller, account)).IsRefused(out var own, out var problem))
            return problem;
        return
            (
                await calls.AskAsync(Address.Directory, new ListContacts(own.Account.Name)).Surely()
            ).Contacts.FirstOrDefault(contact => contact.Alias == alias)
                is { } found
            ? await ScopeAsync(caller, account, found.Target, asset)
            : new Problem(ProblemCode.AccountNotFound, $"'{own.Account.Name}' has no contact {Rules.Quote(alias)}.");
    }

    private void Remember(List<string> references, string asset, Resolved found)
    {
        if (_accounts.Count > MaxRemembered)
            _accounts.Clear();
        _assets.TryAdd(asset, found.Assets[0]);
        foreach (var (reference, account) in references.Zip(found.Accounts))
        {
            if (account is not null)
                _accounts.TryAdd(reference, account);
        }
    }

    /// <summary>A slash in a display name stays escaped in a route's value.</summary>
    private string Local(string written)
    {
        var reference = written.Replace("%2F", "/", StringComparison.OrdinalIgnoreCase);
        return reference.EndsWith(_ownSuffix, StringComparison.OrdinalIgnoreCase)
            ? reference[..^_ownSuffix.Length]
            : reference;
    }
}
