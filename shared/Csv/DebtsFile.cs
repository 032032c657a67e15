using Tallyway.Csv.Tables;

namespace Tallyway.Csv;

public readonly record struct DebtRow(int Number, Debt Debt);

/// <summary>Who owes whom, a row for each debt or invoice. Each party is spelt as it first appears.</summary>
public sealed record DebtsFile(string Name, Asset Asset, IReadOnlyList<DebtRow> Rows) : ImportFile(Name)
{
    /// <summary>For a file that goes to no hub.</summary>
    private const int MaxRowsOnItsOwn = 2_000_000;

    private static readonly Column Debtor = new("debtor", ColumnKind.Party, "buyer", "customer");
    private static readonly Column Creditor = new("creditor", ColumnKind.Party, "seller", "supplier", "vendor");
    private static readonly Column Amount = new("amount", ColumnKind.Number);
    private static readonly Column Invoice = new(
        "invoice",
        ColumnKind.Text,
        "invoice number",
        "invoice no",
        "invoice nr",
        "invoice id",
        "inv no"
    );
    private static readonly Column Date = new("date", ColumnKind.Date, "invoice date");

    /// <summary>The columns that play no part in telling one row from another.</summary>
    public IReadOnlyList<string> IgnoredColumns { get; init; } = [];

    internal static Layout Layout { get; } =
        new("debts", [Debtor, Creditor, Amount], [Invoice, Date, Column.Memo], Limits.LinesPerImport);

    /// <summary>Without a hub. What is not given of the asset is taken from the file.</summary>
    public static DebtsFile Read(InputFile file, string? code, int? decimals)
    {
        var table = new Table(file, Layout with { MaxRows = MaxRowsOnItsOwn });
        return Read(table, new Asset(code ?? table.AssetShown.Code, decimals ?? table.AssetShown.Decimals));
    }

    public DebtImport ToImport() => new([.. Rows.Select(row => DebtViews.View(row.Debt))]);

    internal static DebtsFile Read(Table table, Asset asset)
    {
        var parties = new Spellings();
        var rows = new List<DebtRow>();
        var creditNotes = new List<int>();
        foreach (var row in table.Read(asset))
        {
            if (row.Balance(Amount).IsZero)
                continue;
            if (row.Balance(Amount).Sign < 0)
                creditNotes.Add(row.Number);
            rows.Add(new DebtRow(row.Number, DebtOf(row, parties)));
        }

        NoteCreditNotes(table.File, creditNotes, rows.Count);
        NoteInvoicesOnSeveralRows(table.File, rows);
        return new DebtsFile(table.File.Name, asset, rows) { IgnoredColumns = [.. table.Header.Ignored] };
    }

    protected override int LineOf(int row) => Rows[row].Number;

    private static Debt DebtOf(Row row, Spellings parties)
    {
        var debtor = parties.Of(row, Debtor);
        var creditor = parties.Of(row, Creditor);
        if (debtor == creditor)
            throw row.Refusal($"{Rules.Quote(debtor)} is both the debtor and the creditor.");

        var amount = row.Balance(Amount);
        var debt = new Debt(debtor, creditor, Primitives.Amount.Clamp(amount.Abs()))
        {
            Invoice = row.Text(Invoice),
            Date = row.Date(Date),
            Memo = row.Memo,
        };
        row.RefuseIf(debt.Check());
        if (amount.Sign > 0)
            return debt;

        // Its number is the creditor's, and may also be that of one of the debtor's own invoices.
        var invoice = debt.Invoice is null ? null : $"{debt.Invoice} (credit note)";
        return debt with { Debtor = creditor, Creditor = debtor, Invoice = invoice };
    }

    /// <summary>They may be its items, or the overlap of two exports.</summary>
    private static void NoteInvoicesOnSeveralRows(InputFile file, List<DebtRow> rows)
    {
        var seen = new HashSet<(string, string, string?)>(rows.Count);
        var numbered = rows.Where(row => row.Debt.HasInvoiceNumber);
        var further = numbered.Where(row => !seen.Add((row.Debt.Debtor, row.Debt.Creditor, row.Debt.Invoice))).ToList();
        if (further is [var first, ..])
        {
            file.Note(
                $"{further.Count:N0} rows, the first on line {first.Number}, repeat an invoice's number. "
                    + "They all count."
            );
        }
    }

    /// <summary>Some books write every payable with a minus. Turning all of those round would be wrong.</summary>
    private static void NoteCreditNotes(InputFile file, List<int> lines, int rows)
    {
        if (lines is not [var first, ..])
            return;
        if (lines.Count == rows)
        {
            throw file.Refusal(
                first,
                "Every amount is negative, so it is not clear who owes. Take the signs off, "
                    + "with the debtor as the one who owes.",
                ProblemCode.InvalidAmount
            );
        }
        file.Note(
            $"taking {lines.Count:N0} negative amounts, the first on line {first}, for credit notes: "
                + "the creditor owes them."
        );
    }

    /// <summary>Gives all spellings of a party the first one.</summary>
    private sealed class Spellings
    {
        private readonly Dictionary<string, string> _byCell = [];
        private readonly Dictionary<string, string> _byFolded = [];

        public string Of(Row row, Column column)
        {
            var cell = row.Text(column) ?? "";
            if (_byCell.TryGetValue(cell, out var known))
                return known;

            var party = row.Party(column);
            row.RefuseIf(DisplayNames.CheckText(party));
            var folded = DisplayNames.Fold(party);
            _byFolded.TryAdd(folded, party);
            _byCell[cell] = _byFolded[folded];
            return _byCell[cell];
        }
    }
}
