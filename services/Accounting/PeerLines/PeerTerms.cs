namespace Tallyway.Accounting.PeerLines;

/// <summary>Brings the terms that a peer has signed into the books.</summary>
internal static class PeerTerms
{
    /// <summary>Null if the line stays as it is.</summary>
    /// <param name="line">As our account sees it.</param>
    public static LineChanged? Book(Line line, ReceivedProposal proposal, DateTimeOffset now)
    {
        var before = proposal.Line.Agreed.TermsOf(proposal.Line.PeerSide);
        var after = proposal.State.TermsOf(proposal.Line.PeerSide);
        var peer = line.Peer.With(after with { Granted = CreditReceived(line, before, after) });

        // The only term of ours that the peer may change is the credit that it gives up or refuses.
        var givesUpCredit = proposal.Changes.DropsCredit || !after.AcceptsCredit;
        var me = givesUpCredit ? line.Me with { Granted = Amount.Zero } : line.Me;

        var changed = line with { Me = me, Peer = peer, IsNew = line.IsNew && peer.Granted.IsZero };
        if (changed == line)
            return null;
        return new LineChanged(changed.SeenBy(peer.Account), EditOf(line, changed), Key: null, now);
    }

    /// <summary>
    /// Credit that our account has refused or given up does not come back while that waits to be signed.
    /// </summary>
    private static Amount CreditReceived(Line line, Terms before, Terms after)
    {
        if (!line.Me.AcceptsCredit)
            return Amount.Zero;
        return after.Granted == before.Granted ? line.Peer.Granted : after.Granted;
    }

    private static LineEdit EditOf(Line before, Line after)
    {
        if (after.Peer.Granted != before.Peer.Granted)
            return LineEdit.Granted;
        return after.Me == before.Me ? LineEdit.Settings : LineEdit.DroppedCredit;
    }
}
