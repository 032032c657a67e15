using System.Numerics;
using System.Runtime.InteropServices;

namespace Tallyway.Routing.Flows;

/// <summary>An admitted arc from a node of the source's side to one of the target's.</summary>
internal readonly record struct Bridge(int Arc, int From, int To);

/// <summary>What a search knows of a node: the layer in which it was reached, and the first of its links.</summary>
internal record struct Visit(int Layer, int FirstLink = BlockingFlow.None);

/// <summary>
/// Pushes flow along the paths that a search has found. Every node that a search has reached has links, the admitted
/// arcs that lead back towards its own end. They let a blocking flow be pushed without scanning any account again.
/// </summary>
internal sealed class BlockingFlow(Residual residual)
{
    public const int None = -1;

    private readonly List<Link> _links = [];

    /// <summary>The arcs that a push has come to. It works on these, and changes the flow once at its end.</summary>
    private readonly List<Draw> _draws = [];

    /// <summary>The links of the path that is being traced.</summary>
    private readonly List<int> _path = [];

    public Visit[] Visits { get; set; } = [];

    public void Clear() => _links.Clear();

    public void Add(ref Visit visit, int arc, int parent)
    {
        _links.Add(new Link(arc, parent, Next: visit.FirstLink, Draw: None));
        visit.FirstLink = _links.Count - 1;
    }

    /// <summary>Fills the paths across the bridges, until none has room or the flow is enough.</summary>
    public void Push(List<Bridge> bridges, BigInteger? enough)
    {
        var wanted = enough - residual.Value;
        var pushed = BigInteger.Zero;
        _draws.Clear();
        foreach (var (arc, from, to) in bridges)
        {
            for (BigInteger? left = null; left is not { IsZero: true } && pushed != wanted && TracePath(from, to); )
            {
                var spare = left ?? residual.Spare(arc);
                var amount = DrawAlongPath(
                    atMost: wanted is null ? spare : BigInteger.Min(spare, wanted.Value - pushed)
                );
                residual.Add(arc, amount);
                left = spare - amount;
                pushed = pushed + amount;
            }
        }
        foreach (var (arc, spare, left) in _draws)
            residual.Add(arc, left.IsZero ? spare : spare - left);
        residual.Value += pushed;
    }

    /// <summary>
    /// Readies a node for another push. It loses the links that are full, and those to a node below the given layer.
    /// False if none is left.
    /// </summary>
    public bool Prune(int node, int firstLayer)
    {
        var links = CollectionsMarshal.AsSpan(_links);
        var first = None;
        var last = None;
        for (var link = Visits[node].FirstLink; link != None; link = links[link].Next)
        {
            if (IsFull(links[link]) || Visits[links[link].Parent].Layer < firstLayer)
                continue;
            if (first == None)
                first = link;
            else
                links[last].Next = link;
            links[link].Draw = None;
            last = link;
        }
        if (last != None)
            links[last].Next = None;
        Visits[node].FirstLink = first;
        return first != None;
    }

    private bool IsFull(in Link link) => link.Draw != None && _draws[link.Draw].Left.IsZero;

    private bool TracePath(int from, int to)
    {
        _path.Clear();
        return TraceToRoot(from, residual.Source) && TraceToRoot(to, residual.Target);
    }

    /// <summary>
    /// Adds to the path some links with room that join a node to its side's root. Dead ends are unlinked for good.
    /// </summary>
    private bool TraceToRoot(int start, int root)
    {
        var visits = Visits;
        var known = _path.Count;
        for (var node = start; node != root; )
        {
            var link = visits[node].FirstLink;
            if (link != None && !IsFull(_links[link]))
            {
                _path.Add(link);
                node = _links[link].Parent;
                continue;
            }
            if (link == None)
            {
                if (_path.Count == known)
                    return false;
                _path.RemoveAt(_path.Count - 1);
                node = _path.Count == known ? start : _links[_path[^1]].Parent;
            }
            visits[node].FirstLink = _links[visits[node].FirstLink].Next;
        }
        return true;
    }

    /// <summary>Takes from each link of the path as much as all of them have left.</summary>
    private BigInteger DrawAlongPath(BigInteger atMost)
    {
        var links = CollectionsMarshal.AsSpan(_links);
        foreach (var link in _path)
        {
            if (links[link].Draw == None)
            {
                var spare = residual.Spare(links[link].Arc);
                links[link].Draw = _draws.Count;
                _draws.Add(new Draw(links[link].Arc, spare, Left: spare));
            }
            atMost = BigInteger.Min(atMost, _draws[links[link].Draw].Left);
        }
        foreach (var link in _path)
            CollectionsMarshal.AsSpan(_draws)[links[link].Draw].Left -= atMost;
        return atMost;
    }

    /// <param name="Parent">The arc's end that is nearer to the side's root.</param>
    /// <param name="Next">The node's next link.</param>
    private record struct Link(int Arc, int Parent, int Next, int Draw);

    private record struct Draw(int Arc, BigInteger Spare, BigInteger Left);
}
