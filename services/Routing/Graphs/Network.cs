using System.Numerics;
using Tallyway.Routing.Clearing;

namespace Tallyway.Routing.Graphs;

/// <summary>
/// Routing's mirror of one ledger, joined to what other hubs announce. It keeps each arc's room twice: as the ledger's
/// events have it, and as it will be once the routes that were handed out are booked.
/// </summary>
internal sealed class Network
{
    private readonly Dictionary<string, int> _nodes = [];
    private readonly ArcIndex _arcs = new();

    /// <summary>For the few arcs of lines with a channel: the tail's collateral, and the line's reserve.</summary>
    private readonly Dictionary<int, (Amount Collateral, Amount Reserve)> _backed = [];
    private readonly Adjacency _edges = new();
    private readonly Adjacency _through = new();
    private readonly Rooms _booked = new();
    private readonly Rooms _expected = new();
    private readonly FeeTable _fees = new();
    private string[] _names = [];
    private bool[] _disabled = [];
    private int[] _head = [];
    private ArcFlags[] _flags = [];
    private Amount[] _credit = [];
    private Balance[] _held = [];

    public int ArcCount { get; private set; }

    /// <summary>Some line leads to another hub, or lies on one.</summary>
    public bool ReachesOut { get; private set; }

    public Graph Booked =>
        new(_nodes.Count, ArcCount, _names, _edges, _through, _disabled, _arcs, _head, _flags, _booked)
        {
            Fees = _fees.IsEmpty ? null : _fees,
        };

    public Graph Expected => Booked with { Room = _expected };

    /// <summary>The other hubs that have an account in it.</summary>
    public IEnumerable<string> Hubs => _nodes.Keys.Select(Names.HubOf).OfType<string>().Distinct();

    public IEnumerable<string> DisabledAccounts => _nodes.Where(node => _disabled[node.Value]).Select(node => node.Key);

    /// <summary>The node of an account, or -1 if it has never had a line.</summary>
    public int NodeOf(string account) => _nodes.GetValueOrDefault(account, -1);

    /// <summary>An arc of a line, or a negative number if there has never been such a line.</summary>
    public int FindArc(LineId line) => _arcs.Find(NodeOf(line.First), NodeOf(line.Second));

    /// <summary>Fills an empty network.</summary>
    public void Restore(IEnumerable<Line> lines)
    {
        _arcs.Reserve(lines.TryGetNonEnumeratedCount(out var count) ? count : 0);
        foreach (var line in lines)
            Put(line);
    }

    /// <summary>Returns the arc from the line's first side to its peer.</summary>
    /// <param name="marks">What else is known of it, such as that it is only announced.</param>
    public int Put(Line line, ArcFlags marks = ArcFlags.Closed)
    {
        var arc = ArcOf(AddNode(line.Me.Account), AddNode(line.Peer.Account));
        if (Names.IsRemote(line.Me.Account) || Names.IsRemote(line.Peer.Account))
            marks |= ArcFlags.Remote;
        if (line.Me.Withheld || line.Peer.Withheld)
            marks |= ArcFlags.Withheld;
        if (line.IsPaused)
            marks |= ArcFlags.Paused;

        // The ledger knows nothing of links, so a line of ours stays as down as it was.
        if (!marks.HasFlag(ArcFlags.Announced))
            marks |= _flags[arc] & ArcFlags.Down;

        ReachesOut |= marks.HasFlag(ArcFlags.Remote);
        Set(arc, line.Me, line.Peer, line.SendRoom, line.Reserve, marks);
        Set(arc ^ 1, line.Peer, line.Me, line.ReceiveRoom, line.Reserve, marks);
        return arc;
    }

    /// <summary>The arcs stay, for the day that the line is opened again.</summary>
    public int Close(string account, string peer)
    {
        var arc = Put(Line.Empty(account, peer));
        _flags[arc] = ArcFlags.Closed;
        _flags[arc ^ 1] = ArcFlags.Closed;
        return arc;
    }

    /// <summary>False if it was so already.</summary>
    public bool SetDown(int arc, bool down)
    {
        if (_flags[arc].HasFlag(ArcFlags.Down) == down)
            return false;
        _flags[arc] ^= ArcFlags.Down;
        _flags[arc ^ 1] ^= ArcFlags.Down;
        return true;
    }

    public int SetDisabled(string account, bool disabled)
    {
        var node = AddNode(account);
        _disabled[node] = disabled;
        return node;
    }

    /// <summary>Returns the arc that the money crossed.</summary>
    public int Book(Transfer transfer)
    {
        var arc = ArcOf(_nodes[transfer.From], _nodes[transfer.To]);
        Move(_booked, arc, transfer.Amount.BaseUnits);
        Move(_expected, arc, transfer.Amount.BaseUnits);
        return arc;
    }

    /// <param name="sign">1 to hold the amount, and -1 to free it.</param>
    public int Hold(Transfer transfer, int sign)
    {
        var arc = ArcOf(_nodes[transfer.From], _nodes[transfer.To]);
        var more = transfer.Amount.BaseUnits * sign;
        _held[arc] += new Balance(more);
        _booked[arc] -= more;
        _expected[arc] -= more;
        return arc;
    }

    /// <summary>Whether the arc's tail owes its head more than its collateral.</summary>
    public bool IsInDebt(int arc) => _booked[arc] < _credit[arc].BaseUnits;

    public void Expect(IEnumerable<PaymentPath> paths) => MoveExpected(paths, backwards: false);

    public void Unexpect(IEnumerable<PaymentPath> paths) => MoveExpected(paths, backwards: true);

    /// <summary>
    /// The ledger's open lines as of now, worked out only when they are read. Routing does not track who accepts
    /// credit.
    /// </summary>
    public IEnumerable<Line> CopyLines()
    {
        var graph = Booked.Freeze();
        var credit = _credit[..ArcCount];
        var held = _held[..ArcCount];
        var backed = _backed.ToDictionary();
        return Enumerable
            .Range(0, graph.ArcCount / 2)
            .Select(number => number * 2)
            .Where(graph.IsOwnLine)
            .Select(LineOf);

        // The room is the limit and the balance, less what is held. This solves that for the balance.
        Line LineOf(int arc)
        {
            var (collateral, reserve) = backed.GetValueOrDefault(arc);
            var balance =
                new Balance(graph.Room[arc]) - LineState.LimitOf(credit[arc], collateral, reserve) + held[arc];
            return new Line(SideAtHead(arc ^ 1), SideAtHead(arc), balance)
            {
                Reserve = reserve,
                IsPaused = graph.Flags[arc].HasFlag(ArcFlags.Paused),
            };
        }

        LineSide SideAtHead(int arc) =>
            new(graph.NameOfHead(arc), credit[arc], graph.Flags[arc].HasFlag(ArcFlags.HeadForwards))
            {
                Held = held[arc ^ 1],
                Collateral = backed.GetValueOrDefault(arc ^ 1).Collateral,
                Fee = graph.FeeOf(arc ^ 1),
                Withheld = graph.Flags[arc].HasFlag(ArcFlags.Withheld),
            };
    }

    /// <summary>The debts as of now, worked out only when they are asked for.</summary>
    public Func<Debts> CopyDebts()
    {
        var graph = Booked.Freeze();
        var credit = _credit[..ArcCount];

        // What either side's collateral covers is no debt.
        foreach (var (arc, (collateral, reserve)) in _backed)
        {
            var addedByOwn = LineState.LimitOf(credit[arc], collateral, reserve) - credit[arc];
            var coveredByOther = _backed[arc ^ 1].Collateral;
            graph.Room[arc] -= (addedByOwn + coveredByOther).BaseUnits;
        }
        return () => new Debts(graph, credit);
    }

    private static void Move(Rooms room, int arc, BigInteger amount)
    {
        room[arc] -= amount;
        room[arc ^ 1] += amount;
    }

    private void MoveExpected(IEnumerable<PaymentPath> paths, bool backwards)
    {
        foreach (var hop in paths.SelectMany(path => path.Hops()))
        {
            var arc = _arcs.Find(_nodes[hop.From], _nodes[hop.To]);
            Move(_expected, backwards ? arc ^ 1 : arc, hop.Amount.BaseUnits);
        }
    }

    private void Set(int arc, LineSide tail, LineSide head, Balance room, Amount reserve, ArcFlags marks)
    {
        _flags[arc] =
            marks
            | ArcFlags.Open
            | (tail.Forwards ? ArcFlags.TailForwards : 0)
            | (head.Forwards ? ArcFlags.HeadForwards : 0)
            | (tail.Fee == default ? 0 : ArcFlags.Charges);
        _credit[arc] = head.Granted;
        _held[arc] = tail.Held;
        _expected[arc] =
            _expected[arc] == _booked[arc] ? room.BaseUnits : _expected[arc] - _booked[arc] + room.BaseUnits;
        _booked[arc] = room.BaseUnits;
        if (tail.Collateral.IsZero && head.Collateral.IsZero && reserve.IsZero)
            _backed.Remove(arc);
        else
            _backed[arc] = (tail.Collateral, reserve);
        _fees.Set(arc, tail.Fee);
    }

    private int AddNode(string account)
    {
        if (_nodes.TryGetValue(account, out var node))
            return node;
        node = _nodes.Count;
        _nodes[account] = node;
        Arrays.Grow(ref _names, node + 1);
        Arrays.Grow(ref _disabled, node + 1);
        _edges.AddNode(node);
        _through.AddNode(node);
        _names[node] = account;
        return node;
    }

    private int ArcOf(int from, int to)
    {
        var known = _arcs.Find(from, to);
        if (known >= 0)
            return known;
        var arc = ArcCount;
        _arcs.Add(from, to, arc);
        ArcCount += 2;
        Arrays.Grow(ref _head, ArcCount);
        Arrays.Grow(ref _flags, ArcCount);
        Arrays.Grow(ref _credit, ArcCount);
        Arrays.Grow(ref _held, ArcCount);
        _booked.Grow(ArcCount);
        _expected.Grow(ArcCount);
        AddEdge(from, new Edge(arc, to));
        AddEdge(to, new Edge(arc ^ 1, from));
        return arc;
    }

    private void AddEdge(int node, Edge edge)
    {
        _head[edge.Arc] = edge.Node;
        _edges.Add(node, edge);

        // From its second line on, a node can be passed through, also by way of its first.
        var edges = _edges[node];
        if (edges.Length == 1)
            return;
        var newWaysThrough = edges.Length == 2 ? edges : edges[^1..];
        foreach (var (arc, neighbour) in newWaysThrough)
            _through.Add(neighbour, new Edge(arc ^ 1, node));
    }
}
