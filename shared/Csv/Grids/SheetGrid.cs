using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml;
using ExcelDataReader;
using ExcelDataReader.Exceptions;

namespace Tallyway.Csv.Grids;

/// <summary>One sheet of an .xlsx workbook. A formula counts with the value that it had when it was saved.</summary>
internal sealed partial class SheetGrid(InputFile file, int index, string name, List<string[]> top) : Grid
{
    private const int MaxUnpackedBytes = 512 << 20;

    /// <summary>The library holds a workbook's shared texts in memory.</summary>
    private const int MaxSharedTextBytes = 64 << 20;
    private const int MaxSheets = 100;
    private const int MaxColumns = 256;

    /// <summary>As in Excel. A small file can claim billions of empty ones.</summary>
    private const int MaxRows = 1 << 20;

    static SheetGrid() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    public override IReadOnlyList<string[]> Top => top;

    public override string Sheet => name;

    /// <summary>The one that the user has named, or else those that are not hidden.</summary>
    public static List<Grid> SheetsOf(InputFile file) => Guarded(file, () =>
        {
            CheckSize(file);
            using var reader = Open(file);
            if (reader.ResultsCount > MaxSheets)
                throw new CsvException($"{file.Name} has more than {MaxSheets} sheets.", ProblemCode.TooLarge);

            var sheets = new List<Grid>();
            var names = new List<string>();
            for (var index = 0; index < reader.ResultsCount; index++, reader.NextResult())
            {
                names.Add(Rules.Quote(reader.Name));
                if (IsWanted(reader, file.Options.Sheet))
                    sheets.Add(new SheetGrid(file, index, reader.Name, TopOf(reader)));
            }
            return sheets.Count > 0
                ? sheets
                : throw new CsvException($"{file.Name} has no such sheet. It has {string.Join(", ", names)}.");
        });

    public override IEnumerable<GridRow> RowsAfter(int line, int width)
    {
        using var reader = Guarded(file, () => Open(file));
        for (var skipped = 0; skipped < index; skipped++)
            Guarded(file, reader.NextResult);

        for (var number = 1; Guarded(file, reader.Read); number++)
        {
            if (number > MaxRows)
                throw file.Refusal(number, $"A sheet has at most {MaxRows:N0} rows.", ProblemCode.TooLarge);
            if (number > line)
                yield return new GridRow(number, CellsOf(reader)) { IsHidden = reader.RowHeight == 0 };
        }
    }

    private static IExcelDataReader Open(InputFile file) =>
        ExcelReaderFactory.CreateOpenXmlReader(file.Rewind(), new ExcelReaderConfiguration { LeaveOpen = true });

    private static bool IsWanted(IExcelDataReader reader, string? named) =>
        named is null ? reader.VisibleState == "visible" : DisplayNames.Fold(reader.Name) == DisplayNames.Fold(named);

    /// <summary>.NET unpacks no more of an entry than it declares.</summary>
    private static void CheckSize(InputFile file)
    {
        using var archive = new ZipArchive(file.Rewind(), ZipArchiveMode.Read, leaveOpen: true);
        var outsideSheets = archive.Entries.Where(entry => !entry.FullName.Contains("worksheets/"));
        var texts = outsideSheets.Where(entry => !entry.FullName.Contains("media/"));
        if (SizeOf(archive.Entries) > MaxUnpackedBytes || SizeOf(texts) > MaxSharedTextBytes)
        {
            throw new CsvException(
                $"{file.Name} unpacks to more than {MaxUnpackedBytes >> 20} MB, or to more than "
                    + $"{MaxSharedTextBytes >> 20} MB of texts and styles. Split it, or save it as CSV.",
                ProblemCode.TooLarge
            );
        }

        static double SizeOf(IEnumerable<ZipArchiveEntry> entries) => entries.Sum(entry => (double)entry.Length);
    }

    private static List<string[]> TopOf(IExcelDataReader reader)
    {
        var rows = new List<string[]>();
        while (rows.Count < TopLines && reader.Read())
            rows.Add(Array.ConvertAll(CellsOf(reader), cell => cell.Text));
        return rows;
    }

    private static Cell[] CellsOf(IExcelDataReader reader) =>
        [.. Enumerable.Range(0, Math.Min(reader.FieldCount, MaxColumns)).Select(place => CellOf(reader, place))];

    /// <summary>An error such as #REF! counts as empty, so that it cannot become somebody's name.</summary>
    private static Cell CellOf(IExcelDataReader reader, int place) =>
        reader.GetValue(place) switch
        {
            double number => CellOf(number, reader.GetNumberFormatString(place) ?? ""),
            DateTime time => new Cell(time.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture)),
            var other => Cell.Trimmed(TextOf(other)),
        };

    private static Cell CellOf(double number, string format)
    {
        // A member's or an invoice's number is written with the leading zeros that the sheet shows.
        var isPadded =
            format.Length > 1 && format.All(digit => digit == '0') && double.IsInteger(number) && number < 1e15;
        var text = number.ToString(isPadded ? format : "R", CultureInfo.InvariantCulture);
        var sign = CurrencyInFormat().Match(format);
        return new Cell(text, IsNumber: true) { Currency = sign.Success ? sign.Groups["sign"].Value : null };
    }

    /// <summary>
    /// A bare dollar sign is left out, since the built-in formats have it for whatever the locale uses.
    /// </summary>
    [GeneratedRegex(@"\[\$(?<sign>[A-Z]{0,2}\p{Sc}|[A-Z]{3})[-\]]|(?<sign>[\p{Sc}-[$]])")]
    private static partial Regex CurrencyInFormat();

    private static string TextOf(object? value) =>
        Convert.ToString(value, CultureInfo.InvariantCulture)?.Replace("\r\n", "\n").Replace('\r', '\n') ?? "";

    /// <summary>The library reports a damaged file by whatever exception its parsing meets.</summary>
    private static T Guarded<T>(InputFile file, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (IsDamage(error))
        {
            throw new CsvException(
                $"{file.Name} is not a workbook that can be read ({error.Message.TrimEnd('.')}). "
                    + "Save it again as .xlsx, or as CSV."
            );
        }
    }

    private static bool IsDamage(Exception error) =>
        error
            is ExcelReaderException
                or InvalidDataException
                or XmlException
                or FormatException
                or OverflowException
                or ArgumentException
                or InvalidOperationException
                or NotSupportedException
                or IndexOutOfRangeException
                or NullReferenceException;
}
