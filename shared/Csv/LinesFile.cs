using Tallyway.Csv.Tables;

namespace Tallyway.Csv;

public sealed record LineRow(int Number, ImportedLine Line);

/// <summary>Lines with their credit and their balances.</summary>
public sealed record LinesFile(string Name, IReadOnlyList<LineRow> Rows) : ImportFile(Name)
{
    private static readonly Column Account = new("account", ColumnKind.Party);
    private static readonly Column Peer = new("peer", ColumnKind.Party);
    private static readonly Column Granted = new("credit_granted", ColumnKind.Number);
    private static readonly Column Received = new("credit_received", ColumnKind.Number);
    private static readonly Column Balance = new("balance", ColumnKind.Number);

    /// <summary>An export says "yes" here, since it knows that the balance has the right sign.</summary>
    private static readonly Column OverLimit = new("over_limit", ColumnKind.Text);

    public static object?[] Titles => [.. Layout.Required.Concat(Layout.Optional).Select(column => column.Name)];

    internal static Layout Layout { get; } =
        new("lines", [Account, Peer, Granted, Received, Balance], [OverLimit], Limits.LinesPerImport);

    public static LinesFile Read(InputFile file, Asset asset, bool allowOverLimit = false) =>
        Read(new Table(file, Layout), asset, allowOverLimit);

    public static object?[] CellsOf(ImportedLine line) =>
        [
            line.Account,
            line.Peer,
            line.CreditGranted,
            line.CreditReceived,
            line.Balance,
            line.IsOverLimit() ? "yes" : "",
        ];

    /// <summary>A debt above its credit has been agreed to by now.</summary>
    public LineImport ToImport() => new([.. Rows.Select(row => row.Line)], AllowOverLimit: true);

    internal static LinesFile Read(Table table, Asset asset, bool allowOverLimit)
    {
        var firstSeen = new Dictionary<(string, string), int>();
        var rows = new List<LineRow>();
        foreach (var row in table.Read(asset))
        {
            var line = new ImportedLine(
                row.Party(Account),
                row.Party(Peer),
                row.Amount(Granted),
                row.Amount(Received),
                row.Balance(Balance)
            );
            row.RefuseIf(DisplayNames.Check(line.Account) ?? DisplayNames.Check(line.Peer));
            if (!firstSeen.TryAdd(PairOf(line), row.Number))
            {
                throw row.Refusal(
                    $"{line.Account} and {line.Peer} already have a row, on line {firstSeen[PairOf(line)]}. "
                        + "One row holds both directions. Amounts that add up go in a file of debtor,creditor,amount."
                );
            }
            if (line.IsOverLimit() && !allowOverLimit && row.Text(OverLimit) != "yes")
            {
                throw row.Refusal(
                    "The debt exceeds the credit. A positive balance means that the peer owes the account; "
                        + "if the sign is right, add --allow-over-limit.",
                    ProblemCode.InvalidAmount
                );
            }
            rows.Add(new LineRow(row.Number, line));
        }
        return new LinesFile(table.File.Name, rows);
    }

    protected override int LineOf(int row) => Rows[row].Number;

    private static (string, string) PairOf(ImportedLine line)
    {
        var account = DisplayNames.Fold(line.Account);
        var peer = DisplayNames.Fold(line.Peer);
        return string.CompareOrdinal(account, peer) < 0 ? (account, peer) : (peer, account);
    }
}
