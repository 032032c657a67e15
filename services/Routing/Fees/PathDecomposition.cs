using System.Numerics;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Fees;

/// <summary>
/// Splits a flow with fees into paths, in exact arithmetic. It works from the payee back: the parts that leave an
/// account, with its fees, are shared out over the arcs that enter it.
/// </summary>
internal static class PathDecomposition
{
    /// <summary>Null if the flow has a circle, or does not bring some account what it must send and keep.</summary>
    /// <param name="flow">The most that may cross each arc. No entry is zero.</param>
    public static List<ArcPath>? Of(Ends ends, Dictionary<int, BigInteger> flow, BigInteger delivered)
    {
        var graph = ends.Graph;
        if (InOrderOfFlow(ends, [.. flow.Keys]) is not { } accounts)
            return null;

        var entering = flow.Keys.ToLookup(arc => graph.Head[arc]);
        var leaving = accounts.ToDictionary(account => account, _ => new List<Tail>());
        leaving[ends.Target] = [new Tail(Arcs: [], Carried: [delivered])];
        foreach (var account in Enumerable.Reverse(accounts).Where(account => account != ends.Source))
        {
            // The longest tails go to the arcs that come from nearest the payer, which keeps the paths short.
            var tails = new Stack<Tail>(leaving[account].OrderBy(tail => tail.Arcs.Length));
            foreach (var arc in entering[account].OrderBy(arc => accounts.IndexOf(graph.TailOf(arc))))
                leaving[graph.TailOf(arc)].AddRange(Cross(arc, ends.FeeOf(arc), TakeUpTo(flow[arc], tails)));
            if (tails.Count > 0)
                return null;
        }
        return leaving[ends.Source].ConvertAll(tail => ArcPath.Carrying(tail.Arcs, tail.Carried[1..]));
    }

    /// <summary>Each account after all that send to it. Null if there is no such order.</summary>
    private static List<int>? InOrderOfFlow(Ends ends, List<int> arcs)
    {
        var graph = ends.Graph;
        var waiting = arcs.CountBy(arc => graph.Head[arc]).ToDictionary();
        var exits = arcs.ToLookup(graph.TailOf, arc => graph.Head[arc]);
        List<int> order = [ends.Source];
        for (var index = 0; index < order.Count; index++)
        {
            foreach (var next in exits[order[index]])
            {
                waiting[next]--;
                if (waiting[next] == 0)
                    order.Add(next);
            }
        }
        return order.Count == waiting.Count + 1 ? order : null;
    }

    private static List<Tail> TakeUpTo(BigInteger room, Stack<Tail> tails)
    {
        var taken = new List<Tail>();
        while (room.Sign > 0 && tails.TryPop(out var tail))
        {
            var share = tail.Needs <= room ? tail : tail.ScaledTo(room);
            if (share.Needs < tail.Needs)
                tails.Push(tail.Without(share));
            taken.Add(share);
            room -= share.Needs;
        }
        return taken;
    }

    /// <summary>The arc's fee is paid once, by the largest of the parts that cross it.</summary>
    private static IEnumerable<Tail> Cross(int arc, Fee fee, List<Tail> tails)
    {
        var sent = tails.Aggregate(BigInteger.Zero, (sum, tail) => sum + tail.Needs);
        foreach (var (rank, tail) in tails.OrderByDescending(tail => tail.Needs).Index())
        {
            var needs = rank == 0 ? tail.Needs + fee.On(sent) : tail.Needs;
            yield return new Tail([arc, .. tail.Arcs], [needs, .. tail.Carried]);
        }
    }

    /// <summary>The end of a path, from some account to the payee.</summary>
    /// <param name="Carried">What that account must be given, and then what crosses each arc.</param>
    private sealed record Tail(int[] Arcs, BigInteger[] Carried)
    {
        public BigInteger Needs => Carried[0];

        public Tail ScaledTo(BigInteger needs) =>
            this with
            {
                Carried = Array.ConvertAll(Carried, carried => carried * needs / Needs),
            };

        public Tail Without(Tail share) => this with { Carried = [.. Carried.Zip(share.Carried, BigInteger.Subtract)] };
    }
}
