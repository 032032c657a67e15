using System.Collections.Immutable;
using System.Text.Json.Serialization;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// What is signed of a line to another hub. The <see cref="Line"/> in the books is what this hub stands by, which can
/// be ahead of what is signed; each proposal is the difference between the two. Snapshots store this record.
/// </summary>
internal sealed record PeerLine(
    string Account,
    string Peer,
    [property: JsonPropertyName("opening")] PeerLineSetup Setup
)
{
    /// <summary>
    /// After a restore, a proposal from the lost time may still be enforced. The next state goes this far up, so as to
    /// be above it.
    /// </summary>
    public const int NumbersToSkip = 100;

    public LineId Id => LineId.Of(Account, Peer);

    public LineHeader Header => Setup.Header;

    public string PeerHub => Names.HubOf(Peer)!;

    public Side OwnSide => PeerSide.Other;

    public Side PeerSide => Header.First.Name == Peer ? Side.First : Side.Second;

    /// <summary>The newest state that both have signed.</summary>
    public LineState Agreed { get; init; } = LineState.Unopened;

    /// <summary>The one before, which shows whether a late proposal contradicts it.</summary>
    public LineState? Previous { get; init; }

    public string? MySignature { get; init; }

    public string? PeerSignature { get; init; }

    /// <summary>
    /// What we have signed on top of the agreed state. There is more than one only after a settlement was given up or
    /// refused.
    /// </summary>
    public ImmutableList<StateProposal> Proposed { get; init; } = [];

    /// <summary>The highest number that we have signed. We never sign it, or a lower one, again.</summary>
    [JsonPropertyName("highest")]
    public long HighestSigned { get; init; }

    /// <summary>After a restore: the numbers up to this one may have been signed in the time that was lost.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public long SkippedTo { get; init; }

    /// <summary>We sign nothing at or below it.</summary>
    public long HighestUsed => Math.Max(HighestSigned, SkippedTo);

    /// <summary>
    /// Claims that the agreed state has settled, while a higher proposal of ours still has their locks open. The peer
    /// can take that one to the chain, so they are claims until a state above it is agreed. Null for none.
    /// </summary>
    public ImmutableList<Claim>? OvertakenClaims { get; init; }

    /// <summary>The legs that go out by this line and whose lock has not ended. A leg's id is its lock's too.</summary>
    [JsonPropertyName("outgoing")]
    public ImmutableList<Guid> OutgoingLegs { get; init; } = [];

    /// <summary>
    /// The peer's locks that we have yet to take or refuse. That happens in the commit that brings them.
    /// </summary>
    [JsonPropertyName("undecided")]
    public ImmutableList<Offer> UndecidedOffers { get; init; } = [];

    /// <summary>The peer's locks that we have ended, until a signed state says so.</summary>
    public ImmutableDictionary<Guid, LockEnd> Endings { get; init; } = [];

    /// <summary>The locks that the secret registry has decided, until a signed state drops them.</summary>
    [JsonPropertyName("judged")]
    public ImmutableDictionary<Guid, LockResolvedOnChain> ResolvedOnChain { get; init; } = [];

    /// <summary>During a withdrawal: the newest state of the channel that the agreed one is not signed under.</summary>
    [JsonPropertyName("other")]
    public Statement? OtherChannel { get; init; }

    [JsonPropertyName("unsaid")]
    public ImmutableList<string> UnsentMessages { get; init; } = [];

    /// <summary>Our journal may lack states that we signed. We sign nothing until the operator has accepted.</summary>
    public bool Frozen { get; init; }

    /// <summary>A newer state than ours, which the peer has shown while the line is frozen.</summary>
    public Statement? Recovered { get; init; }

    /// <summary>
    /// A lock was written off or resolved on chain, or a state recovered, so the books may need correcting.
    /// </summary>
    [JsonPropertyName("mended")]
    public bool MayDrift { get; init; }

    /// <summary>
    /// The dust that we have settled in the line's whole life, and lost since the peer did not sign in time.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Balance ForfeitedDust { get; init; }

    /// <summary>What the chain is to be shown. While the line is frozen, the books do not go by it yet.</summary>
    public Statement? NewestKnown => Recovered ?? ToStatement();

    /// <summary>The agreed state with its signatures. Null before the first.</summary>
    public Statement? ToStatement()
    {
        if (MySignature is not { } mine || PeerSignature is not { } theirs)
            return null;
        string[] signatures = OwnSide == Side.First ? [mine, theirs] : [theirs, mine];
        return new Statement(Header, Agreed, signatures, OtherChannel);
    }

    public bool IsSignedByPeer(byte[] hash, string? signature) =>
        Signatures.IsBy(Header.PartyOf(PeerSide).Address, hash, signature);

    /// <summary>The state that one of our proposals leads to.</summary>
    public LineState StateAfter(StateProposal mine) => Agreed.After(OwnSide, mine.Number, mine.Changes);

    /// <summary>The locks would be decided otherwise than they were when we took them or passed them on.</summary>
    public bool ChangesChainUnderLocks(LineState next) =>
        next.DecidingChain != Agreed.DecidingChain && !next.Locks.IsEmpty;

    public bool HasAgreedLock(Guid id) => Agreed.Locks.Exists(held => held.Id == id);

    /// <summary>The locks of the agreed state and of our proposals. The peer can enforce any of them.</summary>
    public IEnumerable<HashLock> SignedLocks()
    {
        var proposed = Proposed.SelectMany(proposal => proposal.Changes.Offer).Select(offer => offer.ToLock(OwnSide));
        return Agreed.Locks.Concat(proposed).DistinctBy(held => held.Id);
    }

    /// <summary>The peer's locks that we hold money for, or have settled.</summary>
    public IEnumerable<HashLock> TakenLocks()
    {
        var undecided = UndecidedOffers.Select(offer => offer.Lock).ToHashSet();
        return Agreed.Locks.Where(held =>
            held.Payer == PeerSide && !undecided.Contains(held.Id) && Endings.GetValueOrDefault(held.Id)?.Reason is null
        );
    }

    /// <summary>The outgoing legs whose lock is in no state that we signed, and so can still be taken back.</summary>
    public List<Guid> UnsignedLegs()
    {
        var signed = Agreed.Locks.Select(held => held.Id).ToHashSet();
        signed.UnionWith(Proposed.SelectMany(proposal => proposal.Changes.Offer).Select(offer => offer.Lock));
        return [.. OutgoingLegs.Where(leg => !signed.Contains(leg))];
    }

    /// <summary>The peer's locks that we have settled in the books, and that no signed state has settled yet.</summary>
    public IEnumerable<Claim> Claims()
    {
        foreach (var held in Agreed.Locks)
        {
            if (Endings.GetValueOrDefault(held.Id) is { IsSettled: true } end)
                yield return new Claim(held, end.Secret, end.Paid);
        }
    }

    /// <summary>
    /// Each side has its own parity, so two proposals never share a number, and the higher wins. The side that did not
    /// propose the agreed state takes the higher, so neither can starve the other.
    /// </summary>
    public long NextNumber()
    {
        var last = Math.Max(HighestUsed, Agreed.Number);
        return last + (IsNumberOf(OwnSide, last) ? 2 : 3);
    }

    public static bool IsNumberOf(Side side, long number) => number % 2 == side.Number;

    public static Side ProposerOf(long number) => IsNumberOf(Side.First, number) ? Side.First : Side.Second;

    public PeerLine After(PeerLineEvent happened) =>
        happened switch
        {
            StateProposed { Proposal: var mine } => this with
            {
                Proposed = Proposed.Add(mine),
                HighestSigned = mine.Number,
            },
            StateAccepted accepted => AfterAccepted(accepted),
            StateCountersigned countersigned => AfterCountersigned(countersigned),
            LockRefused refused => AfterRefused(refused),
            LockResolvedOnChain resolved => AfterResolved(resolved),
            StateRecovered recovered => this with { Frozen = true, Recovered = recovered.Statement },
            RecoveryAccepted accepted => AfterRecovery().SkippingTo(accepted.SkipsTo ?? 0),
            _ => throw new InvalidOperationException($"{Wire.Names[happened.GetType()]} does not change a peer line."),
        };

    /// <summary>Offers are decided in order, so only the first can be meant.</summary>
    public PeerLine WithOfferDecided(Guid incoming)
    {
        var isNext = UndecidedOffers is [var first, ..] && first.Lock == incoming;
        return isNext ? this with { UndecidedOffers = UndecidedOffers.RemoveAt(0) } : this;
    }

    public PeerLine WithEnding(Guid incoming, LockEnd end) => this with { Endings = Endings.SetItem(incoming, end) };

    private PeerLine AfterAccepted(StateAccepted accepted)
    {
        var mine = Proposed.Single(proposal => proposal.Number == accepted.Number);
        var agreed = Agree(StateAfter(mine), mine.Signature, accepted.Signature);
        return agreed with { UnsentMessages = UnsentMessages.RemoveRange(0, mine.Changes.Say.Count) };
    }

    private PeerLine AfterCountersigned(StateCountersigned countersigned)
    {
        var theirs = countersigned.Proposal;
        var state = Agreed.After(PeerSide, theirs.Number, theirs.Changes);
        var agreed = Agree(state, countersigned.Signature, theirs.Signature);
        return agreed with { UndecidedOffers = [.. theirs.Changes.Offer] };
    }

    private PeerLine AfterRefused(LockRefused refused)
    {
        // Refusing a lock that we had ended already writes off a claim, which the books have counted.
        var isWriteOff = Endings.ContainsKey(refused.Lock);
        var ended = WithOfferDecided(refused.Lock).WithEnding(refused.Lock, LockEnd.HandedBack(refused.Reason));
        return ended with { MayDrift = MayDrift || isWriteOff };
    }

    private PeerLine AfterResolved(LockResolvedOnChain resolved)
    {
        var isOurs = resolved.Lock.Payer == OwnSide;
        var ended = isOurs ? this : WithEnding(resolved.Lock.Id, resolved.ToLockEnd());
        return ended with
        {
            ResolvedOnChain = ResolvedOnChain.SetItem(resolved.Lock.Id, resolved),
            ForfeitedDust = ForfeitedDust + DustForfeitedBy(resolved),
            MayDrift = true,
        };
    }

    private Amount DustForfeitedBy(LockResolvedOnChain resolved)
    {
        var held = resolved.Lock;
        if (!Agreed.IsDust(held.Amount) || Endings.GetValueOrDefault(held.Id) is not { IsSettled: true } claim)
            return Amount.Zero;

        var awarded = resolved.Secret is null ? Amount.Zero : resolved.Paid ?? held.Amount;
        return Amount.Clamp((Balance)(claim.Paid ?? held.Amount) - awarded);
    }

    private PeerLine SkippingTo(long number) => this with { SkippedTo = Math.Max(SkippedTo, number) };

    private PeerLine AfterRecovery()
    {
        if (Recovered is not { } recovered)
            return this with { Frozen = false };

        // A leg whose lock is not in the recovered state may have been paid in the lost time. It is not offered again.
        var openLocks = recovered.State.Locks.Select(held => held.Id).ToHashSet();
        return Agree(recovered.State, recovered.Signatures[OwnSide], recovered.Signatures[PeerSide]) with
        {
            Previous = null,
            Frozen = false,
            Recovered = null,
            MayDrift = true,
            UnsentMessages = [],
            OutgoingLegs = OutgoingLegs.RemoveAll(leg => !openLocks.Contains(leg)),
            OtherChannel = recovered.Other,
        };
    }

    private PeerLine Agree(LineState state, string mine, string theirs)
    {
        var hasEndings = !Endings.IsEmpty || !ResolvedOnChain.IsEmpty;
        var openLocks = hasEndings ? state.Locks.Select(held => held.Id).ToHashSet() : [];
        return this with
        {
            Previous = Agreed,
            Agreed = state,
            MySignature = mine,
            PeerSignature = theirs,
            Proposed = [],
            HighestSigned = Math.Max(HighestSigned, state.Number),
            Endings = Endings.RemoveRange(Endings.Keys.Where(id => !openLocks.Contains(id))),
            ResolvedOnChain = ResolvedOnChain.RemoveRange(ResolvedOnChain.Keys.Where(id => !openLocks.Contains(id))),
            OtherChannel = OtherChannelAfter(state),
            OvertakenClaims = state.Number < HighestSigned ? ClaimsSettledBy(state) : null,
        };
    }

    private ImmutableList<Claim> ClaimsSettledBy(LineState next) =>
        [.. OvertakenClaims ?? [], .. Claims().Where(claim => !next.Locks.Contains(claim.Lock))];

    /// <summary>
    /// A withdrawal signs under two channels in turn. Either can be challenged, so we keep a state of each.
    /// </summary>
    private Statement? OtherChannelAfter(LineState next)
    {
        if (next.Funding is not { HasSuccessor: true } funding)
            return null;
        if (funding.SignedUnder() == Agreed.Funding?.SignedUnder())
            return OtherChannel;
        return (this with { OtherChannel = null }).ToStatement();
    }
}

/// <summary>A lock of the peer's, and the sealed secret or voucher with which we settle it.</summary>
/// <param name="Paid">What a voucher is for.</param>
internal sealed record Claim(HashLock Lock, string Secret, Amount? Paid)
{
    public Amount Amount => Paid ?? Lock.Amount;
}
