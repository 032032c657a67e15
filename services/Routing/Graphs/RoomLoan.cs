using System.Numerics;

namespace Tallyway.Routing.Graphs;

/// <summary>Changes a graph's room for the searches that follow, and puts it back when it is disposed.</summary>
internal sealed class RoomLoan(Graph graph) : IDisposable
{
    private readonly Stack<(int Arc, BigInteger Room)> _before = [];

    public void Take(int arc, BigInteger amount)
    {
        _before.Push((arc, graph.Room[arc]));
        graph.Room[arc] -= amount;
    }

    public void Take(ArcPath path)
    {
        foreach (var (hop, arc) in path.Arcs.Index())
            Take(arc, path.CarriedOn(hop));
    }

    /// <summary>As if the path were booked, which also gives its lines room in the other direction.</summary>
    public void Book(ArcPath path)
    {
        Take(path);
        foreach (var (hop, arc) in path.Arcs.Index())
            Take(arc ^ 1, -path.CarriedOn(hop));
    }

    public void Dispose()
    {
        while (_before.TryPop(out var before))
            graph.Room[before.Arc] = before.Room;
    }
}
