using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>One line of a file, read as the header of one kind of file.</summary>
internal sealed class Header
{
    private readonly Dictionary<Column, int> _places = [];
    private readonly string[] _plainTitles;
    private int[] _memoPlaces = [];

    /// <param name="line">0 if the titles are the user's, for a file that has none.</param>
    public Header(Grid grid, int line, string[] titles, Layout layout, ColumnMap map)
    {
        Grid = grid;
        Line = line;
        Titles = titles;
        Layout = layout;
        _plainTitles = Array.ConvertAll(titles, Column.Plain);
        foreach (var column in layout.Columns)
            Place(column, map);
    }

    public Grid Grid { get; }

    public int Line { get; }

    public string[] Titles { get; }

    public Layout Layout { get; }

    /// <summary>A title that could be either of two cells.</summary>
    public string? Doubled { get; private set; }

    public int Width => Line == 0 ? Titles.Length : Array.FindLastIndex(Titles, title => title != "") + 1;

    public List<Column> Missing => [.. Layout.Required.Where(column => !_places.ContainsKey(column))];

    public int Found => _places.Count;

    /// <summary>
    /// A row's memo is the first of these cells that is filled, so an empty column changes no row's key.
    /// </summary>
    public IReadOnlyList<int> MemoPlaces => _memoPlaces;

    public IEnumerable<string> Ignored =>
        Titles.Where((title, place) => _plainTitles[place] != "" && !_places.ContainsValue(place) && !IsUnread(place));

    public int? PlaceOf(Column column) => _places.TryGetValue(column, out var place) ? place : null;

    /// <summary>Those of the required columns of one kind.</summary>
    public int[] PlacesOf(ColumnKind kind) =>
        [.. Layout.Required.Where(column => column.Kind == kind).Select(PlaceOf).OfType<int>()];

    /// <summary>Whatever that column is read as.</summary>
    public int? PlaceOfTitle(string title) =>
        Array.IndexOf(_plainTitles, Column.Plain(title)) is >= 0 and var place ? place : null;

    /// <summary>Files that were joined repeat their header.</summary>
    public bool IsRepeatedBy(GridRow row)
    {
        var first = _places[Layout.Required[0]];
        var startsAlike = row[first].Text.Equals(Titles[first], StringComparison.OrdinalIgnoreCase);
        return startsAlike && _plainTitles.Index().All(title => Column.Plain(row[title.Index].Text) == title.Item);
    }

    private bool IsUnread(int place) => Layout.Unread.Any(title => Column.Plain(title) == _plainTitles[place]);

    private void Place(Column column, ColumnMap map)
    {
        var given = map.TitleOf(column);
        string[] wanted = given is null
            ? [.. column.Aliases.Prepend(column.Name).Where(title => !map.Takes(title))]
            : [given];
        var present = wanted.Where(title => Column.Plain(title) != "" && PlaceOfTitle(title) is not null).ToList();
        if (present is not [var title, ..] || PlaceOfTitle(title) is not { } place)
            return;

        _places[column] = place;
        if (column == Column.Memo)
            _memoPlaces = [.. present.Select(PlaceOfTitle).OfType<int>()];

        var appearsTwice = _plainTitles.Count(other => other == _plainTitles[place]) > 1;
        var hasRival = title != column.Name && present.Count > 1 && Layout.Required.Contains(column);
        if (appearsTwice || hasRival)
            Doubled = column.Name;
    }
}
