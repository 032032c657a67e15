namespace Tallyway.Csv.Tables;

internal enum ColumnKind
{
    Text,
    Party,
    Number,
    Date,
}

/// <param name="aliases">Other titles that people give it, the likeliest first.</param>
internal sealed class Column(string name, ColumnKind kind, params string[] aliases)
{
    /// <summary>
    /// A file need not have these. Where it has one, ignoring it could move money in the wrong asset.
    /// </summary>
    public static Column[] OfAsset { get; } = [new("asset", ColumnKind.Text), new("currency", ColumnKind.Text)];

    /// <summary>A column of notes or comments is none, since people write in it after they have paid.</summary>
    public static Column Memo { get; } =
        new("memo", ColumnKind.Text, "description", "purpose", "narrative", "details", "reference");

    public string Name => name;

    public ColumnKind Kind => kind;

    public IReadOnlyList<string> Aliases => aliases;

    /// <summary>Titles are compared without their case, spaces and punctuation.</summary>
    public static string Plain(string title) =>
        string.Concat(UnicodeForms.Composed(title).Where(char.IsLetterOrDigit)).ToLowerInvariant();
}

/// <summary>A kind of file.</summary>
/// <param name="Holds">What its rows are, for messages.</param>
internal sealed record Layout(string Holds, Column[] Required, Column[] Optional, int MaxRows)
{
    /// <summary>Required columns whose cells may be empty.</summary>
    public Column[] MayBeEmpty { get; init; } = [];

    /// <summary>Titles that are passed over without a word, since our own exports have them.</summary>
    public string[] Unread { get; init; } = [];

    public IEnumerable<Column> Columns => Required.Concat(Optional).Concat(Column.OfAsset);

    public Column? Find(string name) =>
        Columns.FirstOrDefault(column => Column.Plain(column.Name) == Column.Plain(name));

    public override string ToString() => $"{string.Join(',', Required.Select(column => column.Name))} for {Holds}";
}
