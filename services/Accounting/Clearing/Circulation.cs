namespace Tallyway.Accounting.Clearing;

/// <summary>
/// Lowers transfers until every account takes in what it gives out. From an account that gives too much, some path of
/// transfers leads to one that takes too much; lowering the shortest such path costs the least.
/// </summary>
internal sealed class Circulation
{
    private readonly Dictionary<string, Node> _nodes = [];
    private readonly List<Leg> _legs;
    private readonly Queue<Node> _frontier = [];
    private int _searches;

    private Circulation(IEnumerable<Transfer> transfers)
    {
        _legs =
        [
            .. transfers.Select(transfer => new Leg(NodeOf(transfer.From), NodeOf(transfer.To))
            {
                Amount = transfer.Amount,
            }),
        ];
        foreach (var leg in _legs)
        {
            leg.From.Leaving.Add(leg);
            leg.From.Surplus -= leg.Amount;
            leg.To.Surplus += leg.Amount;
        }
    }

    public static List<Transfer> Trim(IEnumerable<Transfer> transfers)
    {
        var circulation = new Circulation(transfers);
        foreach (var giver in circulation._nodes.Values)
        {
            while (giver.Surplus.Sign < 0)
                Lower(giver, circulation.NearestTaker(giver));
        }
        return
        [
            .. circulation
                ._legs.Where(leg => !leg.Amount.IsZero)
                .Select(leg => new Transfer(leg.From.Account, leg.To.Account, leg.Amount)),
        ];
    }

    private static void Lower(Node giver, Node taker)
    {
        var path = new List<Leg>();
        for (var node = taker; node != giver; node = path[^1].From)
            path.Add(node.ReachedBy!);
        var cut = path.Aggregate(Amount.Min(Amount.Clamp(-giver.Surplus), Amount.Clamp(taker.Surplus)), (least, leg) =>
            Amount.Min(least, leg.Amount)
        );
        path.ForEach(leg => leg.Amount -= cut);
        (giver.Surplus, taker.Surplus) = (giver.Surplus + cut, taker.Surplus - cut);
    }

    private Node NearestTaker(Node giver)
    {
        _frontier.Clear();
        giver.Search = ++_searches;
        for (var node = giver; ; node = _frontier.Dequeue())
        {
            foreach (var leg in node.Leaving)
            {
                if (leg.To.Search == _searches || leg.Amount.IsZero)
                    continue;
                (leg.To.Search, leg.To.ReachedBy) = (_searches, leg);
                if (leg.To.Surplus.Sign > 0)
                    return leg.To;
                _frontier.Enqueue(leg.To);
            }
        }
    }

    private Node NodeOf(string account) => _nodes.GetValueOrDefault(account) ?? (_nodes[account] = new Node(account));

    private sealed class Node(string account)
    {
        public string Account => account;

        public List<Leg> Leaving { get; } = [];

        public Balance Surplus { get; set; }

        /// <summary>The last search that came here, and by which leg.</summary>
        public int Search { get; set; }

        public Leg? ReachedBy { get; set; }
    }

    private sealed class Leg(Node from, Node to)
    {
        public Node From => from;

        public Node To => to;

        public Amount Amount { get; set; }
    }
}
