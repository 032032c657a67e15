using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>A row of data, whose cells are asked for by their column.</summary>
/// <param name="numbers">One for each required column, of which those of numbers are set.</param>
internal sealed class Row(InputFile file, Header header, GridRow row, Balance[] numbers, DateStyle dates)
{
    /// <summary>The line that it starts on.</summary>
    public int Number => row.Number;

    public string? Memo => header.MemoPlaces.Select(place => TextAt(place)).FirstOrDefault(text => text is not null);

    /// <summary>Null if the cell is empty, or the file lacks the column.</summary>
    public string? Text(Column column) => TextAt(header.PlaceOf(column));

    public string? TextUnder(string title) => TextAt(header.PlaceOfTitle(title));

    /// <summary>An account's name or display name, as a hub would store it. Empty if the cell is.</summary>
    public string Party(Column column) => DisplayNames.Tidy(CsvText.Unescape(Text(column) ?? ""));

    public Balance Balance(Column column) => numbers[Array.IndexOf(header.Layout.Required, column)];

    public Amount Amount(Column column) =>
        Balance(column).Sign < 0
            ? throw Refusal(
                $"The {column.Name} {Rules.Quote(Text(column) ?? "")} is negative.",
                ProblemCode.InvalidAmount
            )
            : Primitives.Amount.Clamp(Balance(column));

    public DateOnly? Date(Column column) => Text(column) is { } cell ? dates.Read(cell, Number) : null;

    public void RefuseIf(Problem? problem)
    {
        if (problem is not null)
            throw Refusal(problem.Detail, problem.Code);
    }

    public CsvException Refusal(string reason, string code = ProblemCode.InvalidRequest) =>
        file.Refusal(Number, reason, code);

    private string? TextAt(int? place) => place is { } found && !row[found].IsEmpty ? row[found].Text : null;
}
