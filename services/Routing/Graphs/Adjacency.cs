using System.Numerics;

namespace Tallyway.Routing.Graphs;

/// <summary>An arc with its far end beside it, so that scanning a big account's lines reads memory in order.</summary>
internal readonly record struct Edge(int Arc, int Node);

/// <summary>
/// Some edges for each node, all in one array. A node that outgrows its place moves to one of twice the size at the
/// end. Nothing is ever overwritten, so a copy can share the array.
/// </summary>
internal sealed class Adjacency
{
    private Edge[] _edges = [];
    private (int Start, int Count)[] _places = [];
    private int _end;

    public ReadOnlySpan<Edge> this[int node] => _edges.AsSpan(_places[node].Start, _places[node].Count);

    public int CountOf(int node) => _places[node].Count;

    public void AddNode(int node) => Arrays.Grow(ref _places, node + 1);

    public void Add(int node, Edge edge)
    {
        var (start, count) = _places[node];
        if (count == 0 || BitOperations.IsPow2(count))
        {
            start = _end;
            _end += Math.Max(1, 2 * count);
            Arrays.Grow(ref _edges, _end);
            this[node].CopyTo(_edges.AsSpan(start));
        }
        _edges[start + count] = edge;
        _places[node] = (start, count + 1);
    }

    /// <summary>For reading only.</summary>
    public Adjacency Copy(int nodes) => new() { _edges = _edges, _places = _places[..nodes] };
}
