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

    private Funding Funding => proof.State.Funding ?? throw new InvalidOperationException("The line has no channel.");

    private IReadOnlyList<string> ChannelIds => field ??= Funding.IdsIn(proof.Line);

    /// <summary>Has a final channel pay out. Null once it has.</summary>
    /// <param name="others">The addresses of the parties that we do not act for.</param>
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
            return new ChainStep("the channel to pay out", [payOut]);
        done.Add(payOut);
        return null;
    }

    public ChainStep Next()
    {
        var step = Decide();
        return step with { Jobs = [.. Done, .. step.Jobs] };
    }

    /// <summary>For one of the line's channels. Null once it is final and has paid out.</summary>
    public ChainStep? Finish(string channel)
    {
        var view = sight.ViewOf(channel);
        if (view.IsFinalAt(sight.Time))
            return Collect(channel, sight, OutcomeOf(channel), _others, Done);

        var newest = Candidate.Of(proof.ChannelId() == channel ? proof : proof.Other!);
        return sign is null ? ClearChallenge(channel, view, newest) : Dispute(channel, view, newest, sign);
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
        var paysAsTheNewest = view.Turn >= newest.Turn || newest.Outcome.IsSameAs(view.Outcome);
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
        var challenge = Publish(channel, Pressure.Challenge, state) with { Signature = signature };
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

    /// <summary>A lock is paid to its vault, and from there to whoever the secret registry says.</summary>
    private ChainStep SweepLocks(List<PaidShare> paid)
    {
        var shares = paid.ConvertAll(entry => entry.Share);
        var sweeps = new List<Job>();
        var undecided = new List<HashLock>();
        foreach (var (channel, share) in paid)
        {
            if (share.Lock() is not { } held)
                continue;
            var escrow = Escrow.Of(held, proof.Line, channel, Funding.RequireChannel().Terms);
            if (sight.Award(held, escrow.Unit) is not { } award)
            {
                undecided.Add(held);
                continue;
            }
            Sweep(escrow, escrow.Payee, award);
            Sweep(escrow, escrow.Payer, held.Amount - award);
        }

        if (undecided.Count > 0)
        {
            return new ChainStep(
                "a lock's secret to be registered, or its expiry",
                sweeps,
                Until: undecided.Max(held => held.Expiry)
            );
        }
        if (sweeps.Exists(sweep => sight.ReportOf(sweep).Status != JobStatus.Done))
            return new ChainStep("the locks to be paid", sweeps);
        return new ChainStep("the line's locks to end", sweeps, Proceeds: ProceedsOf(shares));

        void Sweep(Escrow escrow, string to, Amount amount)
        {
            if (amount.IsZero)
                return;
            shares.Add(Share.To(to, amount));
            sweeps.Add(new Sweep(escrow, ToPayee: to == escrow.Payee, IsOurs: !_others.Contains(to)));
        }
    }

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
}
