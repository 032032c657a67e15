using System.Text;
using System.Text.RegularExpressions;

namespace Tallyway.Tally.Geo;

/// <summary>A whole line, or the start of something that must be refused and why.</summary>
internal sealed record Piece(string Text, string? Fault = null);

/// <summary>
/// Cuts the bytes of a pipe into commands, in constant memory. A writer may stop in the middle of a line, and the next
/// writer's command then follows without a line feed. So a UUID with a command's name after it also starts a command.
/// </summary>
internal sealed partial class CommandSplitter
{
    public const int MaxLine = 8_192;

    private readonly byte[] _line = new byte[2 * MaxLine];
    private int _length;

    /// <summary>
    /// The line has been refused for its length. Only its end is kept, since a new command may begin there.
    /// </summary>
    private bool _overlong;

    public List<Piece> Take(ReadOnlySpan<byte> bytes)
    {
        var pieces = new List<Piece>();
        foreach (var next in bytes)
        {
            if (next == '\n')
            {
                EndLine(pieces);
                continue;
            }
            if (_length == _line.Length)
            {
                if (!_overlong)
                    pieces.Add(TooLong(Encoding.Latin1.GetString(_line)));
                _line.AsSpan(MaxLine).CopyTo(_line);
                _length = MaxLine;
                _overlong = true;
            }
            _line[_length++] = next;
        }
        return pieces;
    }

    private static Piece TooLong(string text) => new(text[..64], $"A command has at most {MaxLine} bytes.");

    [GeneratedRegex("[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}\t[A-Z]+:", RegexOptions.RightToLeft)]
    private static partial Regex Start();

    private void EndLine(List<Piece> pieces)
    {
        var text = Encoding.Latin1.GetString(_line, 0, _length).TrimEnd('\r');
        var withoutMatch = _overlong ? text.Length : 0;
        var start = Start().Match(text) is { Success: true } last ? last.Index : withoutMatch;
        if (!_overlong && !string.IsNullOrWhiteSpace(text[..start]))
            pieces.Add(new Piece(text[..start], "The line has no end."));
        var command = text[start..];
        if (!string.IsNullOrWhiteSpace(command))
            pieces.Add(command.Length > MaxLine ? TooLong(command) : new Piece(command));
        _length = 0;
        _overlong = false;
    }
}
