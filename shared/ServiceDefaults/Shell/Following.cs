using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// The reading end of feeds. It drops repeats, asks for a replay after a gap or a silence, and holds each <see cref="IFresh"/>
/// letter behind a barrier: it asks every source how far it has got, and lets the letter through on reaching those versions.
/// </summary>
/// <param name="incarnation">Differs with each start, so that an answer to a predecessor's probe opens no barrier here.</param>
internal sealed class Following(
    Address self,
    IReadOnlyList<Source> sources,
    IReadOnlyDictionary<string, long> positions,
    Guid incarnation
)
{
    private const int MaxHeld = 20_000;
    private static readonly TimeSpan MaxHold = TimeSpan.FromMinutes(2);

    private readonly Dictionary<Address, Reader> _readers = sources.ToDictionary(
        source => source.Journal,
        source => new Reader(source) { Position = positions.GetValueOrDefault(source.Journal.ToString()) }
    );

    private readonly List<Barrier> _barriers = [];
    private List<Letter> _unprobed = [];
    private int _held;
    private long _probes;

    public IReadOnlyDictionary<string, long> Positions =>
        _readers.ToDictionary(reader => reader.Key.ToString(), reader => reader.Value.Position);

    public long Behind => _readers.Values.Sum(reader => Math.Max(0, reader.Head - reader.Position));

    public IEnumerable<Letter> HeldCommands => _barriers.SelectMany(barrier => barrier.Commands);

    /// <summary>The events of a feed that come next, if any.</summary>
    public IEnumerable<Recorded> Accept(Feed feed, Turn turn)
    {
        if (!_readers.TryGetValue(feed.Source, out var reader))
            return [];
        var position = reader.Position;
        if (feed.After > position)
        {
            Ask(reader, turn);
            return [];
        }
        if (feed.Through < position || (feed.Through == position && feed.After < position))
            return [];

        (reader.Position, reader.Asked, reader.Advanced) = (
            feed.Through,
            false,
            reader.Advanced || feed.Through > position
        );
        reader.Head = Math.Max(reader.Head, feed.Through + feed.Behind);
        if (feed.Behind > 0)
            Ask(reader, turn);
        return feed.Events.Where(recorded => recorded.Version > position);
    }

    public void Hold(Letter letter, Turn turn)
    {
        if (_held >= MaxHeld)
        {
            turn.Answer(letter, ShellProblem.Overloaded);
            return;
        }
        _unprobed.Add(letter);
        _held++;
    }

    /// <summary>Puts the letters held in this turn behind one barrier.</summary>
    public void ProbeForHeld(DateTimeOffset now, Turn turn)
    {
        if (_unprobed.Count == 0)
            return;
        var barrier = new Barrier(Wire.IdOf($"{incarnation}/{++_probes}"), _unprobed, now + MaxHold);
        _unprobed = [];
        _barriers.Add(barrier);
        Probe(barrier, turn);
    }

    public void Learn(Head head, Turn turn)
    {
        if (!_readers.TryGetValue(head.Source, out var reader))
            return;
        reader.Head = head.Version;
        _barriers.Find(barrier => barrier.Id == head.Barrier)?.Heads.TryAdd(head.Source, head.Version);

        // A source sends its events before it answers a probe, so being behind now means that some were missed.
        if (reader.Position < head.Version || !head.Pushing)
            Ask(reader, turn);
    }

    /// <summary>The held letters whose barrier has been reached. Reaching one also opens those that were raised before it.</summary>
    public IReadOnlyList<Letter> TakeFresh()
    {
        var reached = _barriers.Count == 0 ? -1 : _barriers.FindLastIndex(IsReached);
        return reached < 0 ? [] : Remove(reached + 1);
    }

    public List<Letter> TakeHeld() => Remove(_barriers.Count);

    public void Tick(DateTimeOffset now, Turn turn)
    {
        foreach (var reader in _readers.Values)
        {
            // A source may be quiet because its last feed was lost, or because it restarted and forgot us.
            if (!reader.Advanced)
            {
                reader.Asked = false;
                turn.Send(reader.Source.Journal, new Probe(self, Barrier: Guid.Empty));
            }
            reader.Advanced = false;
        }
        foreach (var letter in Remove(_barriers.FindLastIndex(barrier => barrier.Expires < now) + 1))
            turn.Answer(letter, ShellProblem.Unavailable);
        if (_barriers is [.., var newest])
            Probe(newest, turn);
    }

    private bool IsReached(Barrier barrier) =>
        barrier.Heads.Count == _readers.Count && barrier.Heads.All(head => _readers[head.Key].Position >= head.Value);

    private List<Letter> Remove(int barriers)
    {
        var letters = _barriers.Take(barriers).SelectMany(barrier => barrier.Letters).ToList();
        _barriers.RemoveRange(0, barriers);
        _held -= letters.Count;
        return letters;
    }

    private void Probe(Barrier barrier, Turn turn)
    {
        foreach (var source in _readers.Keys.Where(source => !barrier.Heads.ContainsKey(source)))
            turn.Send(source, new Probe(self, barrier.Id));
    }

    private void Ask(Reader reader, Turn turn)
    {
        if (reader.Asked)
            return;
        reader.Asked = true;
        var only = reader.Source.Only.Select(type => Wire.Names[type]).ToList();
        turn.Send(reader.Source.Journal, new Follow(self, reader.Position, only.Count > 0 ? only : null));
    }

    private sealed record Reader(Source Source)
    {
        public long Position { get; set; }

        /// <summary>The last version that the source is known to have.</summary>
        public long Head { get; set; }

        /// <summary>A replay is on its way, so further gaps need no further request.</summary>
        public bool Asked { get; set; }

        /// <summary>The position has moved since the last tick.</summary>
        public bool Advanced { get; set; }
    }

    private sealed record Barrier(Guid Id, List<Letter> Letters, DateTimeOffset Expires)
    {
        public Dictionary<Address, long> Heads { get; } = [];

        public List<Letter> Commands { get; } = Letters.FindAll(letter => letter.Body is IKeyed);
    }
}
