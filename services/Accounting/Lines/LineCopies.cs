namespace Tallyway.Accounting.Lines;

/// <summary>
/// Keeps the lines as they stood when an export began, so that its pages add up while payments go on. Lines are
/// immutable, so a copy holds only references. None is stored.
/// </summary>
internal sealed class LineCopies(LineBook lines)
{
    private const int LinesPerPage = 5_000;
    private const int MaxCopies = 4;
    private static readonly TimeSpan KeptFor = TimeSpan.FromMinutes(2);

    private readonly Dictionary<long, (List<Line> Lines, DateTimeOffset LastRead)> _copies = [];

    public Decision Page(ExportLines export, long presentVersion, DateTimeOffset now)
    {
        foreach (var (unread, _) in _copies.Where(copy => now - copy.Value.LastRead > KeptFor).ToList())
            _copies.Remove(unread);

        var version = export.Version ?? presentVersion;
        var isKept = _copies.TryGetValue(version, out var kept);
        if (!isKept && export.Version is not null)
            return Decision.Refuse(ProblemCode.Unavailable, "The export was interrupted. Start it again.");

        var all = isKept ? kept.Lines : [.. lines.All];
        if (all.Count > LinesPerPage)
            Keep(version, all, now);

        var end = Math.Min(all.Count, export.After + LinesPerPage);
        return Decision.Reply(new LinePage(version, all[export.After..end], end < all.Count ? end : null));
    }

    private void Keep(long version, List<Line> copy, DateTimeOffset now)
    {
        _copies[version] = (copy, now);
        if (_copies.Count > MaxCopies)
            _copies.Remove(_copies.MinBy(other => other.Value.LastRead).Key);
    }
}
