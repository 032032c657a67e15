namespace Tallyway.Csv;

/// <summary>A file of text or a workbook. It is read as a stream, more than once, and never held as text.</summary>
public sealed class InputFile : IDisposable
{
    private const int MaxBytes = 256 << 20;

    private readonly Stream _bytes;
    private readonly HashSet<string> _noted = [];

    /// <param name="bytes">It must be able to seek.</param>
    public InputFile(string name, Stream bytes, ReadingOptions? options = null)
    {
        Name = name;
        Options = options ?? new ReadingOptions();
        _bytes = bytes;
    }

    public string Name { get; }

    public ReadingOptions Options { get; }

    /// <param name="path">A dash stands for standard input.</param>
    public static InputFile Open(string path, ReadingOptions? options = null)
    {
        if (path != "-" && !File.Exists(path))
            throw new CsvException($"There is no file {path}.");

        var name = path == "-" ? "standard input" : path;
        var input = path == "-" ? Console.OpenStandardInput() : File.OpenRead(path);
        var bytes = input.CanSeek ? input : Spool(input);
        if (bytes.Length <= MaxBytes)
            return new InputFile(name, bytes, options);

        bytes.Dispose();
        throw new CsvException($"{name} is larger than {MaxBytes >> 20} MB. Split it.", ProblemCode.TooLarge);
    }

    public static CsvException Refusal(
        string file,
        int line,
        string reason,
        string code = ProblemCode.InvalidRequest
    ) => new($"{file}, line {line}: {reason} Nothing was applied.", code);

    public CsvException Refusal(int line, string reason, string code = ProblemCode.InvalidRequest) =>
        Refusal(Name, line, reason, code);

    public void Dispose() => _bytes.Dispose();

    /// <summary>Tells the user once, however often the file is read.</summary>
    internal void Note(string text)
    {
        const int mostNotes = 20;
        if (_noted.Count < mostNotes && _noted.Add(text))
            Options.Note?.Invoke($"{Name}: {text}");
    }

    /// <summary>The stream stays this file's, so its reader must leave it open.</summary>
    internal Stream Rewind()
    {
        _bytes.Position = 0;
        return _bytes;
    }

    internal byte[] FirstBytes()
    {
        var start = new byte[4];
        return start[..Rewind().ReadAtLeast(start, start.Length, throwOnEndOfStream: false)];
    }

    /// <summary>Copies a pipe, and stops soon after the limit.</summary>
    private static MemoryStream Spool(Stream pipe)
    {
        using (pipe)
        {
            var copy = new MemoryStream();
            var buffer = new byte[1 << 16];
            for (var read = pipe.Read(buffer); read > 0; read = pipe.Read(buffer))
            {
                // One byte past the limit is enough to refuse it by.
                copy.Write(buffer, 0, (int)Math.Min(read, MaxBytes + 1 - copy.Length));
                if (copy.Length > MaxBytes)
                    break;
            }
            return copy;
        }
    }
}
