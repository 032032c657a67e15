using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>
/// A table as people save it. The file is read twice, and no row is kept in between. The first pass counts the rows and
/// learns how numbers and dates are written, so a file that is too long is refused before it takes any memory.
/// </summary>
internal sealed class Table
{
    private readonly DataRows _rows;
    private readonly Currencies _currencies;
    private readonly NumberStyle _numbers;
    private readonly DateStyle _dates;

    /// <param name="kinds">What the file may be. Its header says which it is.</param>
    public Table(InputFile file, params Layout[] kinds)
    {
        File = file;
        Header = new HeaderSearch(file, kinds).Find();
        _currencies = new Currencies(file);
        _rows = new DataRows(file, Header, _currencies);
        _numbers = new NumberStyle(file, Header.Grid.Delimiter, _currencies);
        _dates = new DateStyle(file);
        Survey();
    }

    public InputFile File { get; }

    public Header Header { get; }

    /// <summary>The asset as far as the file shows it. Its code is empty if the file names none.</summary>
    public Asset AssetShown => new(_currencies.Code ?? "", Math.Min(_numbers.MostDecimals, Limits.Decimals));

    public IEnumerable<Row> Read(Asset asset)
    {
        _currencies.RequireAsset(asset.Code);
        var totals = new Totals(File, Header);
        foreach (var (row, isTotals) in _rows.Read())
        {
            if (isTotals)
                totals.Check(row, cell => NumberOrNull(cell, asset), asset.Decimals);
            else
                yield return new Row(File, Header, row, NumbersOf(row, asset, totals), _dates);
        }
    }

    private void Survey()
    {
        var numbers = PlacesOf(Header.Layout.Columns.Where(column => column.Kind == ColumnKind.Number));
        var dates = PlacesOf(Header.Layout.Columns.Where(column => column.Kind == ColumnKind.Date));
        var assets = PlacesOf(Column.OfAsset);
        foreach (var place in numbers)
            _currencies.NoteSignIn(Header.Titles[place], Header.Line);
        foreach (var (row, _) in _rows.Read().Where(entry => !entry.IsTotals))
        {
            foreach (var place in numbers)
                _numbers.Note(row[place], row.Number);
            foreach (var place in dates)
                _dates.Note(row[place].Text, row.Number);
            foreach (var place in assets)
                _currencies.NoteCode(row[place].Text, row.Number);
        }
    }

    private int[] PlacesOf(IEnumerable<Column> columns) => [.. columns.Select(Header.PlaceOf).OfType<int>()];

    private Balance? NumberOrNull(Cell cell, Asset asset) =>
        _numbers.Read(cell, asset.Decimals).IsRefused(out var number, out _) ? (Balance?)null : number;

    private Balance[] NumbersOf(GridRow row, Asset asset, Totals totals)
    {
        var columns = Header.Layout.Required;
        var numbers = new Balance[columns.Length];
        for (var index = 0; index < columns.Length; index++)
        {
            var column = columns[index];
            if (column.Kind != ColumnKind.Number || Header.PlaceOf(column) is not { } place)
                continue;
            if (_numbers.Read(row[place], asset.Decimals).IsRefused(out numbers[index], out var problem))
                throw File.Refusal(row.Number, $"The {column.Name} {problem.Detail}", ProblemCode.InvalidAmount);
            totals.Add(row, column, numbers[index]);
        }
        return numbers;
    }
}
