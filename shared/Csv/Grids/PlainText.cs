using System.Text;

namespace Tallyway.Csv.Grids;

/// <summary>
/// A file's text with one kind of line break, so that a memo is the same whichever system saved it. It refuses bytes
/// that are not of the file's encoding, and lines without end.
/// </summary>
internal sealed class PlainText : TextReader
{
    private const int MaxLineLength = 1 << 20;

    /// <summary>Unicode keeps this one out of all text, so it can stand for bytes that could not be read.</summary>
    private const char Unreadable = '\uFFFF';

    private readonly InputFile _file;
    private readonly StreamReader _reader;
    private int _line = 1;
    private int _lineLength;
    private int _breaksDue;

    static PlainText() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    public PlainText(InputFile file)
    {
        _file = file;
        var encoding = EncodingNamed(Recognise(file.FirstBytes()) ?? file.Options.Encoding ?? "utf-8");
        _reader = new StreamReader(file.Rewind(), encoding, false, bufferSize: 1 << 16, leaveOpen: true);
    }

    public IEnumerable<string> Lines()
    {
        var line = new StringBuilder();
        for (var next = Read(); next >= 0; next = Read())
        {
            if (next != '\n')
            {
                line.Append((char)next);
                continue;
            }
            yield return line.ToString();
            line.Clear();
        }
        if (line.Length > 0)
            yield return line.ToString();
    }

    public override int Read()
    {
        if (_breaksDue > 0)
        {
            _breaksDue--;
            return StartLine();
        }

        var next = _reader.Read();
        switch (next)
        {
            case '\n':
                return StartLine();
            case '\r':
                _breaksDue = ReadBreaks() - 1;
                return StartLine();

            // Ctrl-Z or zeros end some old exports.
            case '\u001A'
            or '\0' when IsPaddingToTheEnd():
                return -1;
            case Unreadable:
                throw _file.Refusal(
                    _line,
                    $"This is not {_reader.CurrentEncoding.WebName}. Save the file as UTF-8, or name its encoding, "
                        + "as in --encoding windows-1252."
                );
        }

        _lineLength++;
        if (_lineLength > MaxLineLength)
            throw _file.Refusal(_line, $"A line has at most {MaxLineLength:N0} characters.", ProblemCode.TooLarge);
        return next;
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            _reader.Dispose();
        base.Dispose(disposing);
    }

    /// <summary>By the byte-order mark or, since a header is ASCII, by where the zero bytes fall.</summary>
    private static string? Recognise(byte[] start) =>
        start switch
        {
            [0xEF, 0xBB, 0xBF, ..] => "utf-8",
            [0xFF, 0xFE, 0, 0] => "utf-32",
            [0, 0, 0xFE, 0xFF] => "utf-32BE",
            [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0] => "utf-16",
            [0xFE, 0xFF, ..] or [0, not 0, 0, not 0] => "utf-16BE",
            _ => null,
        };

    private static Encoding EncodingNamed(string name)
    {
        try
        {
            var marksUnreadable = new DecoderReplacementFallback($"{Unreadable}");
            return Encoding.GetEncoding(name, EncoderFallback.ExceptionFallback, marksUnreadable);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new CsvException(
                $"{Rules.Quote(name)} is not a known encoding. Try windows-1252, iso-8859-1 or macintosh."
            );
        }
    }

    private int StartLine()
    {
        _line++;
        _lineLength = 0;
        return '\n';
    }

    /// <summary>
    /// After a CR. A CR is a break, and so are CR LF and the CR CR LF that a second conversion leaves.
    /// </summary>
    private int ReadBreaks()
    {
        var returns = 1;
        for (; _reader.Peek() == '\r'; returns++)
            _reader.Read();
        if (_reader.Peek() != '\n')
            return returns;

        _reader.Read();
        return Math.Max(1, returns - 1);
    }

    private bool IsPaddingToTheEnd()
    {
        while (_reader.Peek() is '\u001A' or '\0')
            _reader.Read();
        return _reader.Peek() < 0;
    }
}
