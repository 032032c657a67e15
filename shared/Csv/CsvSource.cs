using System.Text;

namespace Tallyway.Csv;

/// <summary>A file's text, and what the user said about how to read it.</summary>
public sealed record CsvSource(string Name, string Text, char? DecimalMark = null)
{
    private const int MaxBytes = 128 << 20;

    static CsvSource() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    /// <summary>Is told of what the reader passes over.</summary>
    public Action<string>? Note { get; init; }

    public static char? MarkNamed(string? name) =>
        name switch
        {
            "point" => '.',
            "comma" => ',',
            _ => null,
        };

    public static CsvException Refusal(
        string file,
        int line,
        string reason,
        string code = ProblemCode.InvalidRequest
    ) => new($"{file}, line {line}: {reason} Nothing was applied.", code);

    public static CsvSource Open(string path, string? encoding = null, char? decimalMark = null)
    {
        if (path != "-" && !File.Exists(path))
            throw new CsvException($"There is no file {path}.");
        using var input = path == "-" ? Console.OpenStandardInput() : File.OpenRead(path);
        using var bytes = new MemoryStream();
        var buffer = new byte[1 << 16];
        for (int read; (read = input.Read(buffer)) > 0; bytes.Write(buffer, 0, read))
        {
            if (bytes.Length + read > MaxBytes)
                throw new CsvException($"{path} is larger than {MaxBytes >> 20} MB. Split it.", ProblemCode.TooLarge);
        }
        return Decode(path == "-" ? "standard input" : path, bytes.ToArray(), encoding) with
        {
            DecimalMark = decimalMark,
        };
    }

    public static CsvSource Decode(string name, byte[] bytes, string? encodingName = null)
    {
        if (bytes is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] or [0x1F, 0x8B, ..])
            throw new CsvException($"{name} is a spreadsheet or an archive. Save it as CSV.");
        var encoding = Strict(Recognise(bytes) ?? encodingName ?? "utf-8");
        try
        {
            // One kind of line break, so that a memo is the same whichever system saved it. Ctrl-Z ends some old
            // exports.
            var text = encoding.GetString(bytes).Replace("\r\r\n", "\n").Replace("\r\n", "\n").Replace('\r', '\n');
            return new CsvSource(name, text.TrimStart('\uFEFF').TrimEnd('\u001A', '\0'));
        }
        catch (DecoderFallbackException)
        {
            var lenient = Encoding
                .GetEncoding(
                    encoding.CodePage,
                    EncoderFallback.ReplacementFallback,
                    new DecoderReplacementFallback("\uFFFD")
                )
                .GetString(bytes);
            var line = lenient.AsSpan(0, Math.Max(0, lenient.IndexOf('\uFFFD'))).Count('\n') + 1;
            throw Refusal(
                name,
                line,
                $"This is not {encoding.WebName}. Save the file as UTF-8, or name its encoding, "
                    + "as in --encoding windows-1252."
            );
        }
    }

    public CsvException Refusal(int line, string reason, string code = ProblemCode.InvalidRequest) =>
        Refusal(Name, line, reason, code);

    /// <summary>By the byte-order mark or, since a header is ASCII, by where the zero bytes fall.</summary>
    private static string? Recognise(byte[] bytes) =>
        bytes switch
        {
            [0xEF, 0xBB, 0xBF, ..] => "utf-8",
            [0xFF, 0xFE, 0, 0, ..] => "utf-32",
            [0, 0, 0xFE, 0xFF, ..] => "utf-32BE",
            [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0, ..] => "utf-16",
            [0xFE, 0xFF, ..] or [0, not 0, 0, not 0, ..] => "utf-16BE",
            _ => null,
        };

    private static Encoding Strict(string name)
    {
        try
        {
            return Encoding.GetEncoding(name, EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new CsvException(
                $"{Rules.Quote(name)} is not a known encoding. Try windows-1252, iso-8859-1 or macintosh."
            );
        }
    }
}
