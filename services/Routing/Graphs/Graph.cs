using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace Tallyway.Routing.Graphs;

/// <summary>
/// What a search sees. Accounts are nodes. A line is two arcs, numbered 2n and 2n+1, so <c>arc ^ 1</c> is the way back.
/// The arrays may be longer than the counts.
/// </summary>
/// <param name="Edges">The arcs that leave each node.</param>
/// <param name="Through">
/// Of those, the ones to a node with a further line. Most accounts have just one, and lead nowhere.
/// </param>
internal sealed record Graph(
    int NodeCount,
    int ArcCount,
    string[] Names,
    Adjacency Edges,
    Adjacency Through,
    bool[] Disabled,
    ArcIndex Arcs,
    int[] Head,
    ArcFlags[] Flags,
    Rooms Room
)
{
    /// <summary>
    /// What the tail of each arc charges for sending another's payment along it. Null if nobody charges anything.
    /// </summary>
    public FeeTable? Fees { get; init; }

    /// <summary>Arcs with any of these flags are left out.</summary>
    public ArcFlags Avoid { get; init; }

    public int TailOf(int arc) => Head[arc ^ 1];

    /// <summary>Negative if there is none. A frozen graph shares its index with the live one, which has more.</summary>
    public int FindArc(int from, int to)
    {
        var arc = Arcs.Find(from, to);
        return arc < ArcCount ? arc : -1;
    }

    public string NameOfHead(int arc) => Names[Head[arc]];

    public string NameOfTail(int arc) => Names[Head[arc ^ 1]];

    public bool HasDisabledEnd(int arc) => Disabled[Head[arc]] || Disabled[Head[arc ^ 1]];

    public Fee FeeOf(int arc) => Fees?[arc] ?? default;

    /// <summary>It is open, and in this hub's ledger.</summary>
    public bool IsOwnLine(int arc) => (Flags[arc] & (ArcFlags.Open | ArcFlags.Announced)) == ArcFlags.Open;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsPassable(int arc, int from, int to, int source, int target)
    {
        var needed =
            ArcFlags.Open | (from == source ? 0 : ArcFlags.TailForwards) | (to == target ? 0 : ArcFlags.HeadForwards);

        // A payer charges itself nothing.
        var avoided = ArcFlags.Paused | (from == source ? Avoid & ~ArcFlags.Charges : Avoid);
        return (Flags[arc] & (needed | avoided)) == needed && !Disabled[from] && !Disabled[to];
    }

    /// <summary>The same with some lines closed. A negative arc stands for a line that does not exist.</summary>
    public Graph Without(IEnumerable<int> arcs)
    {
        var flags = Flags[..ArcCount];
        foreach (var arc in arcs.Where(arc => arc >= 0))
        {
            flags[arc] = ArcFlags.Closed;
            flags[arc ^ 1] = ArcFlags.Closed;
        }
        return this with { Flags = flags };
    }

    /// <summary>The same with all other arcs closed.</summary>
    public Graph WithOnly(IEnumerable<int> arcs)
    {
        var flags = new ArcFlags[ArcCount];
        foreach (var arc in arcs.Where(arc => arc >= 0))
            flags[arc] = Flags[arc];
        return this with { Flags = flags };
    }

    /// <summary>A graph that later changes do not reach. What is only ever appended to is shared.</summary>
    public Graph Freeze() =>
        this with
        {
            Edges = Edges.Copy(NodeCount),
            Through = Through.Copy(NodeCount),
            Disabled = Disabled[..NodeCount],
            Flags = Flags[..ArcCount],
            Room = Room.Copy(ArcCount),
            Fees = Fees?.Copy(),
        };
}

/// <summary>Finds the arc from one node to another. Frozen graphs read it while it grows.</summary>
internal sealed class ArcIndex
{
    private ConcurrentDictionary<(int Low, int High), int> _upwards = [];

    /// <summary>For an empty index. Each time that it grows, it allocates every entry again.</summary>
    public void Reserve(int lines) => _upwards = new(concurrencyLevel: 1, capacity: lines);

    /// <summary>Negative if there is none.</summary>
    public int Find(int from, int to) =>
        from < to ? _upwards.GetValueOrDefault((from, to), -1) : _upwards.GetValueOrDefault((to, from), -1) ^ 1;

    public void Add(int from, int to, int arc)
    {
        if (from < to)
            _upwards[(from, to)] = arc;
        else
            _upwards[(to, from)] = arc ^ 1;
    }
}

[Flags]
internal enum ArcFlags : ushort
{
    Closed = 0,
    Open = 1,

    /// <summary>The account that the arc leaves lets other people's payments out this way.</summary>
    TailForwards = 2,

    /// <summary>The account that the arc enters lets other people's payments in this way.</summary>
    HeadForwards = 4,

    /// <summary>One of its accounts is on another hub, or both are.</summary>
    Remote = 8,

    /// <summary>Both are, so it is known only from an announcement.</summary>
    Announced = 16,

    /// <summary>The link between its two hubs is down.</summary>
    Down = 32,
    Withheld = 64,

    /// <summary>Its channel is being withdrawn from or closed.</summary>
    Paused = 128,

    /// <summary>The account that the arc leaves has set a fee on it.</summary>
    Charges = 256,
}
