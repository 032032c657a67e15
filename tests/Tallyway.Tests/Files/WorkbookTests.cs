using System.IO.Compression;
using CsCheck;
using Tallyway.Bookkeeping;
using Tallyway.Csv;

namespace Tallyway.Tests.Files;

[Trait("Area", "core")]
public class WorkbookTests
{
    private const string Header = "Debtor|Creditor|Amount|Date";

    [Fact]
    public void A_sheet_is_found_among_others_and_its_numbers_and_days_keep_their_values()
    {
        var book = Workbook.Of(
            ("Notes", ["Our books"]),
            ("May", ["Open invoices", "", Header, "José|=1001|=1.234|@46418", "=1001|José|2,5", "Total||=3.734"])
        );

        Assert.Equal(
            [new("José", "1001", 1_234) { Date = new(2027, 1, 31) }, new Debt("1001", "José", 2_500)],
            Read(book, 3)
        );
    }

    [Theory]
    [InlineData("0.30000000000000004", 2, "30")]
    [InlineData("1234.5599999999999", 2, "123456")]
    [InlineData("9999999999999.99", 2, "999999999999999")]
    [InlineData("1E-18", 18, "1")]
    [InlineData("0.1", 18, "100000000000000000")]
    [InlineData("1.000000000000001", 18, null)]
    [InlineData("1.23456789012346E+18", 0, null)]
    [InlineData("99999999999999.98", 2, null)]
    [InlineData("0.33333333333333331", 2, null)]
    [InlineData("1.005", 2, null)]
    public void An_amount_is_exact_or_refused(string stored, int decimals, string? baseUnits)
    {
        var book = Workbook.Of(("A", [Header, $"a|b|={stored}"]));

        if (baseUnits is null)
            Assert.Contains("line 2: The amount", Assert.Throws<CsvException>(() => Read(book, decimals)).Message);
        else
            Assert.Equal(baseUnits, $"{Read(book, decimals)[0].Amount}");
    }

    [Fact]
    public void Of_two_sheets_with_debts_one_must_be_named()
    {
        var book = Workbook.Of(("May", [Header, "a|b|=1"]), ("June", [Header, "a|b|=2"]));

        Assert.Contains(
            "'May', 'June'. Name one with --sheet",
            Assert.Throws<CsvException>(() => Read(book, 0)).Message
        );
        Assert.Equal(2, Read(book, 0, "june")[0].Amount);
        Assert.Contains("no such sheet", Assert.Throws<CsvException>(() => Read(book, 0, "July")).Message);
    }

    [Fact]
    public void What_the_sheet_shows_beside_a_value_is_not_lost()
    {
        var book = Workbook.Of(("A", [Header, "042|b|€7", "~a|b|€100"]));
        var notes = new List<string>();

        var read = DebtsFile.Read(TextFile.Of(book, new() { Note = notes.Add }), "EUR", decimals: 2);

        Assert.Equal(["00042", "a"], read.Rows.Select(row => row.Debt.Debtor));
        Assert.Contains("hides count too. The first is line 3", Assert.Single(notes));
        Assert.Contains(
            "not in USD",
            Assert.Throws<CsvException>(() => DebtsFile.Read(TextFile.Of(book), "USD", 2)).Message
        );
    }

    [Fact]
    public void A_formulas_error_is_nobodys_name() =>
        Assert.Contains(
            "'creditor' is empty",
            Assert.Throws<CsvException>(() => Read(Workbook.Of(("A", [Header, "a|#REF!|=1"])), 0)).Message
        );

    [Fact]
    public void A_small_file_that_unpacks_to_too_much_is_refused_unread()
    {
        using var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            using var texts = zip.CreateEntry("xl/sharedStrings.xml", CompressionLevel.Fastest).Open();
            texts.Write(new byte[65 << 20]);
        }

        Assert.Equal(ProblemCode.TooLarge, Assert.Throws<CsvException>(() => Read(bytes.ToArray(), 0)).Problem.Code);
    }

    [Fact]
    public void No_damage_crashes_the_reader()
    {
        var book = Workbook.Of(("A", [Header, "a|b|=1|@46418"]));
        Gen.Select(Gen.Int[0, book.Length - 1], Gen.Byte)
            .Check(1_000, damage =>
            {
                var damaged = book.ToArray();
                damaged[damage.Item1] = damage.Item2;
                var error = Record.Exception(() => Read(damaged, 0));
                Assert.True(error is null or CsvException, $"{error}");
            });
    }

    private static List<Debt> Read(byte[] book, int decimals, string? sheet = null) =>
        [
            .. DebtsFile
                .Read(TextFile.Of(book, new() { Sheet = sheet }), code: null, decimals)
                .Rows.Select(row => row.Debt),
        ];
}
