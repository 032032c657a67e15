using Tallyway.Csv.Tables;

namespace Tallyway.Csv;

public sealed record PaymentRow(int Number, BatchedPayment Payment)
{
    /// <summary>Null if every release gives this row the same key and memo.</summary>
    public EarlierReading? Earlier { get; init; }
}

/// <summary>
/// How the first release read a row: with a memo only from a column of that name, and in any Unicode form.
/// </summary>
/// <param name="MissedMemo">It ignored the column that the row's memo is from.</param>
public sealed record EarlierReading(string? Memo, bool MissedMemo, bool HasOwnKey);

/// <summary>The payments of a file, each with the idempotency key that keeps it from being paid twice.</summary>
public sealed record PaymentsFile(string Name, IReadOnlyList<PaymentRow> Rows)
{
    private static readonly Column From = new("from", ColumnKind.Party);
    private static readonly Column To = new("to", ColumnKind.Party);
    private static readonly Column Amount = new("amount", ColumnKind.Number);
    private static readonly Column Key = new("key", ColumnKind.Text);
    private static readonly Layout Layout = new("payments", [From, To, Amount], [Column.Memo, Key], MaxRows: 1_000_000);

    /// <summary>The columns that play no part in telling one row from another.</summary>
    public IReadOnlyList<string> IgnoredColumns { get; init; } = [];

    /// <param name="batch">Goes into the key of every row that has none of its own.</param>
    public static PaymentsFile Read(InputFile file, Asset asset, string? batch = null)
    {
        var table = new Table(file, Layout);
        var keys = new RowKeys(batch, asset.Code);
        var occurrences = new Dictionary<string, int>();
        var keyLines = new Dictionary<(string Payer, string Key), int>();
        var rows = new List<PaymentRow>();
        foreach (var row in table.Read(asset))
        {
            var payment = PaymentOf(row);
            if (row.Text(Key) is null)
                payment = payment with { Key = NextKey(keys.DigestOf(payment, payment.Memo), occurrences) };
            else
                CheckKeyIsNew(row, payment, keyLines);
            rows.Add(new PaymentRow(row.Number, payment) { Earlier = EarlierReadingOf(row) });
        }
        return new PaymentsFile(file.Name, rows) { IgnoredColumns = [.. table.Header.Ignored] };
    }

    private static BatchedPayment PaymentOf(Row row)
    {
        var memo = row.Memo is { } text ? UnicodeForms.Plain(text) : null;
        var payment = new BatchedPayment(row.Party(From), row.Party(To), row.Amount(Amount), row.Text(Key) ?? "", memo);
        if (payment.Amount.IsZero)
            throw row.Refusal("The amount is zero.", ProblemCode.InvalidAmount);
        row.RefuseIf(DisplayNames.CheckText(payment.From) ?? DisplayNames.CheckText(payment.To));
        row.RefuseIf(Rules.CheckMemo(memo) ?? Rules.CheckKey(row.Text(Key)));
        return payment;
    }

    private static string NextKey(string digest, Dictionary<string, int> occurrences)
    {
        occurrences[digest] = occurrences.GetValueOrDefault(digest) + 1;
        return RowKeys.KeyOf(digest, occurrences[digest]);
    }

    private static void CheckKeyIsNew(Row row, BatchedPayment payment, Dictionary<(string, string), int> keyLines)
    {
        var owned = (DisplayNames.Fold(payment.From), payment.Key);
        if (!keyLines.TryAdd(owned, row.Number))
            throw row.Refusal($"{payment.From} uses the key {Rules.Quote(payment.Key)} on line {keyLines[owned]} too.");
    }

    private static EarlierReading? EarlierReadingOf(Row row)
    {
        var earlierMemo = row.TextUnder(Column.Memo.Name);
        var missedMemo = earlierMemo != row.Memo;
        if (!missedMemo && System.Text.Ascii.IsValid(earlierMemo ?? ""))
            return null;
        return new EarlierReading(earlierMemo, missedMemo, HasOwnKey: row.Text(Key) is not null);
    }
}
