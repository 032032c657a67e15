using System.Collections.Concurrent;

namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>
/// Finds the accounts and assets that GEO's addresses and equivalents stand for, and makes those that are missing.
/// </summary>
internal sealed class GeoNodes(Calls calls, Resolver resolver)
{
    private const int MaxRemembered = 100_000;

    private readonly ConcurrentDictionary<string, Account> _nodes = [];

    /// <summary>Remembered, so that a payment costs no more through a pipe than through the API.</summary>
    public async Task<Result<Account>> FindNodeAsync(Caller caller, string account)
    {
        if (_nodes.Count > MaxRemembered)
            _nodes.Clear();
        var node = _nodes.GetValueOrDefault(account)
            ?? (await resolver.LookUpAsync([account], asset: null).Surely()).Accounts[0];
        return Resolver.Own(caller, account, node is { GeoAddresses: not null } ? _nodes[account] = node : node);
    }

    /// <summary>The account that has any of the addresses.</summary>
    /// <param name="asset">Naming one lets the answer come from memory.</param>
    public async Task<Account?> FindAsync(IReadOnlyList<string> addresses, Asset? asset = null) =>
        (await resolver.LookUpAsync(addresses, asset?.Code).Surely()).Accounts.FirstOrDefault(account =>
            account is not null
        );

    public async Task<Asset?> FindAssetAsync(uint equivalent)
    {
        var lookup = await resolver.AssetAsync(Asset.OfEquivalent(equivalent));
        if (!lookup.IsRefused(out var asset, out var problem))
            return asset;
        return problem.Code == ProblemCode.AssetNotFound ? null : throw new HubAwayException(problem);
    }

    /// <summary>The equivalent's asset and the node's sums in it, if the node has a line there.</summary>
    public async Task<(Asset Asset, Totals Sums)?> FindInUseAsync(Account node, uint equivalent) =>
        await FindAssetAsync(equivalent) is { } asset
        && await calls.AskAsync(asset.At(Service.Accounting), new GetTotals(node.Name)).Surely() is { Lines: > 0 } sums
            ? (asset, sums)
            : null;

    public async Task<IReadOnlyList<Asset>> ListAssetsAsync() =>
        [.. (await resolver.AssetsAsync()).Where(asset => asset.GeoEquivalent is not null)];

    public async Task<Result<Asset>> EnsureAssetAsync(Caller caller, uint equivalent)
    {
        if (await FindAssetAsync(equivalent) is { } known)
            return known;

        // Any account can bring in an equivalent, and must not be able to leave the operator without room for an asset.
        if (caller.Account is not null && (await ListAssetsAsync()).Count >= Limits.Assets / 2)
        {
            return new Problem(
                ProblemCode.LimitReached,
                $"Once a hub has {Limits.Assets / 2} equivalents, only its operator can add one."
            );
        }
        var created = await calls.AskAsync(Address.Directory, Asset.ForEquivalent(equivalent));
        return await FindAssetAsync(equivalent) is { } made ? made : created.Map(answer => answer.Asset);
    }

    /// <summary>Only the operator may make an account or give it an address.</summary>
    public async Task<Result<GeoAttached>> AttachAsync(Caller caller, Api.GeoNode node)
    {
        if (
            node.Addresses.Count == 0
            || !node.Addresses.All(address => address is not null && Rules.IsGeoAddress(address))
        )
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "A node has one or more IPv4 addresses with a port, such as 127.0.0.1:2001."
            );
        }

        var account = await FindAsync(node.Account is null ? node.Addresses : [node.Account]);
        account = account is not null && (Names.IsRemote(account.Name) || account.IsWallet) ? null : account;
        if (caller.Account is { } own && (account?.Id != own.Id || node.Addresses.Except(own.GeoAddresses ?? []).Any()))
        {
            return new Problem(
                ProblemCode.Forbidden,
                $"'{own.Name}' does not have these GEO addresses. "
                    + "The operator can add them with 'tally account add-geo-address'."
            );
        }
        if (account is null && node.Account is not null)
            return Resolver.Existing(node.Account, null).Problem!;

        var name = account?.Name ?? $"geo-{node.Addresses[0].Replace(':', '-')}";
        if (account is null)
        {
            await calls
                .AskAsync(
                    Address.Directory,
                    new EnsureAccounts((caller with { Key = null }).RegistryKey(owner: null), [name], Guid.NewGuid())
                )
                .Surely();
        }
        return await calls.AskAsync(Address.Directory, new AddGeoAddresses(name, node.Addresses));
    }
}
