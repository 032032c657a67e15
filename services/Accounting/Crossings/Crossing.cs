using System.Collections.Immutable;

namespace Tallyway.Accounting.Crossings;

/// <summary>
/// The signed side of a line to another hub. The books show the line as this hub stands by it, which can be ahead of what is
/// signed; each proposal is the difference between the two.
/// </summary>
internal sealed record Crossing(string Account, string Peer, PeerLineSetup Opening)
{
    public LineId Id => LineId.Of(Account, Peer);

    public LineHeader Header => Opening.Header;

    public string Hub => Names.HubOf(Peer)!;

    public int Side => Header.First.Name == Peer ? 1 : 0;

    /// <summary>The newest state that both have signed.</summary>
    public LineState Agreed { get; init; } = LineState.Unopened;

    /// <summary>The one before, which shows whether a late proposal contradicts it.</summary>
    public LineState? Previous { get; init; }

    public string? MySignature { get; init; }

    public string? PeerSignature { get; init; }

    /// <summary>What we have signed on top of the agreed state. There is more than one only after a write-off.</summary>
    public ImmutableList<StateProposal> Proposed { get; init; } = [];

    /// <summary>The highest number that we have signed. We never sign it, or a lower one, again.</summary>
    public long Highest { get; init; }

    /// <summary>The legs that go out by this line and whose lock has not ended.</summary>
    public ImmutableList<Guid> Outgoing { get; init; } = [];

    /// <summary>The peer's locks that we have yet to take or refuse. That happens in the commit in which they arrive.</summary>
    public ImmutableList<Offer> Undecided { get; init; } = [];

    /// <summary>The peer's locks that we have ended, until a signed state says so.</summary>
    public ImmutableDictionary<Guid, LockEnd> Endings { get; init; } = [];

    /// <summary>The locks that the registry has decided, until a signed state drops them.</summary>
    public ImmutableDictionary<Guid, LockResolvedOnChain> Judged { get; init; } = [];

    /// <summary>During a withdrawal: the newest state of the channel that the agreed one is not signed under.</summary>
    public Statement? Other { get; init; }

    public ImmutableList<string> Unsaid { get; init; } = [];

    public bool Frozen { get; init; }

    public Statement? Recovered { get; init; }

    /// <summary>A write-off, a verdict of the registry or a recovery has happened here, so the books may need correcting.</summary>
    public bool Mended { get; init; }

    public Statement? ToStatement() =>
        Agreed.Number == 0
            ? null
            : new(Header, Agreed, Side == 0 ? [MySignature!, PeerSignature!] : [PeerSignature!, MySignature!], Other);

    /// <summary>The outgoing locks that are in a state that we signed, and so cannot be taken back.</summary>
    public HashSet<Guid> Exposed() =>
        [
            .. Agreed.Locks.Select(held => held.Id),
            .. Proposed.SelectMany(proposal => proposal.Changes.Offer).Select(offer => offer.Lock),
        ];

    /// <summary>
    /// Each side has its own parity, so two proposals never share a number, and the higher wins. The side that did not propose the
    /// agreed state takes the higher, so neither can starve the other.
    /// </summary>
    public long NextNumber()
    {
        var last = Math.Max(Highest, Agreed.Number);
        return last + (last % 2 == Side ? 2 : 3);
    }

    public Crossing After(PeerLineEvent happened) =>
        happened switch
        {
            StateProposed { Proposal: var mine } => this with { Proposed = Proposed.Add(mine), Highest = mine.Number },
            StateAccepted accepted => Accepted(
                Proposed.Single(proposal => proposal.Number == accepted.Number),
                accepted.Signature
            ),
            StateCountersigned { Proposal: var theirs, Signature: var signature } => Agree(
                Agreed.After(1 - Side, theirs.Number, theirs.Changes),
                signature,
                theirs.Signature
            ) with
            {
                Undecided = [.. theirs.Changes.Offer],
            },
            LockRefused refused => Decided(refused.Lock).Ended(refused.Lock, new LockEnd(null, refused.Reason)) with
            {
                Mended = Mended || Endings.ContainsKey(refused.Lock),
            },
            LockResolvedOnChain { Lock: var held, Secret: var secret } judged => (
                held.From == Side
                    ? this
                    : Ended(held.Id, new LockEnd(secret, secret is null ? new(ProblemCode.Expired) : null, judged.Paid))
            ) with
            {
                Judged = Judged.SetItem(held.Id, judged),
                Mended = true,
            },
            StateRecovered recovered => this with { Frozen = true, Recovered = recovered.Statement },
            RecoveryAccepted => Thawed(),
            _ => throw new InvalidOperationException($"{Wire.Names[happened.GetType()]} does not change a crossing."),
        };

    public Crossing Decided(Guid incoming) =>
        this with
        {
            Undecided = Undecided is [var first, ..] && first.Lock == incoming ? Undecided.RemoveAt(0) : Undecided,
        };

    public Crossing Ended(Guid incoming, LockEnd end) => this with { Endings = Endings.SetItem(incoming, end) };

    private Crossing Accepted(StateProposal mine, string signature) =>
        Agree(Agreed.After(Side, mine.Number, mine.Changes), mine.Signature, signature) with
        {
            Unsaid = Unsaid.RemoveRange(0, mine.Changes.Say.Count),
        };

    private Crossing Agree(LineState state, string mine, string theirs)
    {
        var standing = Endings.IsEmpty && Judged.IsEmpty ? [] : state.Locks.Select(held => held.Id).ToHashSet();
        return this with
        {
            Previous = Agreed,
            Agreed = state,
            MySignature = mine,
            PeerSignature = theirs,
            Proposed = [],
            Highest = Math.Max(Highest, state.Number),
            Endings = Endings.RemoveRange(Endings.Keys.Where(id => !standing.Contains(id))),
            Judged = Judged.RemoveRange(Judged.Keys.Where(id => !standing.Contains(id))),
            Other =
                state.Funding is not { HasSuccessor: true } funding ? null
                : funding.SignedUnder() == Agreed.Funding?.SignedUnder() ? Other
                : (this with { Other = null }).ToStatement(),
        };
    }

    /// <summary>A leg whose lock is not in the recovered state may have been paid in the lost time, so it is never offered again.</summary>
    private Crossing Thawed()
    {
        if (Recovered is not { State: var state, Signatures: var signatures })
            return this with { Frozen = false };
        var standing = state.Locks.Select(held => held.Id).ToHashSet();
        return Agree(state, signatures[Side], signatures[1 - Side]) with
        {
            Previous = null,
            Frozen = false,
            Recovered = null,
            Mended = true,
            Unsaid = [],
            Outgoing = Outgoing.RemoveAll(leg => !standing.Contains(leg)),
            Other = Recovered.Other,
        };
    }
}
