using System.Globalization;

namespace Tallyway.Gateway.Accounts;

internal sealed class AccountOperations(
    Calls calls,
    Resolver resolver,
    LookAlikeCheck lookAlikes,
    GatewaySettings settings
)
{
    /// <param name="secret">A key to import. Without one, the key derives from the hub's seed.</param>
    public async Task<Outcome> CreateAsync(Caller caller, Api.NewAccount account, byte[]? secret = null)
    {
        var token = Tokens.New();
        var displayName = account.DisplayName is { } written ? DisplayNames.Tidy(written) : null;
        string?[] content = ["account.create", account.Name, secret is null ? null : Signatures.AddressOf(secret)];
        var key = caller.RegistryKey(owner: null, displayName is null ? content : [.. content, displayName]);
        var sealedKey = secret is null ? null : settings.Keys.Seal(Hex.Of(secret));
        var create = new CreateAccount(key, account.Name, Guid.NewGuid(), Tokens.Hash(token), sealedKey)
        {
            DisplayName = displayName,
        };

        var alike = displayName is null ? null : await lookAlikes.FindAsync([new(account.Name, displayName)]);
        var reply = await calls.CallAsync(Address.Directory, create);
        return Outcome.Of(
            reply,
            created => ViewWithToken(created, token) with { LookAlikes = alike },
            StatusCodes.Status201Created
        );
    }

    public async Task<Outcome> SetDisplayNameAsync(Caller caller, string account, string written)
    {
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem))
            return problem;

        var displayName = DisplayNames.Tidy(written);
        var alike = await lookAlikes.FindAsync([new(scope.Account.Name, displayName)]);
        var key = caller.RegistryKey(owner: null, "account.set_display_name", scope.Account.Id, displayName);
        var reply = await calls.CallAsync(Address.Directory, new SetDisplayName(key, scope.Account.Name, displayName));
        return Outcome.Of(reply, changed => View(changed.Account) with { LookAlikes = alike });
    }

    public async Task<Outcome> RotateTokenAsync(Caller caller, string account)
    {
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem))
            return problem;
        var token = Tokens.New();
        var key = caller.RegistryKey(scope.Account, "account.rotate_token");
        var reply = await calls.CallAsync(
            Address.Directory,
            new RotateToken(key, scope.Account.Name, Tokens.Hash(token))
        );
        return Outcome.Of(reply, rotated => ViewWithToken(rotated, token));
    }

    /// <summary>
    /// Answers once every ledger knows, so that no payment passes through the account after a success.
    /// </summary>
    public async Task<Outcome> SetDisabledAsync(Caller caller, string account, bool disabled)
    {
        var lookup = await resolver.ScopeAsync(caller with { ReachesWallets = true }, account);
        if (lookup.IsRefused(out var scope, out var problem))
            return problem;
        var key = caller.RegistryKey(owner: null, "account.set_disabled", scope.Account.Id, disabled);
        var reply = await calls.CallAsync(Address.Directory, new SetDisabled(key, scope.Account.Name, disabled));
        return await resolver.CatchUpAsync(Service.Accounting, scope.Assets)
            ?? (scope.Account.IsWallet ? (await calls.AskAsync(Address.Wallets, new CatchUp())).Problem : null)
            ?? Outcome.Of(reply, changed => View(changed.Account));
    }

    public async Task<Outcome> GetAsync(Caller caller, string account) =>
        Outcome.Of(await resolver.ScopeAsync(caller, account), scope => View(scope.Account));

    public async Task<Outcome> ListAsync(Paging paging, string? search)
    {
        if (!paging.TryAfter(out int after))
            return Paging.BadCursor;
        return paging.Check()
            ?? Outcome.Of(
                await calls.AskAsync(Address.Directory, new ListAccounts(after, paging.Size, search)),
                list => new Api.Page<Api.Account>(
                    [.. list.Accounts.Select(View)],
                    list.Next?.ToString(CultureInfo.InvariantCulture)
                )
            );
    }

    /// <summary>
    /// A repeat did not store the token that was made for it, and the first one's cannot be shown again.
    /// </summary>
    private static Api.Account ViewWithToken(AccountAnswer answer, string token) =>
        View(answer.Account) with
        {
            Token = answer.IssuedTokenHash == Tokens.Hash(token) ? token : null,
        };

    public static Api.Account View(Account account) =>
        new(account.Id, account.Name, account.Address, account.Disabled, account.CreatedAt)
        {
            DisplayName = account.DisplayName,
            GeoAddresses = account.GeoAddresses,
            Tag = account.Tag,
        };
}
