namespace Tallyway.Routing.Graphs;

/// <summary>A payer and a payee, and the graph that lies between them.</summary>
internal sealed record Ends(Graph Graph, int Source, int Target)
{
    /// <summary>The same, over the arcs that cost the payer nothing.</summary>
    public Ends WithoutFees => Avoiding(Graph.Avoid | ArcFlags.Charges);

    public Ends Avoiding(ArcFlags flags) => this with { Graph = Graph with { Avoid = flags } };

    /// <summary>Whether a path from the payer to the payee can carry anything over an arc.</summary>
    public bool CanUse(int arc)
    {
        var from = Graph.TailOf(arc);
        var to = Graph.Head[arc];
        var leadsBack = from == Target || to == Source;
        return !leadsBack && Graph.Room[arc].Sign > 0 && Graph.IsPassable(arc, from, to, Source, Target);
    }

    /// <summary>A payer charges itself nothing.</summary>
    public bool Charges(int arc) => Graph.Flags[arc].HasFlag(ArcFlags.Charges) && Graph.TailOf(arc) != Source;

    public Fee FeeOf(int arc) => Charges(arc) ? Graph.FeeOf(arc) : default;
}
