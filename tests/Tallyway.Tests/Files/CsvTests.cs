using System.Text;
using CsCheck;
using Tallyway.Client;
using Tallyway.Csv;

namespace Tallyway.Tests.Files;

[Trait("Area", "core")]
public class CsvTests
{
    private const string Plain = "from,to,amount,memo\nann,bob,1234.5,Café\nbob,cy,0.25,\n";
    private static readonly Asset Usd = new("USD", 3);

    [Theory]
    [InlineData("From;To;Amount;Memo\r\nann;bob;1234,5;Café\r\nbob;cy;0,25;\r\n")]
    [InlineData("from,to,amount,memo\nann,bob,1.2345E+03,Café\nbob,cy,2.5e-1,\n")]
    [InlineData("sep=;\nfrom;to;amount;memo\nann;bob;1.234,50;Café\nbob;cy;0,25\n")]
    [InlineData("Payments for May,,,\n\nFROM, TO, AMOUNT, MEMO\n,,,\n ann , bob , 1234.5 , Café \n\nbob,cy,.25,")]
    [InlineData("memo\tamount\tto\tfrom\rCafé\t1 234.5\tbob\tann\r\t0.25\tcy\tbob\r")]
    [InlineData(
        "\"from\",\"to\",\"amount\",\"memo\",,\n\"ann\",\"bob\",\"1,234.50\",\"Café\",,\n# paid by "
            + "hand\n\"bob\",\"cy\",\"0.25\",\"\",,\n"
    )]
    [InlineData(
        ",from,to,amount,memo,currency\n0,ann,bob,1234.5,Café,usd\n,from,to,amount,memo,currency\n1,bob,cy,0.25,,USD\n"
    )]
    [InlineData("From,To,Description,Amount\nann,bob,Cafe\u0301,$1234.50\nbob,cy,,USD 0.25\nTotal,,,$1234.75\n")]
    [InlineData("from,to,amount,memo\nann,bob,1234.5,Café\nSubtotal:,,1234.5\nbob,cy,0.25\n,,0.25\n,,1234.75")]
    [InlineData("from to amount memo\nann bob 1234.5 Café\nbob cy 0.25\nTotal 1234.75\n")]
    [InlineData(
        "from  memo  to     amount\n----  ----  ---  --------\nann   Café  bob  1 234.50\nbob         cy       0.25"
    )]
    [InlineData("# like,this,1\n#from,to,amount,memo\nann,bob,1234.5,Café\nbob,cy,0.25\n")]
    public void Files_as_people_save_them_read_alike(string text) => Assert.Equal(Read(Plain), Read(text));

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    public void Unicode_is_recognised(string name, bool withMark)
    {
        var bytes = Encoding.GetEncoding(name).GetBytes((withMark ? "\uFEFF" : "") + Plain);
        Assert.Equal(Read(Plain), Read(TextFile.Of(bytes)));
    }

    [Fact]
    public void A_code_page_is_asked_for_and_not_guessed()
    {
        var bytes = Encoding.Latin1.GetBytes(Plain);
        Assert.Matches("line 2.*--encoding", Assert.Throws<CsvException>(() => Read(TextFile.Of(bytes))).Message);
        Assert.Equal(Read(Plain), Read(TextFile.Of(bytes, new() { Encoding = "windows-1252" })));
    }

    [Theory]
    [InlineData("from;to;amount\na;b;1.234", 2, "--decimal")]
    [InlineData("from;to;amount\na;b;2,5\na;b;1.234", 3, "--decimal")]
    [InlineData("from,to,amount\na,b,\"1,234\"", 2, "--decimal")]
    [InlineData("from;to;amount\na;b;2,5\na;b;2.5", 3, "line 2 has")]
    [InlineData("from,to,amount\na,b,12,50", 2, "no column")]
    [InlineData("from,to,amount\na,b,1.2E+15", 2, "exponent")]
    [InlineData("from,to,amount\na,b\u0007c,1", 2, "control character")]
    [InlineData("from,to,amount\na,b,€5", 2, "not in USD")]
    [InlineData("from,to,amount\na,b,5 EUR", 2, "not in USD")]
    [InlineData("from,to,amount\na,b,5-", 2, "negative")]
    [InlineData("from,to,amount\na,b,-(5)", 2, "not a number")]
    [InlineData("from,to,amount\na,b,5\n,,6", 3, "not the total")]
    [InlineData("from,to,amount\na,b,5\nc,,5", 3, "'to' is empty")]
    [InlineData("from to amount memo\na b 1 234.50", 2, "one number")]
    [InlineData("from to amount\na b c 1", 2, "more cells")]
    [InlineData("from,to,amount\na,b,\"12,34.5\"", 2, "not a number")]
    [InlineData("from,to,amount\n\n\na,b,-5", 4, "negative")]
    [InlineData("from,to,amount\na,b,(5)", 2, "negative")]
    [InlineData("from,to,amount\na,b,0", 2, "zero")]
    [InlineData("from,to,amount\na,b,0.0001", 2, "decimals")]
    [InlineData("Title\nfrom,to,amount,memo\na,b,1,\"two\nlines\"\na,b", 5, "'amount' is empty")]
    [InlineData("from,to,amount,memo\na,b,1,\"open\na,b,2,x\n", 2, "quote")]
    [InlineData("from,to,amount,memo\na,b,1,\"open\na,b,2,\"x\"\n", 2, "quote")]
    [InlineData("from,to,amount,key\na,b,1,k\nA,c,2,k", 3, "line 2 too")]
    [InlineData("from,to,amount,asset\na,b,1,EUR", 2, "not in USD")]
    [InlineData("from,to,amount,Amount\na,b,1,2", 1, "twice")]
    [InlineData("from,to,sum\na,b,1", 1, "lacks the column 'amount'")]
    [InlineData("a,b,1\nfrom,to,amount\na,b,1", 1, "looks like data")]
    [InlineData("", 1, "no header")]
    public void A_bad_or_ambiguous_row_is_refused_by_its_line(string text, int line, string cause)
    {
        var message = Assert.Throws<CsvException>(() => Read(text)).Message;
        Assert.Contains($"line {line}:", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData('.', 1_234)]
    [InlineData(',', 1_234_000)]
    public void The_decimal_mark_can_be_named(char mark, long baseUnits) =>
        Assert.Equal(baseUnits, Read(TextFile.Of("from;to;amount\na;b;1.234", new() { DecimalMark = mark }))[0].Amount);

    [Fact]
    public void A_stray_quote_is_text_and_swallows_no_row() =>
        Assert.Equal(
            ["5\" pipe", "6\" pipe"],
            Read("from,to,amount,memo\na,b,1,5\" pipe\na,b,2,6\" pipe\n").Select(payment => payment.Memo)
        );

    [Fact]
    public void A_row_keeps_its_key_when_the_file_is_edited_and_equal_rows_differ()
    {
        var first = Read("from,to,amount\na,b,1\na,b,1\nb,c,2");
        var edited = Read("from,to,amount\nb,c,2.0\nc,a,9\nA,b,1\na,b,1");

        Assert.Equal(3, first.Select(payment => payment.Key).Distinct().Count());
        Assert.Subset(
            edited.Select(payment => payment.Key).ToHashSet(),
            first.Select(payment => payment.Key).ToHashSet()
        );
    }

    [Theory]
    [InlineData("a,b,5,0,1\nB,A,1,1,0", 3, "line 2")]
    [InlineData("a,b,5,0,-1", 2, "--allow-over-limit")]
    [InlineData("a,b@south,5,0,0", 2, "another hub")]
    public void A_lines_file_is_checked_before_it_is_sent(string rows, int line, string cause) =>
        Assert.Matches(
            $"line {line}:.*{cause}",
            Assert
                .Throws<CsvException>(() =>
                    LinesFile.Read(TextFile.Of($"Account,Peer,Credit granted,creditReceived,balance\n{rows}"), Usd)
                )
                .Message
        );

    [Theory]
    [InlineData("from,to,amount,reference,description,memo\nann,b,1,R 1,,")]
    [InlineData("from,to,amount,reference,notes\nann,b,1,R 1,paid")]
    [InlineData("from,to,amount,reference\nＡＮＮ,b,1,R\u00A01")]
    public void A_row_keeps_its_key_through_edits_that_say_nothing_new(string edited) =>
        Assert.Equal(Read("from,to,amount,reference\nann,b,1,R 1")[0].Key, Read(edited)[0].Key);

    [Fact]
    public void A_minus_may_follow_its_number_and_a_row_of_totals_is_passed_over()
    {
        const string text =
            "account,peer,credit_granted,credit_received,balance\na,b,0,$2000,1234.25-\nTotal,,0,2000,1234.25-";

        Assert.Equal(
            new("a", "b", 0, 2_000_000, -1_234_250),
            Assert.Single(LinesFile.Read(TextFile.Of(text), Usd).Rows).Line
        );
    }

    [Theory]
    [InlineData("a\rb", "a\nb")]
    [InlineData("a\r\nb", "a\nb")]
    [InlineData("a\r\r\nb", "a\nb")]
    [InlineData("a\r\r\r\nb", "a\n\nb")]
    [InlineData("a\r\rb", "a\n\nb")]
    public void A_memo_has_the_same_line_breaks_whichever_system_saved_it(string saved, string memo) =>
        Assert.Equal(memo, Read($"from,to,amount,memo\r\na,b,1,\"{saved}\"\r\n\u001A")[0].Memo);

    [Fact]
    public void No_text_crashes_the_reader() =>
        Gen.String[Gen.Char["ab1.,;\"\n #-(\t"], 0, 40]
            .Check(5_000, rows =>
                Assert.True(Record.Exception(() => Read($"from,to,amount,memo\n{rows}")) is null or CsvException)
            );

    private static List<BatchedPayment> Read(string text) => Read(TextFile.Of(text));

    private static List<BatchedPayment> Read(InputFile source) =>
        [.. PaymentsFile.Read(source, Usd).Rows.Select(row => row.Payment)];
}
