using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace Tallyway.Csv;

public sealed record PaymentRow(int Number, BatchedPayment Payment);

/// <summary>The payments of a file, each with the idempotency key that keeps it from being paid twice.</summary>
public sealed record PaymentsFile(string Name, IReadOnlyList<PaymentRow> Rows)
{
    private const int MaxRows = 1_000_000;

    /// <param name="batch">Goes into the key of every row that has none of its own.</param>
    public static PaymentsFile Read(CsvSource source, Asset asset, string? batch = null)
    {
        var table = CsvTable.Read(source, asset.Code, ["from", "to", "amount"], "memo", "key");
        if (table.Rows.Count > MaxRows)
        {
            throw new CsvException(
                $"{source.Name} has {table.Rows.Count:N0} rows, and the most is {MaxRows:N0}. Split it.",
                ProblemCode.TooLarge
            );
        }

        var numbers = new NumberStyle(table, 2);
        var occurrences = new Dictionary<string, int>();
        var keyLines = new Dictionary<(string Payer, string Key), int>();
        var rows = new List<PaymentRow>();
        foreach (var row in table.Rows)
        {
            var from = row.Cells[0];
            var to = row.Cells[1];
            var amount = numbers.ReadAmount(row, 2, "amount", asset.Decimals);
            var memo = row.Cells[3] is "" ? null : row.Cells[3];
            var key = row.Cells[4] is "" ? null : row.Cells[4];
            if (amount.IsZero)
                throw source.Refusal(row.Number, "The amount is zero.", ProblemCode.InvalidAmount);
            if (
                (
                    Rules.CheckReference(from)
                    ?? Rules.CheckReference(to)
                    ?? Rules.CheckMemo(memo)
                    ?? Rules.CheckKey(key)
                ) is
                { } problem
            )
            {
                throw source.Refusal(row.Number, problem.Detail);
            }
            if (key is not null && !keyLines.TryAdd((from.ToLowerInvariant(), key), row.Number))
            {
                throw source.Refusal(
                    row.Number,
                    $"{from} uses the key {Rules.Quote(key)} on line {keyLines[(from.ToLowerInvariant(), key)]} too."
                );
            }

            key ??= KeyOf(
                [batch, asset.Code, from.ToLowerInvariant(), to.ToLowerInvariant(), amount.ToString(), memo],
                occurrences
            );
            rows.Add(new PaymentRow(row.Number, new BatchedPayment(from, to, amount, key, memo)));
        }
        return new PaymentsFile(source.Name, rows);
    }

    /// <summary>
    /// A row is known by what it says and by how many equal rows precede it, not by its file or its line. So a file can
    /// be renamed, sorted, corrected or extended and run again. Hubs store these keys: changing the recipe would pay
    /// old files again.
    /// </summary>
    private static string KeyOf(string?[] content, Dictionary<string, int> occurrences)
    {
        var digest = Base64Url.EncodeToString(
            SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', content))).AsSpan(0, 18)
        );
        occurrences[digest] = occurrences.GetValueOrDefault(digest) + 1;
        return $"row:{digest}:{occurrences[digest]}";
    }
}
