using System.Text.Json.Serialization;

namespace Tallyway.Client;

/// <summary>What one account owes another. Each is given by its name or its display name.</summary>
public sealed record ImportedDebt(string Debtor, string Creditor, Amount Amount)
{
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Invoice { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public DateOnly? Date { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Memo { get; init; }
}

/// <summary>Debts add up, and grant no credit. One that was imported before is not added again.</summary>
public sealed record DebtImport(IReadOnlyList<ImportedDebt> Debts)
{
    /// <summary>A name such as 2027-02. Only debts of the same batch can be repeats of each other.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Batch { get; init; }

    /// <summary>
    /// The answer to <c>unclear_repeat</c>: rows that equal earlier ones are those, and only the rest is new.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool AsRepeats { get; init; }

    /// <summary>Answer as the import would, and change nothing.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool DryRun { get; init; }
}

public sealed record ImportedDebts(string Asset, IReadOnlyList<ImportedDebt> Debts);

/// <param name="Debts">How many fell.</param>
public sealed record ClearingSummary(long Id, DateTimeOffset Time, int Debts, Balance SetOff);

/// <summary>What a clearing does to each debt on the lines that it changes.</summary>
/// <param name="Was">The sum of these debts before.</param>
/// <param name="Notices">One for each party.</param>
public sealed record SetOffReport(
    string Asset,
    int Decimals,
    Balance Was,
    Balance SetOff,
    Balance Left,
    IReadOnlyList<DebtSetOff> Debts,
    IReadOnlyList<SetOffNotice> Notices
)
{
    /// <summary>Null unless a hub has made the clearing.</summary>
    public long? Id { get; init; }

    public DateTimeOffset? Time { get; init; }

    public bool DryRun { get; init; }
}

/// <summary>An imported debt, or all the rest that a debtor owes on a line.</summary>
public sealed record DebtSetOff(string Debtor, string Creditor, Amount Was, Amount SetOff, Amount Left)
{
    public string? Invoice { get; init; }

    public DateOnly? Date { get; init; }

    public string? Memo { get; init; }
}

/// <summary>A party's sums over a report. Its two set-offs are equal.</summary>
/// <param name="Payable">What it owed before.</param>
/// <param name="Receivable">What it was owed before.</param>
public sealed record SetOffNotice(
    string Account,
    string? DisplayName,
    Balance Payable,
    Balance Receivable,
    Balance SetOffAsDebtor,
    Balance SetOffAsCreditor
);
