namespace Tallyway.Protocol;

/// <summary>What a closed channel gave each side, in the asset's units.</summary>
/// <param name="Returned">Deposits that its last state had not yet made collateral.</param>
public sealed record Proceeds(IReadOnlyList<Amount> Paid, IReadOnlyList<Amount> Returned);

/// <summary>The next thing to do or wait for on the chain.</summary>
/// <param name="Proceeds">Once nothing is left to do.</param>
public sealed record ChainStep(string WaitsFor, IReadOnlyList<Job> Jobs, long? Until = null, Proceeds? Proceeds = null);

/// <summary>Takes a line's money out through the chain. A hub, a hub that watches for another, and <c>tally exit</c> all go by it.</summary>
/// <param name="sign">Signs as a participant. Without it no dispute is begun, and an old state is only cleared away.</param>
/// <param name="sides">Those that we act for.</param>
public sealed class Enforcement(Statement proof, Sight sight, IReadOnlyList<int> sides, Func<byte[], string>? sign)
{
    private readonly Funding _funding = proof.State.Funding!;
    private readonly IReadOnlyList<string> _ids = proof.State.Funding!.IdsIn(proof.Line);
    private readonly List<string> _others =
    [
        .. Enumerable.Range(0, 2).Except(sides).Select(side => proof.Line.PartyOf(side).Address),
    ];

    /// <summary>The payouts that are done. A report comes only for a job that is asked for, so each later step asks for them too.</summary>
    public List<Job> Done { get; } = [];

    public ChainStep Next()
    {
        var step = Decide();
        return step with { Jobs = [.. Done, .. step.Jobs] };
    }

    private ChainStep Decide()
    {
        var ended = new List<(string Channel, Share Share)>();
        foreach (
            var id in _ids.TakeWhile((id, place) => place == 0 || ended.Exists(paid => paid.Share.Destination == id))
        )
        {
            if (Finish(id) is { } step)
                return step;
            ended.AddRange(OutcomeOf(id)!.Shares.Select(share => (id, share)));
        }

        // A lock is paid to its vault, and from there to whoever the registry says.
        var terms = _funding.Channel!.Terms;
        var escrows = ended
            .Where(paid => paid.Share.Lock() is not null)
            .Select(paid => Escrow.Of(paid.Share.Lock()!, proof.Line, paid.Channel, terms))
            .ToList();
        var parts = (
            from escrow in escrows
            let award = sight.Award(escrow.Lock, escrow.Unit)
            where award is not null
            from part in new[]
            {
                (To: escrow.Payee, Amount: award!.Value),
                (To: escrow.Payer, Amount: escrow.Lock.Amount - award.Value),
            }
            where !part.Amount.IsZero
            select (
                Share: Share.To(part.To, part.Amount),
                Sweep: new Sweep(escrow, part.To == escrow.Payee, !_others.Contains(part.To))
            )
        ).ToList();
        List<Job> sweeps = [.. parts.Select(part => part.Sweep)];
        if (
            escrows
                .Where(escrow => sight.Award(escrow.Lock, escrow.Unit) is null)
                .Max(escrow => (long?)escrow.Lock.Expiry) is
            { } last
        )
        {
            return new ChainStep("a lock's secret to be registered, or its expiry", sweeps, last);
        }
        if (!sweeps.TrueForAll(sweep => sight.ReportOf(sweep).Status == JobStatus.Done))
            return new ChainStep("the locks to be paid", sweeps);

        var shares = ended.Select(paid => paid.Share).Concat(parts.Select(part => part.Share)).ToList();
        return new ChainStep(
            "the line's locks to end",
            sweeps,
            Proceeds: new(
                [Sum(0, deposits: false), Sum(1, deposits: false)],
                [Sum(0, deposits: true), Sum(1, deposits: true)]
            )
        );

        Amount Sum(int side, bool deposits) =>
            terms.InAsset(
                shares
                    .Where(share =>
                        share.IsDeposit == deposits
                        && share.Destination == Share.DestinationOf(proof.Line.PartyOf(side).Address)
                    )
                    .Aggregate(Amount.Zero, (sum, share) => sum + share.Amount)
            );
    }

    /// <summary>For one of the line's channels. Null once it is final and has paid out.</summary>
    public ChainStep? Finish(string channel)
    {
        var view = sight.ViewOf(channel);
        return view.IsFinalAt(sight.Time)
            ? Collect(channel, sight, OutcomeOf(channel), _others, Done)
            : Press(channel, view, Candidate.Of(proof.ChannelId() == channel ? proof : proof.Other!));
    }

    /// <summary>Has a final channel pay out. Null once it has.</summary>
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
                []
            );
        }

        var payOut = new PayOut(channel, left, view.StateHash, view.Payouts.Count, others);
        if (left[0].Shares.All(share => share.Amount.IsZero))
            return null;
        if (sight.ReportOf(payOut).Status != JobStatus.Done)
            return new ChainStep("the channel to pay out", [payOut]);
        done.Add(payOut);
        return null;
    }

    private ChannelOutcome? OutcomeOf(string channel) =>
        sight.ViewOf(channel).Outcome
        ?? (
            channel == _ids[0] && _funding.Underway?.Stage >= RequestStage.Prepared
                ? ChannelOutcome.FinalOf(proof.Line, _funding, proof.State.Balance)
                : null
        );

    private ChainStep Press(string channel, ChannelView view, Candidate newest)
    {
        var challenged = view.FinalizesAt != 0;
        if (newest.IsFinal && (challenged || sign is not null))
            return new ChainStep("the final state to be confirmed", [JobOf(Pressure.Conclude, newest)]);
        if (sign is null && challenged && view.Turn < newest.Turn)
            return new ChainStep("the challenge to be cleared", [JobOf(Pressure.Checkpoint, newest)], view.FinalizesAt);

        // An older state that pays the same needs no answer, and one would only start the period anew.
        if (challenged && (sign is null || view.Turn >= newest.Turn || newest.Outcome.IsSameAs(view.Outcome)))
            return new ChainStep("the challenge period to end", [], view.FinalizesAt);
        if (sign is null)
            return new ChainStep("a challenge", []);

        // The adjudicator takes no state below one that it has seen. That one bears our signature too, so we go by it.
        if ((view.Turn > newest.Turn ? Trimmed(channel, view.State) : newest) is not { } state)
        {
            return new ChainStep(
                $"a node that can trace transactions, since state {view.Turn} was put on the chain through another contract",
                []
            );
        }
        var challenge = JobOf(Pressure.Challenge, state) with
        {
            Signature = sign(Nitro.ChallengeHash(state.HashIn(channel))),
        };
        return new ChainStep("our newest state to be confirmed", [challenge], challenged ? view.FinalizesAt : null);

        Press JobOf(Pressure kind, Candidate candidate) =>
            new(
                channel,
                kind,
                (
                    channel == _ids[0]
                        ? _funding.Channel!
                        : _funding.Channel! with
                        {
                            Generation = _funding.Underway!.Generation,
                        }
                ).FixedPartIn(proof.Line),
                candidate
            );
    }

    /// <summary>Without the strangers' signatures that its sender may have padded it with.</summary>
    private Candidate? Trimmed(string channel, Candidate? state) =>
        state?.HashIn(channel) is { } hash
            ? state with
            {
                Signatures =
                [
                    .. state.Signatures.Where(signature =>
                        Signatures.IsBy(proof.Line.First.Address, hash, signature)
                        || Signatures.IsBy(proof.Line.Second.Address, hash, signature)
                    ),
                ],
            }
            : null;
}
