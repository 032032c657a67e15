using System.Globalization;
using System.Text.Json.Serialization;

namespace Tallyway.Bookkeeping;

// Ledgers store these records, so their properties keep their names.

/// <summary>What one party owes another, as a row of somebody's books.</summary>
public sealed record Debt(string Debtor, string Creditor, Amount Amount)
{
    public string? Invoice { get; init; }

    public DateOnly? Date { get; init; }

    public string? Memo { get; init; }

    public (string Debtor, string Creditor) Parties => (Debtor, Creditor);

    /// <summary>Books write "n/a" or a dash where there is no invoice, and those tell no debt from another.</summary>
    public bool HasInvoiceNumber => Invoice?.Any(char.IsDigit) is true;

    /// <summary>Its invoice, date and memo in one text. Null if it has none of them.</summary>
    public string? Describe()
    {
        string?[] parts = [Invoice, Date?.ToString("O", CultureInfo.InvariantCulture), Memo];
        return parts.Any(part => part is not null) ? string.Join(", ", parts.OfType<string>()) : null;
    }

    /// <summary>The checks that do not concern its parties' names.</summary>
    public Problem? Check()
    {
        if (Amount.IsZero)
            return new Problem(ProblemCode.InvalidAmount, "A debt is of more than zero.");
        if (Invoice is not null && (Invoice.Length > Limits.KeyLength || Invoice.Any(char.IsControl)))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"An invoice's number has at most {Limits.KeyLength} characters, and no control characters."
            );
        }
        return Rules.CheckMemo(Memo);
    }
}

/// <summary>A debt as it stood before a clearing, and how much of it the clearing cancelled.</summary>
public sealed record SetOff(Debt Debt, Amount Amount)
{
    /// <summary>It is the part of a line's debt that no imported row stands for.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsUnlisted { get; init; }
}
