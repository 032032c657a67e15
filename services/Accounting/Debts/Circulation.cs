namespace Tallyway.Accounting.Debts;

/// <summary>
/// Lowers transfers until every account takes in what it gives out. From an account that gives too much, some path of
/// transfers leads to one that takes too much; lowering the shortest such path costs the least.
/// </summary>
internal sealed class Circulation
{
    private readonly Dictionary<string, Node> _nodes = [];
    private readonly List<Arc> _arcs = [];
    private readonly Queue<Node> _frontier = [];
    private int _searches;

    private Circulation(IEnumerable<Transfer> transfers)
    {
        foreach (var transfer in transfers)
        {
            var arc = new Arc(NodeOf(transfer.From), NodeOf(transfer.To)) { Amount = transfer.Amount };
            _arcs.Add(arc);
            arc.From.Leaving.Add(arc);
            arc.From.Surplus -= arc.Amount;
            arc.To.Surplus += arc.Amount;
        }
    }

    public static List<Transfer> Trim(IEnumerable<Transfer> transfers)
    {
        var circulation = new Circulation(transfers);
        foreach (var giver in circulation._nodes.Values)
        {
            while (giver.Surplus.Sign < 0)
                LowerPath(giver, circulation.NearestTaker(giver));
        }

        var left = circulation._arcs.Where(arc => !arc.Amount.IsZero);
        return [.. left.Select(arc => new Transfer(arc.From.Account, arc.To.Account, arc.Amount))];
    }

    private static void LowerPath(Node giver, Node taker)
    {
        var path = new List<Arc>();
        for (var node = taker; node != giver; node = path[^1].From)
            path.Add(node.ReachedBy!);

        var imbalance = Amount.Min(Amount.Clamp(-giver.Surplus), Amount.Clamp(taker.Surplus));
        var cut = Amount.Min(imbalance, path.Min(arc => arc.Amount));
        foreach (var arc in path)
            arc.Amount -= cut;
        giver.Surplus += cut;
        taker.Surplus -= cut;
    }

    private Node NearestTaker(Node giver)
    {
        _frontier.Clear();
        _searches++;
        giver.Search = _searches;
        for (var node = giver; ; node = _frontier.Dequeue())
        {
            foreach (var arc in node.Leaving)
            {
                if (arc.To.Search == _searches || arc.Amount.IsZero)
                    continue;
                arc.To.Search = _searches;
                arc.To.ReachedBy = arc;
                if (arc.To.Surplus.Sign > 0)
                    return arc.To;
                _frontier.Enqueue(arc.To);
            }
        }
    }

    private Node NodeOf(string account)
    {
        if (!_nodes.TryGetValue(account, out var node))
        {
            node = new Node(account);
            _nodes[account] = node;
        }
        return node;
    }

    private sealed class Node(string account)
    {
        public string Account => account;

        public List<Arc> Leaving { get; } = [];

        public Balance Surplus { get; set; }

        /// <summary>The last search that came here, and by which arc.</summary>
        public int Search { get; set; }

        public Arc? ReachedBy { get; set; }
    }

    private sealed class Arc(Node from, Node to)
    {
        public Node From => from;

        public Node To => to;

        public Amount Amount { get; set; }
    }
}
