using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// Follows the journals of a core's sources, so that the core sees each event once and in order. It drops repeats, and
/// asks for a replay after a gap or a silence.
/// </summary>
/// <param name="positions">How far each source had been observed when the core was loaded.</param>
internal sealed class FeedSubscriber(
    Address self,
    IReadOnlyList<Source> sources,
    IReadOnlyDictionary<string, long> positions
)
{
    private readonly Dictionary<Address, Cursor> _cursors = sources.ToDictionary(
        source => source.Journal,
        source => new Cursor(source) { Position = positions.GetValueOrDefault(source.Journal.ToString()) }
    );

    public IReadOnlyCollection<Address> Journals => _cursors.Keys;

    public IReadOnlyDictionary<string, long> Positions =>
        _cursors.ToDictionary(cursor => cursor.Key.ToString(), cursor => cursor.Value.Position);

    public long Behind => _cursors.Values.Sum(cursor => Math.Max(0, cursor.KnownHead - cursor.Position));

    public bool Follows(Address journal) => _cursors.ContainsKey(journal);

    public long PositionIn(Address journal) => _cursors[journal].Position;

    /// <summary>Those events of a feed that come next, if any.</summary>
    public IEnumerable<Recorded> Accept(Feed feed, BatchResult result)
    {
        if (!_cursors.TryGetValue(feed.Source, out var cursor))
            return [];

        // An earlier feed was lost. Taking this one would skip its events.
        var position = cursor.Position;
        if (feed.After > position)
        {
            AskForReplay(cursor, result);
            return [];
        }

        // An empty feed that starts at our position is no repeat. It is the answer that we have caught up.
        var hasNews = feed.Through > position;
        var confirmsPosition = feed.After == position && feed.Through == position;
        if (!hasNews && !confirmsPosition)
            return [];

        cursor.Position = feed.Through;
        cursor.AwaitsReplay = false;
        cursor.HasAdvanced |= hasNews;
        cursor.KnownHead = Math.Max(cursor.KnownHead, feed.Through + feed.Behind);
        if (feed.Behind > 0)
            AskForReplay(cursor, result);
        return feed.Events.Where(recorded => recorded.Version > position);
    }

    /// <summary>Takes a source's answer to a probe.</summary>
    public void Learn(Head head, BatchResult result)
    {
        if (!_cursors.TryGetValue(head.Source, out var cursor))
            return;
        cursor.KnownHead = head.Version;

        // A source sends its events before it answers a probe, so being behind now means that some were lost.
        if (cursor.Position < head.Version || !head.Pushing)
            AskForReplay(cursor, result);
    }

    /// <summary>
    /// Probes each quiet source. Its last feed may have been lost, or it may have restarted and forgotten us.
    /// </summary>
    public void Tick(BatchResult result)
    {
        foreach (var cursor in _cursors.Values)
        {
            if (!cursor.HasAdvanced)
            {
                cursor.AwaitsReplay = false;
                result.Send(cursor.Source.Journal, new Probe(self, Barrier: Guid.Empty));
            }

            cursor.HasAdvanced = false;
        }
    }

    private void AskForReplay(Cursor cursor, BatchResult result)
    {
        if (cursor.AwaitsReplay)
            return;
        cursor.AwaitsReplay = true;

        var only = cursor.Source.Only.Select(type => Wire.Names[type]).ToList();
        result.Send(cursor.Source.Journal, new Follow(self, cursor.Position, only.Count > 0 ? only : null));
    }

    private sealed record Cursor(Source Source)
    {
        /// <summary>The version of the last event that has been observed.</summary>
        public long Position { get; set; }

        /// <summary>The last version that the source is known to have.</summary>
        public long KnownHead { get; set; }

        /// <summary>A replay is on its way, so further gaps need no further request.</summary>
        public bool AwaitsReplay { get; set; }

        /// <summary>The position has moved since the last tick.</summary>
        public bool HasAdvanced { get; set; }
    }
}
