namespace Tallyway.Csv;

public sealed record LineRow(int Number, ImportedLine Line);

/// <summary>The lines of an import, each checked as far as it can be without the hub.</summary>
public sealed record LinesFile(string Name, IReadOnlyList<LineRow> Rows)
{
    private static readonly string[] Columns = ["account", "peer", "credit_granted", "credit_received", "balance"];

    public static LinesFile Read(CsvSource source, Asset asset, bool allowOverLimit = false)
    {
        var table = CsvTable.Read(source, asset.Code, Columns);
        if (table.Rows.Count > Limits.LinesPerImport)
        {
            throw new CsvException(
                $"{source.Name} has {table.Rows.Count:N0} lines, "
                    + $"and one import takes {Limits.LinesPerImport:N0}. Split it.",
                ProblemCode.TooLarge
            );
        }

        var numbers = new NumberStyle(table, 2, 3, 4);
        var firstSeen = new Dictionary<string, int>(StringComparer.OrdinalIgnoreCase);
        var rows = new List<LineRow>();
        foreach (var row in table.Rows)
        {
            var line = new ImportedLine(
                row.Cells[0],
                row.Cells[1],
                numbers.ReadAmount(row, 2, Columns[2], asset.Decimals),
                numbers.ReadAmount(row, 3, Columns[3], asset.Decimals),
                numbers.ReadBalance(row, 4, Columns[4], asset.Decimals)
            );
            if ((Rules.CheckName(line.Account) ?? Rules.CheckName(line.Peer)) is { } problem)
                throw source.Refusal(row.Number, problem.Detail);
            if (
                firstSeen.TryGetValue($"{line.Peer} {line.Account}", out var first)
                || firstSeen.TryGetValue($"{line.Account} {line.Peer}", out first)
            )
            {
                throw source.Refusal(
                    row.Number,
                    $"{line.Account} and {line.Peer} already have a row, on line {first}. "
                        + "One row holds both directions."
                );
            }
            if (!allowOverLimit && line.IsOverLimit())
            {
                throw source.Refusal(
                    row.Number,
                    "The debt exceeds the credit. A positive balance means that the peer owes the account; "
                        + "if the sign is right, add --allow-over-limit.",
                    ProblemCode.InvalidAmount
                );
            }
            firstSeen[$"{line.Account} {line.Peer}"] = row.Number;
            rows.Add(new LineRow(row.Number, line));
        }
        return new LinesFile(source.Name, rows);
    }
}
