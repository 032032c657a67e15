using System.Globalization;
using System.Text.RegularExpressions;

namespace Tallyway.Csv.Tables;

/// <summary>
/// How one file writes dates. 01/02/2027 is another day in another country, so some date of the file must show the
/// order, or the user must say it. A time of day is dropped. Every date is noted before the first is read.
/// </summary>
internal sealed partial class DateStyle(InputFile file)
{
    private const int Months = 12;

    private static readonly string[] YearFirst = ["yyyy M d", "yyyyMMdd"];
    private static readonly string[] DayFirst = ["d M yyyy", "d M yy"];
    private static readonly string[] MonthFirst = ["M d yyyy", "M d yy"];
    private static readonly string[] WithMonthName =
    [
        "d MMM yyyy",
        "d MMMM yyyy",
        "d MMM yy",
        "MMM d yyyy",
        "MMMM d yyyy",
    ];

    private (DateOrder Order, int Line)? _shown;

    public void Note(string cell, int line)
    {
        if (file.Options.DateOrder is not null || OrderShownBy(cell) is not { } order)
            return;
        if (_shown is { } earlier && earlier.Order != order)
        {
            throw file.Refusal(
                line,
                $"{Rules.Quote(cell)} has its day and month in another order than line {earlier.Line}."
            );
        }
        _shown ??= (order, line);
    }

    public DateOnly Read(string cell, int line)
    {
        var day = Separators().Replace(TimeOfDay().Replace(cell, ""), " ").Trim();
        var formats = YearLast().Match(cell) is { Success: true } date
            ? FormatsOf(date, line)
            : [.. YearFirst, .. WithMonthName];
        return DateOnly.TryParseExact(day, formats, CultureInfo.InvariantCulture, DateTimeStyles.None, out var read)
            ? read
            : throw file.Refusal(
                line,
                $"The date {Rules.Quote(cell)} is not a day such as 2027-01-31. To leave dates out, "
                    + "add --columns date=."
            );
    }

    private static DateOrder? OrderShownBy(string cell)
    {
        if (YearLast().Match(cell) is not { Success: true } date)
            return null;
        if (NumberIn(date, "first") > Months)
            return DateOrder.DayFirst;
        return NumberIn(date, "second") > Months ? DateOrder.MonthFirst : null;
    }

    private static int NumberIn(Match date, string part) =>
        int.Parse(date.Groups[part].Value, CultureInfo.InvariantCulture);

    private string[] FormatsOf(Match date, int line)
    {
        var order = file.Options.DateOrder ?? _shown?.Order;
        if (order is not null)
            return order == DateOrder.DayFirst ? DayFirst : MonthFirst;

        // Those who write dots between the parts put the day first.
        if (date.Groups["mark"].Value == "." || NumberIn(date, "first") == NumberIn(date, "second"))
            return DayFirst;
        throw file.Refusal(
            line,
            $"The date {Rules.Quote(date.Value)} could have its day or its month first. "
                + "Say which with --dates dmy or --dates mdy."
        );
    }

    [GeneratedRegex(@"^(?<first>[0-9]{1,2})(?<mark>[./-]) ?(?<second>[0-9]{1,2})[./-] ?[0-9]{2,4}\b")]
    private static partial Regex YearLast();

    [GeneratedRegex(@",?[T ] ?[0-9]{1,2}:[0-9]{2}.*\z")]
    private static partial Regex TimeOfDay();

    [GeneratedRegex(@"[\s,./-]+")]
    private static partial Regex Separators();
}
