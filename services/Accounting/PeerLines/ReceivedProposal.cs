namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// A peer's proposal, with the line that it is for. What follows from it is worked out once, on first use.
/// </summary>
internal sealed class ReceivedProposal(PeerLine line, StateProposal proposal)
{
    public PeerLine Line => line;

    public long Number => proposal.Number;

    public Changes Changes => proposal.Changes;

    public string Signature => proposal.Signature;

    /// <summary>The state that it leads to. It has a meaning only once the changes have been checked.</summary>
    public LineState State => field ??= line.Agreed.After(line.PeerSide, Number, Changes);

    public byte[] Hash => field ??= State.HashIn(line.Header);

    /// <summary>Our locks on the line for which the books still hold money.</summary>
    public HashSet<Guid> OpenLocks => field ??= [.. line.OutgoingLegs];
}
