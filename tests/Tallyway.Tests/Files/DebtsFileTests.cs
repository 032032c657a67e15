using CsCheck;
using Tallyway.Bookkeeping;
using Tallyway.Csv;

namespace Tallyway.Tests.Files;

[Trait("Area", "core")]
public class DebtsFileTests
{
    private static readonly Debt[] Plain =
    [
        new("Müller GmbH", "José", 123_450) { Invoice = "A-1", Date = new(2027, 1, 31) },
        new("José", "山田商店", 25) { Invoice = "A-2", Date = new(2027, 2, 1) },
    ];

    [Theory]
    [InlineData(
        "debtor,creditor,amount,invoice,date\nMüller GmbH,José,1234.50,A-1,2027-01-31\n"
            + "JOSE\u0301,山田商店,.25,A-2,2027-02-01T09:30:00Z",
        null
    )]
    [InlineData(
        "Buyer;Seller;Amount;Invoice No.;Invoice date\nMüller\u00A0GmbH;José;1.234,50 €;A-1;31.1.27\n"
            + "José;山田商店;0,25 €;A-2;01.02.2027",
        null
    )]
    [InlineData(
        "debtor\tcreditor\tamount\tinvoice\tdate\nMüller GmbH\tJosé\t1234.5\tA-1\t1/31/2027\n"
            + "José\t山田商店\t0.25\tA-2\t2/1/2027 9:30 AM",
        null
    )]
    [InlineData(
        "debtor       creditor   amount  invoice  date\nMüller GmbH  José      1234.50  A-1      31 Jan 2027\n"
            + "José         山田商店  0.25  A-2      February 1, 2027",
        null
    )]
    [InlineData(
        "Kunde,Nr,Firma,Betrag,Tag\nMüller GmbH,A-1,José,1234.50,31/01/2027\nJosé,A-2,山田商店,0.25,01/02/2027",
        "debtor=Kunde,creditor=firma,amount=Betrag,invoice=Nr,date=Tag"
    )]
    [InlineData(
        "Müller GmbH;José;x;1234,50;A-1;20270131\nJosé;山田商店;y;0,25;A-2;20270201\nJosé;bob;z;0;A-3;20270201",
        "debtor,creditor,,amount,invoice,date"
    )]
    [InlineData(
        "Wer,Wem,Was,Nr,Tag\nMüller GmbH,José,1234.50,A-1,2027/1/31\nJosé,山田商店,0.25,A-2,2027/2/1",
        "debtor,creditor,amount,invoice,date"
    )]
    public void Books_as_people_keep_them_read_alike(string text, string? columns) =>
        Assert.Equal(Plain, Read(text, new() { Columns = columns }));

    [Theory]
    [InlineData(
        "who,whom,sum\na,b,1",
        "line 1: There is no header. The file begins with 'who', 'whom', 'sum', and needs debtor,creditor,amount"
    )]
    [InlineData("debtor,creditor,sum\na,b,1", "lacks the column 'amount'. It has 'debtor', 'creditor', 'sum'")]
    [InlineData("buyer,customer,creditor,amount\na,b,c,1", "'debtor' appears twice")]
    [InlineData("debtor,creditor,amount,memo\na,b,1,234.50", "'1,234.50' could be one number")]
    [InlineData("debtor,creditor,amount,invoice\na,b,12,50,", "'12,50' could be one number")]
    [InlineData("debtor creditor amount memo\na b 1 500", "'1 500' could be one number")]
    [InlineData("debtor  creditor  invoice  amount  vat\na     c             200.00            38.00", "lacks a cell")]
    [InlineData("debtor,creditor,amount\na,b,70\na,c,30\na,Total,100", "looks like a row of totals")]
    [InlineData("debtor,creditor,amount\na,b,1.200", "--decimal")]
    [InlineData("debtor,creditor,amount (€)\na,b,$1", "not in '€'")]
    [InlineData("debtor,creditor,amount,asset\na,b,HK$1,USD", "not in USD")]
    [InlineData("debtor,creditor,amount,asset\na,b,€1,SEK", "not in SEK")]
    [InlineData("debtor,creditor,amount\na,A,1", "line 2: 'a' is both")]
    [InlineData("debtor,creditor,amount\na,b,-1\nb,c,-2", "Every amount is negative")]
    [InlineData("debtor,creditor,amount\na,b,$1\nb,c,€2", "line 3: It is in '€'")]
    [InlineData("debtor,creditor,amount,currency\na,b,1,USD\nb,c,2,EUR", "line 3: It is in 'EUR'")]
    [InlineData("debtor,creditor,amount\nM\uFFFDller,b,1", "a letter of it was lost")]
    [InlineData("debtor,creditor,amount,date\na,b,1,01/02/2027", "--dates")]
    [InlineData("debtor,creditor,amount,date\na,b,1,13/02/2027\na,b,1,02/13/2027", "another order than line 2")]
    [InlineData("debtor,creditor,amount,date\na,b,1,2027-02-30", "not a day")]
    public void A_file_that_could_be_misread_is_refused_with_the_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<CsvException>(() => Read(text)).Message);

    [Theory]
    [InlineData("debtor,creditor,amount", "no column is named for")]
    [InlineData("debtor=a,price=b", "It can name debtor, creditor, amount")]
    [InlineData("debtor=a,creditor", "does not fit in --columns")]
    [InlineData("debtor=a,creditor=b,amount=12,memo=Text", "lacks 'Text'")]
    public void Columns_that_do_not_fit_the_file_are_refused(string columns, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<CsvException>(() => Read("a,b,12,50", new() { Columns = columns })).Message
        );

    [Fact]
    public void A_negative_amount_is_a_credit_note_and_cannot_be_taken_for_an_invoice_the_other_way() =>
        Assert.Equal(
            [new("b", "a", 700) { Invoice = "1" }, new Debt("b", "a", 700) { Invoice = "1 (credit note)" }],
            Read("```\ndebtor,creditor,amount,invoice\n,,$,\nb,a,７,1\na,b,(7),1\n```")
        );

    [Fact]
    public void What_is_passed_over_is_said()
    {
        var notes = new List<string>();

        var debts = Read("debtor,creditor,amount,due\na,b,1\n#1 Plumbing,b,2\nTotal,,3", new() { Note = notes.Add });

        Assert.Single(debts);
        Assert.Matches("(?s)'due'.*line 3, which starts with #.*adds up to 1.00", string.Join('\n', notes));
    }

    [Theory]
    [InlineData("a,b,70", 0)]
    [InlineData("a,b,70.10\na,b,\"1,234.5\"", 2)]
    [InlineData("a,b,\"1.234,5\"\na,b,2.000", 1)]
    [InlineData("a,b,1e-18", 18)]
    public void Without_a_hub_the_file_shows_its_decimals(string rows, int decimals) =>
        Assert.Equal(
            decimals,
            DebtsFile.Read(TextFile.Of($"debtor,creditor,amount\n{rows}"), null, null).Asset.Decimals
        );

    [Fact]
    public void No_text_crashes_the_reader()
    {
        string[] headers = ["debtor,creditor,amount,date", "debtor creditor amount date", "debtor  creditor  amount"];
        Gen.Select(Gen.Int[0, headers.Length - 1], Gen.String[Gen.Char["ab19e.,,,\"\n\r  #-(/$é\u0301\0"], 0, 40])
            .Check(5_000, file =>
                Assert.True(
                    Record.Exception(() => Read($"{headers[file.Item1]}\n{file.Item2}")) is null or CsvException
                )
            );
    }

    private static List<Debt> Read(string text, ReadingOptions? options = null) =>
        [.. DebtsFile.Read(TextFile.Of(text, options), code: null, decimals: 2).Rows.Select(row => row.Debt)];
}
