namespace Tallyway.Csv;

public enum DateOrder
{
    DayFirst,
    MonthFirst,
}

/// <summary>What the user has said about a file, where the file cannot say it itself.</summary>
public sealed record ReadingOptions
{
    public string? Encoding { get; init; }

    public char? DecimalMark { get; init; }

    public DateOrder? DateOrder { get; init; }

    /// <summary>As <c>--columns</c> takes it.</summary>
    public string? Columns { get; init; }

    /// <summary>The name of a workbook's sheet.</summary>
    public string? Sheet { get; init; }

    /// <summary>Is told of what the reader passes over.</summary>
    public Action<string>? Note { get; init; }

    public static char? MarkNamed(string? name) =>
        name switch
        {
            null => null,
            "point" => '.',
            "comma" => ',',
            _ => throw new CsvException("'decimal' is point or comma."),
        };

    public static DateOrder? OrderNamed(string? name) =>
        name switch
        {
            null => null,
            "dmy" => Csv.DateOrder.DayFirst,
            "mdy" => Csv.DateOrder.MonthFirst,
            _ => throw new CsvException("'dates' is dmy or mdy."),
        };
}
