using System.Numerics;
using Tallyway.Routing.Flows;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Fees;

/// <summary>
/// A plan that grows path by path, and always fits the lines and the budget with its fees, to the base unit. It borrows
/// the room that it uses from the graph until it is disposed, so searches see what is left.
/// </summary>
internal sealed class PricedFlow(Goal goal, Effort effort) : IDisposable
{
    /// <summary>The steps of <see cref="Effort"/> that it takes to price one hop.</summary>
    private const int HopCost = 50;

    private static readonly EqualityComparer<int[]> SameArcs = EqualityComparer<int[]>.Create(
        (one, other) => one.AsSpan().SequenceEqual(other),
        arcs => arcs.Aggregate(0, HashCode.Combine)
    );

    private readonly RoomLoan _loan = new(goal.Ends.Graph);
    private readonly OrderedDictionary<int[], ArcPath> _paths = new(SameArcs);
    private readonly Dictionary<int, BigInteger> _carried = [];
    private BigInteger _delivered;
    private BigInteger _fees;

    public List<ArcPath> Paths => [.. _paths.Values.OrderByDescending(path => path.Amount)];

    /// <summary>What is still to be delivered, as far as the debit reaches.</summary>
    public BigInteger Wanted => BigInteger.Min(goal.Amount, goal.Budget.Debit.BaseUnits - _fees) - _delivered;

    public bool CanGrow => Wanted.Sign > 0 && _paths.Count < goal.Split.MaxPaths;

    private Rooms Room => goal.Ends.Graph.Room;

    /// <summary>Whether a further path is spared an arc's flat fee.</summary>
    public bool HasPaid(int arc) => goal.Split.Rule == FeeRule.OncePerLine && _carried.ContainsKey(arc);

    /// <summary>Starts from paths that fit together as they are.</summary>
    public void Adopt(List<ArcPath> paths) => paths.ForEach(Take);

    /// <summary>Delivers as much more along a path as fits.</summary>
    public void Add(int[] arcs, BigInteger atMost)
    {
        var isNew = !_paths.ContainsKey(arcs);
        if (isNew && !CanGrow)
            return;

        var before = CarriedBefore(arcs);
        var fits = BigInteger.Min(BigInteger.Min(atMost, Wanted), MostDelivered(arcs, before));
        var affordable = fits.Sign > 0 ? MostAffordable(arcs, before, fits) : BigInteger.Zero;
        if (affordable.Sign > 0)
            Take(Price(arcs, before, affordable));
    }

    /// <summary>Fills a path, and closes its tightest arc so that the next search finds another.</summary>
    public void Exhaust(int[] arcs)
    {
        Add(arcs, Wanted);

        // A fee leaves room on the arcs after it that nothing can reach by this path, so those are not the tight ones.
        var before = CarriedBefore(arcs);
        var oneMore = Price(arcs, before, BigInteger.One);
        var tight = arcs.Where((arc, hop) => Room[arc] < oneMore.CarriedOn(hop)).DefaultIfEmpty(-1).Last();

        // With room on every arc, it is the budget that has stopped it.
        var closed = tight >= 0 ? tight : arcs.MaxBy(arc => goal.Ends.FeeOf(arc).On(Wanted));
        _loan.Take(closed, Room[closed]);
    }

    public void Dispose() => _loan.Dispose();

    /// <summary>What an account has been given for sending so much, if it has sent anything.</summary>
    private static BigInteger WithFee(Fee fee, BigInteger sent) => sent.IsZero ? sent : sent + fee.On(sent);

    /// <summary>For each hop, what has been sent so far under the fee that this path would join.</summary>
    private BigInteger[] CarriedBefore(int[] arcs)
    {
        if (goal.Split.Rule == FeeRule.OncePerLine)
            return Array.ConvertAll(arcs, _carried.GetValueOrDefault);
        return _paths.TryGetValue(arcs, out var same) ? same.CopyCarried() : new BigInteger[arcs.Length];
    }

    /// <summary>From the payer on, each account sends what it can after keeping its fee.</summary>
    private BigInteger MostDelivered(int[] arcs, BigInteger[] before)
    {
        var arriving = Room[arcs[0]];
        for (var hop = 1; hop < arcs.Length && arriving.Sign > 0; hop++)
        {
            var fee = goal.Ends.FeeOf(arcs[hop]);
            var sent = fee.SentOf(WithFee(fee, before[hop]) + arriving) - before[hop];
            arriving = BigInteger.Min(Room[arcs[hop]], sent);
        }
        return arriving;
    }

    /// <summary>From the payee back, each account is given what it sends and what that adds to its fee.</summary>
    private ArcPath Price(int[] arcs, BigInteger[] before, BigInteger delivered)
    {
        effort.Spend(HopCost * arcs.Length);
        var carried = new BigInteger[arcs.Length];
        carried[^1] = delivered;
        for (var hop = arcs.Length - 1; hop > 0; hop--)
        {
            var fee = goal.Ends.FeeOf(arcs[hop]);
            carried[hop - 1] = WithFee(fee, before[hop] + carried[hop]) - WithFee(fee, before[hop]);
        }
        return ArcPath.Carrying(arcs, carried);
    }

    /// <summary>By bisection, where the budget does not allow all that fits.</summary>
    private BigInteger MostAffordable(int[] arcs, BigInteger[] before, BigInteger fits)
    {
        if (IsAffordable(fits))
            return fits;

        var affordable = BigInteger.Zero;
        var tooDear = fits;
        while (tooDear - affordable > 1)
        {
            var middle = (affordable + tooDear) / 2;
            if (IsAffordable(middle))
                affordable = middle;
            else
                tooDear = middle;
        }
        return affordable;

        bool IsAffordable(BigInteger more) =>
            goal.Budget.Allows(_delivered + more, _fees + Price(arcs, before, more).Fee);
    }

    private void Take(ArcPath path)
    {
        _loan.Take(path);
        _delivered += path.Amount;
        _fees += path.Fee;
        foreach (var (hop, arc) in path.Arcs.Index())
            _carried[arc] = _carried.GetValueOrDefault(arc) + path.CarriedOn(hop);

        _paths[path.Arcs] = _paths.TryGetValue(path.Arcs, out var same) ? Merge(same, path) : path;
    }

    private static ArcPath Merge(ArcPath one, ArcPath other) =>
        ArcPath.Carrying(one.Arcs, [.. one.Arcs.Select((_, hop) => one.CarriedOn(hop) + other.CarriedOn(hop))]);
}
