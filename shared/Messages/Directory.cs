namespace Tallyway.Messages;

/// <summary>Names never change, so everything outside the directory refers to an account by its name.</summary>
public sealed record Account(
    Guid Id,
    string Name,
    string Address,
    DateTimeOffset CreatedAt,
    bool Disabled = false,
    IReadOnlyList<string>? GeoAddresses = null
)
{
    /// <summary>Its key, if that was imported.</summary>
    public string? SealedKey { get; init; }

    /// <summary>What people call it.</summary>
    public string? DisplayName { get; init; }

    /// <summary>They go on naming it, so that an old file cannot reach somebody else.</summary>
    public IReadOnlyList<string>? FormerDisplayNames { get; init; }

    /// <summary>A wallet's short name. Only a wallet has one.</summary>
    public string? Tag { get; init; }

    /// <summary>The hub does not have its key.</summary>
    public bool IsWallet => Tag is not null;

    /// <summary>What names a wallet by its tag.</summary>
    public static string OfTag(string tag) => $"tag:{tag}";

    public AccountKey ToKey() => new(Id, SealedKey);

    public Party ToParty(string hub) => new(Names.Qualify(Name, hub), Address.ToLowerInvariant());
}

public sealed record Asset(int Number, string Code, int Decimals, bool AutoClear, uint? GeoEquivalent = null)
{
    /// <summary>What names an asset by its GEO equivalent, in place of its code.</summary>
    public static string OfEquivalent(uint equivalent) => $"geo:{equivalent}";

    /// <summary>The command that makes the asset for an equivalent on its first use.</summary>
    public static CreateAsset ForEquivalent(uint equivalent) =>
        new(new CommandKey(Guid.NewGuid(), Guid.Empty), $"GEO-{equivalent}", Decimals: 0, AutoClear: true, equivalent);

    /// <summary>The same, if these are the terms of an asset that another hub made so.</summary>
    public static CreateAsset? OfGeoCode(AssetTerms terms)
    {
        if (!uint.TryParse(terms.Code.Split('-')[^1], out var equivalent))
            return null;
        var create = ForEquivalent(equivalent);
        return terms == new AssetTerms(create.Code, create.Decimals) ? create : null;
    }

    public AssetTerms ToTerms() => new(Code, Decimals);

    public Address At(Service service) => new(service, new Partition(Number, Code));
}

[Named("asset.create")]
public sealed record CreateAsset(CommandKey Key, string Code, int Decimals, bool AutoClear, uint? GeoEquivalent)
    : Command<AssetAnswer>(Key);

/// <param name="Nonce">Randomness for the account's id.</param>
[Named("account.create")]
public sealed record CreateAccount(CommandKey Key, string Name, Guid Nonce, string TokenHash, string? SealedKey = null)
    : Command<AccountAnswer>(Key)
{
    public string? DisplayName { get; init; }
}

/// <summary>Creates those of the accounts that do not exist, with no token.</summary>
[Named("account.ensure")]
public sealed record EnsureAccounts(CommandKey Key, IReadOnlyList<string> Names, Guid Nonce) : Command<Counted>(Key)
{
    /// <summary>
    /// By name, for those that are to have one. An account that has another keeps it, and stops the command.
    /// </summary>
    public IReadOnlyDictionary<string, string>? DisplayNames { get; init; }

    public override int Weigh() => Names.Count;
}

/// <summary>Answers as <see cref="EnsureAccounts"/> would, and changes nothing.</summary>
[Named("account.check")]
public sealed record CheckAccounts(IReadOnlyList<string> Names, IReadOnlyDictionary<string, string> DisplayNames)
    : Request<Counted>
{
    public override int Weigh() => Math.Max(1, Names.Count);
}

/// <summary>Asks which of these names could be taken for each other, or for another account's.</summary>
[Named("account.find_look_alikes")]
public sealed record FindLookAlikes(IReadOnlyList<KnownName> Names) : Request<LookAlikesFound>
{
    public override int Weigh() => Math.Max(1, Names.Count);
}

[Named("account.look_alikes_found")]
public sealed record LookAlikesFound(IReadOnlyList<LookAlikePair> Pairs) : Message;

[Named("account.set_display_name")]
public sealed record SetDisplayName(CommandKey Key, string Name, string DisplayName) : Command<AccountAnswer>(Key);

/// <summary>Finds the account of each address, and makes a wallet's where there is none.</summary>
[Named("account.open_wallets")]
public sealed record OpenWallets(IReadOnlyList<string> Addresses, Guid Nonce) : Request<Resolved>;

[Named("account.set_disabled")]
public sealed record SetDisabled(CommandKey Key, string Name, bool Disabled) : Command<AccountAnswer>(Key);

[Named("account.rotate_token")]
public sealed record RotateToken(CommandKey Key, string Name, string TokenHash) : Command<AccountAnswer>(Key);

[Named("account.authenticate")]
public sealed record Authenticate(string TokenHash) : Request<AccountAnswer>;

/// <summary>Looks up accounts by either name, id or address, with one asset or, for null, all assets.</summary>
[Named("registry.resolve")]
public sealed record Resolve(IReadOnlyList<string> Accounts, string? Asset) : Request<Resolved>
{
    public override int Weigh() => Math.Max(1, Accounts.Count);
}

/// <param name="Search">Only those whose name or display name has this in it.</param>
[Named("account.list")]
public sealed record ListAccounts(int After, int Limit, string? Search = null) : Request<AccountList>;

[Named("asset.answer")]
public sealed record AssetAnswer(Asset Asset) : Message;

/// <param name="IssuedTokenHash">Of the token that the command stored, if it stored one.</param>
[Named("account.answer")]
public sealed record AccountAnswer(Account Account, string? IssuedTokenHash = null) : Message;

[Named("counted")]
public sealed record Counted(int Count) : Message;

/// <param name="Accounts">In the order asked, with null for each that does not exist.</param>
[Named("registry.resolved")]
public sealed record Resolved(IReadOnlyList<Account?> Accounts, IReadOnlyList<Asset> Assets) : Message
{
    public override int Weigh() => Math.Max(1, Accounts.Count);
}

[Named("account.listed")]
public sealed record AccountList(IReadOnlyList<Account> Accounts, int? Next) : Message
{
    /// <summary>Whose accounts they are. The first release does not say.</summary>
    public HubIdentity? Hub { get; init; }
}

/// <param name="Key">The public key that its seed gives.</param>
public sealed record HubIdentity(string Name, string Key, bool HasPeers);

[Named("asset.created")]
public sealed record AssetCreated(Asset Asset, DateTimeOffset At) : Event, ITimed;

[Named("accounts.created")]
public sealed record AccountsCreated(IReadOnlyList<Account> Accounts) : Event
{
    public override int Weigh() => Accounts.Count;
}

[Named("account.token_issued")]
public sealed record TokenIssued(string Name, string TokenHash, DateTimeOffset At) : Event, ITimed;

[Named("account.standing_changed")]
public sealed record AccountStatusChanged(string Name, bool Disabled, DateTimeOffset At) : Event, ITimed;

[Named("account.display_name_set")]
public sealed record DisplayNameSet(string Name, string DisplayName, DateTimeOffset At) : Event, ITimed;
