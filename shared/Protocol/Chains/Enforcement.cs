namespace Tallyway.Protocol;

/// <summary>What a closed channel gave each side, in the asset's units.</summary>
/// <param name="Returned">Deposits that its last state had not yet made collateral.</param>
public sealed record Proceeds(IReadOnlyList<Amount> Paid, IReadOnlyList<Amount> Returned);

/// <summary>The next thing to do or wait for on the chain.</summary>
/// <param name="Until">In Unix seconds.</param>
/// <param name="Proceeds">Once nothing is left to do.</param>
public sealed record ChainStep(string WaitsFor, IReadOnlyList<Job> Jobs, long? Until = null, Proceeds? Proceeds = null);

/// <summary>
/// Takes a line's money out through the chain: answers a challenge or makes one, has the channel pay out, and sweeps
/// its locks. A hub, a hub that watches for another, and <c>tally exit</c> all go by it.
/// </summary>
/// <param name="proof">The newest signed state.</param>
/// <param name="sides">Those that we act for.</param>
/// <param name="sign">
/// Signs as a participant. Without it no dispute is begun, and an old state is only cleared away.
/// </param>
public sealed class Enforcement(Statement proof, Sight sight, IReadOnlyList<int> sides, Func<byte[], string>? sign)
{
    private readonly List<string> _others =
    [
        .. Side.Both.Where(side => !sides.Contains(side)).Select(side => proof.Line.PartyOf(side).Address),
    ];

    /// <summary>
    /// The payouts that are done. A report comes only for a job that is asked for, so later steps ask for these.
    /// </summary>
    public List<Job> Done { get; } = [];

    /// <summary>
    /// The state is to be replaced before it becomes final. So it answers even an older one that pays the same.
    /// </summary>
    public bool IsProvisional { get; init; }

    private Funding Funding => proof.State.Funding ?? throw new InvalidOperationException("The line has no channel.");

    private IReadOnlyList<string> ChannelIds => field ??= Funding.IdsIn(proof.Line);

    /// <summary>Has a final channel pay out. Null once it has.</summary>
    /// <param name="others">The addresses or destinations whose shares do not matter to us.</param>
    /// <param name="done">Gets the payout if that is what made it so.</param>
    public static ChainStep? Collect(
        string channel,
        Sight sight,
        ChannelOutcome? outcome,
        IReadOnlyList<string> others,
        List<Job> done
    )
    {
        var view = sight.ViewOf(channel);
        if (outcome is null || view.Left(outcome) is not [_, ..] left)
        {
            return new ChainStep(
                "a node that can trace transactions, since the channel was settled through another contract",
                Jobs: []
            );
        }
        if (left[0].Shares.All(share => share.Amount.IsZero))
            return null;

        var payOut = new PayOut(channel, left, view.StateHash, Round: view.Payouts.Count, others);
        if (sight.ReportOf(payOut).Status != JobStatus.Done)
            return Await("the channel to pay out", [payOut], sight);
        done.Add(payOut);
        return null;
    }

    public ChainStep Next()
    {
        var step = Decide();
        var isChallenged = ChannelIds.Any(channel => !sight.ViewOf(channel).IsUnchallenged);
        var registrations = sign is not null || isChallenged ? Registrations(expiringBy: long.MaxValue) : [];
        return step with { Jobs = [.. Done, .. step.Jobs, .. registrations] };
    }

    /// <summary>
    /// The jobs that register the statement's claims while their locks have not expired. The claims must be sealed.
    /// </summary>
    /// <param name="expiringBy">In Unix seconds. Locks that last longer are left for now.</param>
    public List<Job> Registrations(long expiringBy)
    {
        if (proof.Claims is not { } claims)
            return [];

        // The chain may go by another state, which has a lock that ours no longer has.
        var shares = ChannelIds.SelectMany(channel => sight.ViewOf(channel).Outcome?.Shares ?? []);
        var locks = proof.State.Locks.Concat(shares.Select(share => share.Lock()).OfType<HashLock>());
        var due = locks
            .DistinctBy(held => held.Id)
            .Where(held => held.Expiry >= sight.Time && held.Expiry <= expiringBy);
        return
        [
            .. due.Join(
                claims,
                held => held.Id,
                claim => claim.Lock,
                (held, claim) => new Register(held, claim.Secret, claim.Paid)
            ),
        ];
    }

    /// <summary>For one of the line's channels. Null once it is final and has paid out.</summary>
    public ChainStep? Finish(string channel)
    {
        var view = sight.ViewOf(channel);
        if (view.IsFinalAt(sight.Time))
        {
            var outcome = OutcomeOf(channel);
            return Collect(channel, sight, outcome, [.. _others, .. VaultsToPassOver(channel, outcome)], Done);
        }

        var newest = Candidate.Of(proof.ChannelId() == channel ? proof : proof.Other!);
        return sign is null ? ClearChallenge(channel, view, newest) : Dispute(channel, view, newest, sign);
    }

    /// <summary>Waits for jobs, and says so if the chain refuses one of them for now.</summary>
    private static ChainStep Await(string what, IReadOnlyList<Job> jobs, Sight sight)
    {
        var obstacle = jobs.Select(job => sight.ReportOf(job).Reason).FirstOrDefault(reason => reason is not null);
        return new ChainStep(obstacle is null ? what : $"{what} ({obstacle})", jobs);
    }

    private ChainStep Decide()
    {
        var paid = new List<PaidShare>();
        foreach (var channel in ChannelIds)
        {
            // A withdrawal's successor holds money only if the old channel has paid it.
            if (channel != ChannelIds[0] && !paid.Exists(earlier => earlier.Share.Destination == channel))
                break;
            if (Finish(channel) is { } step)
                return step;
            paid.AddRange(OutcomeOf(channel)!.Shares.Select(share => new PaidShare(channel, share)));
        }
        return SweepLocks(paid);
    }

    /// <summary>As a watcher with no key: it can only put the newest state in the place of an older one.</summary>
    private ChainStep ClearChallenge(string channel, ChannelView view, Candidate newest)
    {
        if (view.FinalizesAt == 0)
            return new ChainStep("a challenge", Jobs: []);
        if (newest.IsFinal)
            return Conclude(channel, newest);
        if (view.Turn < newest.Turn)
        {
            return new ChainStep(
                "the challenge to be cleared",
                [Publish(channel, Pressure.Checkpoint, newest)],
                view.FinalizesAt
            );
        }
        return new ChainStep("the challenge period to end", Jobs: [], view.FinalizesAt);
    }

    /// <summary>As a participant: it answers a challenge with one of its own, so that the channel does end.</summary>
    private ChainStep Dispute(
        string channel,
        ChannelView view,
        Candidate newest,
        Func<byte[], string> signAsParticipant
    )
    {
        if (newest.IsFinal)
            return Conclude(channel, newest);

        // An older state that pays the same needs no answer, and one would only start the period anew.
        var isChallenged = view.FinalizesAt != 0;
        var paysAsTheNewest = view.Turn >= newest.Turn || (!IsProvisional && newest.Outcome.IsSameAs(view.Outcome));
        if (isChallenged && paysAsTheNewest)
            return new ChainStep("the challenge period to end", Jobs: [], view.FinalizesAt);

        // The adjudicator takes no state below one that it has seen. That one bears our signature too, so we go by it.
        var state = view.Turn > newest.Turn ? WithoutStrangers(channel, view.State) : newest;
        if (state is null)
        {
            return new ChainStep(
                "a node that can trace transactions, "
                    + $"since state {view.Turn} was put on the chain through another contract",
                Jobs: []
            );
        }

        var signature = signAsParticipant(Nitro.ChallengeHash(state.HashIn(channel)));
        var challenge = Publish(channel, Pressure.Challenge, state) with
        {
            Signature = signature,
            Answers = view.FinalizesAt,
        };
        return new ChainStep("our newest state to be confirmed", [challenge], isChallenged ? view.FinalizesAt : null);
    }

    private ChainStep Conclude(string channel, Candidate final) =>
        new("the final state to be confirmed", [Publish(channel, Pressure.Conclude, final)]);

    private Press Publish(string channel, Pressure kind, Candidate state)
    {
        var under = channel == ChannelIds[0] ? Funding.RequireChannel() : Funding.SuccessorAsIs();
        return new Press(channel, kind, under.FixedPartIn(proof.Line), state);
    }

    /// <summary>Whoever sent a state may have padded it with other signatures, which would cost us gas.</summary>
    private Candidate? WithoutStrangers(string channel, Candidate? state)
    {
        if (state is null)
            return null;
        var hash = state.HashIn(channel);
        return state with { Signatures = [.. state.Signatures.Where(IsByAParty)] };

        bool IsByAParty(string signature) =>
            Side.Both.Any(side => Signatures.IsBy(proof.Line.PartyOf(side).Address, hash, signature));
    }

    /// <summary>
    /// A channel that was concluded by a call that we cannot read has the final outcome that we signed.
    /// </summary>
    private ChannelOutcome? OutcomeOf(string channel)
    {
        if (sight.ViewOf(channel).Outcome is { } outcome)
            return outcome;
        var maySignFinal = channel == ChannelIds[0] && Funding.Underway?.Stage >= RequestStage.Prepared;
        return maySignFinal ? ChannelOutcome.FinalOf(proof.Line, Funding, proof.State.Balance) : null;
    }

    /// <summary>
    /// The counterparty can fill a state with locks, so we pay only the vaults in which we have a part. Each payout
    /// carries the whole outcome, so they are paid together, once all are decided.
    /// </summary>
    private IEnumerable<string> VaultsToPassOver(string channel, ChannelOutcome? outcome)
    {
        var vaults = EscrowsIn(channel, outcome?.Shares ?? []).ToList();
        var areDecided = vaults.TrueForAll(vault => PartsOf(vault.Escrow) is not null);
        return vaults.Where(vault => !areDecided || !HasPartOfOurs(vault.Escrow)).Select(vault => vault.Destination);

        bool HasPartOfOurs(Escrow escrow) => PartsOf(escrow)?.Exists(IsOurs) is true;
    }

    /// <summary>A lock is paid to its vault, and from there to whoever the secret registry says.</summary>
    private ChainStep SweepLocks(List<PaidShare> paid)
    {
        var shares = paid.ConvertAll(entry => entry.Share);
        var sweeps = new List<Job>();
        var undecided = new List<HashLock>();
        foreach (var (_, escrow) in paid.SelectMany(entry => EscrowsIn(entry.Channel, [entry.Share])))
        {
            if (PartsOf(escrow) is not { } parts)
            {
                undecided.Add(escrow.Lock);
                continue;
            }

            // The counterparty's part counts as paid. It is there for it to fetch, at its own cost.
            shares.AddRange(parts.Select(part => Share.To(part.To, part.Amount)));
            sweeps.AddRange(
                parts.Where(IsOurs).Select(part => new Sweep(escrow, part.To == escrow.Payee, IsOurs: true))
            );
        }

        if (undecided.Count > 0)
        {
            return new ChainStep(
                "a lock's secret to be registered, or its expiry",
                Jobs: [],
                Until: undecided.Max(held => held.Expiry)
            );
        }
        if (sweeps.Exists(sweep => sight.ReportOf(sweep).Status != JobStatus.Done))
            return Await("the locks to be paid", sweeps, sight);
        return new ChainStep("the line's locks to end", sweeps, Proceeds: ProceedsOf(shares));
    }

    private IEnumerable<(string Destination, Escrow Escrow)> EscrowsIn(string channel, IEnumerable<Share> shares)
    {
        foreach (var share in shares)
        {
            if (share.Lock() is { } held)
                yield return (share.Destination, Escrow.Of(held, proof.Line, channel, Funding.RequireChannel().Terms));
        }
    }

    /// <summary>Who gets how much of a lock. Null while that can still change.</summary>
    private List<LockPart>? PartsOf(Escrow escrow)
    {
        if (sight.Award(escrow.Lock, escrow.Unit) is not { } award)
            return null;

        List<LockPart> parts = [new(escrow.Payee, award), new(escrow.Payer, escrow.Lock.Amount - award)];
        return parts.FindAll(part => !part.Amount.IsZero);
    }

    private bool IsOurs(LockPart part) => !_others.Contains(part.To);

    private Proceeds ProceedsOf(List<Share> shares) =>
        new(
            Paid: [.. Side.Both.Select(side => SumTo(side, shares.Where(share => !share.IsDeposit)))],
            Returned: [.. Side.Both.Select(side => SumTo(side, shares.Where(share => share.IsDeposit)))]
        );

    private Amount SumTo(Side side, IEnumerable<Share> shares)
    {
        var destination = Share.DestinationOf(proof.Line.PartyOf(side).Address);
        var inToken = shares
            .Where(share => share.Destination == destination)
            .Aggregate(Amount.Zero, (sum, share) => sum + share.Amount);
        return Funding.RequireChannel().Terms.InAsset(inToken);
    }

    private sealed record PaidShare(string Channel, Share Share);

    private sealed record LockPart(string To, Amount Amount);
}
