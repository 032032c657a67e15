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
public sealed record Clearing(string Asset, Balance Cleared, int Lines, bool DryRun);

public sealed record NewAccount(string Name);

/// <param name="Address">The Ethereum address of the account's key.</param>
public sealed record Account(Guid Id, string Name, string Address, bool Disabled, DateTimeOffset CreatedAt)
{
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
