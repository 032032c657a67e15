using System.Text.Json.Serialization;

namespace Tallyway.Client;

/// <param name="Code">Stored in upper case.</param>
/// <param name="Decimals">One unit of the asset is 10^decimals base units.</param>
/// <param name="AutoClear">Whether circles of debt may be cleared without being asked for.</param>
/// <param name="GeoEquivalent">The number by which GEO programs know it.</param>
public sealed record Asset(string Code, int Decimals, bool AutoClear = true, uint? GeoEquivalent = null);

/// <param name="Cleared">The fall in the sum of all debts.</param>
/// <param name="Lines">How many debts fell.</param>
/// <param name="DryRun">Nothing was changed: this is what a clearing would do now.</param>
public sealed record Clearing(string Asset, Balance Cleared, int Lines, bool DryRun)
{
    /// <summary>What its report is asked for by. Null for a dry run, and if nothing was set off.</summary>
    public long? Id { get; init; }
}

public sealed record NewAccount(string Name)
{
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? DisplayName { get; init; }
}

public sealed record NewDisplayName(string DisplayName);

/// <summary>With a display name alone, the name is derived from it.</summary>
public sealed record ImportedAccount
{
    public string? Name { get; init; }

    public string? DisplayName { get; init; }
}

public sealed record AccountImport(IReadOnlyList<ImportedAccount> Accounts)
{
    /// <summary>Answer as the import would, and change nothing.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool DryRun { get; init; }
}

/// <summary>Names of two different accounts that differ only in accents, punctuation or script.</summary>
public sealed record LookAlike(string Name, string Other);

/// <param name="Address">The Ethereum address of the account's key.</param>
public sealed record Account(Guid Id, string Name, string Address, bool Disabled, DateTimeOffset CreatedAt)
{
    /// <summary>What people call it, in any script. It finds the account wherever its name does, on this hub.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? DisplayName { get; init; }

    /// <summary>Only in the answer to a command that gave it a display name.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<LookAlike>? LookAlikes { get; init; }

    /// <summary>Only in the first answer to the command that made it. The hub keeps just its hash.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Token { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<string>? GeoAddresses { get; init; }

    /// <summary>Only a wallet has one. It is a short name for transfers.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Tag { get; init; }
}

/// <summary>The sums over all of an account's lines in one asset.</summary>
/// <param name="Balance">Receivable less payable.</param>
public sealed record AccountBalance(
    string Asset,
    int Lines,
    Balance Balance,
    Balance Receivable,
    Balance Payable,
    Balance CreditGranted,
    Balance CreditReceived
);
