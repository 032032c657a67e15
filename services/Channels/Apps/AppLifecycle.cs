namespace Tallyway.Channels.Apps;

/// <summary>An app's next step on the chain: a change to store, something to wait for, or neither.</summary>
internal sealed record AppStep(AppChannel? Changed = null, ChainStep? Waits = null);

/// <summary>
/// Funds an app channel, answers or makes its challenges, and has it pay out. The next step follows from the stored app
/// and from what the chain shows.
/// </summary>
internal sealed class AppLifecycle(AppChannel app, Sight sight, HubKeys keys, DateTimeOffset now)
{
    private readonly ChannelView _view = sight.ViewOf(app.Id);

    private bool IsChallenged => _view.FinalAt is not null;

    private bool IsFinalOnChain => _view.IsFinalAt(sight.Time);

    /// <summary>The funding was given up, so the deposits that were made come back through a challenge.</summary>
    private bool IsAbandoned => app.Reason is not null;

    public AppStep Next()
    {
        // A state that the chain has accepted counts, whether or not its mover ever sent it to us.
        if (_view.State is { } onChain && Supersedes(onChain))
            return new AppStep(Changed: Adopt(onChain));
        if (app.Stage == AppStage.Funding && !IsAbandoned)
            return Fund();
        if (IsFinalOnChain)
            return PayOut();
        return new AppStep(Waits: Dispute());
    }

    private bool Supersedes(Candidate onChain)
    {
        if (_view.IsClosed || app.HasAgreedFinalState())
            return false;

        var ours = app.Newest.State;
        if (onChain.Turn != ours.Turn)
            return onChain.Turn > ours.Turn;

        // The mover signed two states for one turn. The adjudicator goes on from the one in the challenge.
        return IsChallenged && !app.IsSame(onChain, ours);
    }

    private AppChannel Adopt(Candidate onChain)
    {
        var proof = app.Recent.Where(state => state.Turn < onChain.Turn).TakeLast(app.Keys.Count - 1);
        return app.AdvancedTo(new Support([.. proof], app.WithValidSignatures(onChain)));
    }

    /// <summary>
    /// The adjudicator pays in the order of the seats. A seat that deposited before those ahead of it would be paying
    /// their shares, so each waits for them.
    /// </summary>
    private AppStep Fund()
    {
        var seat = app.Funded;
        if (seat == app.Keys.Count)
            return new AppStep(Changed: app with { Stage = AppStage.Open });

        var terms = app.Terms;
        var deposit = new Fill(
            app.Id,
            seat,
            terms.Channel.Token,
            terms.HeldAfter(seat + 1),
            app.Keys[seat],
            terms.Expiry
        );
        var report = sight.ReportOf(deposit);
        if (report.Status == JobStatus.Done)
            return new AppStep(Changed: app with { Funded = seat + 1 });

        // Our own deposit is given up only when none of its transactions can be mined any more.
        var isOurs = deposit.Payer is not null;
        var mayStillCome = UnixTime.Of(now) <= terms.ExpiresAt && !IsFinalOnChain;
        var depositor = terms.Seats[seat].Party.Name;
        if (report.Status == JobStatus.Working && (isOurs || mayStillCome))
            return new AppStep(Waits: AwaitDeposit(depositor, deposit));

        return new AppStep(Changed: Abandon(report.Reason ?? $"'{depositor}' did not deposit in time."));
    }

    /// <summary>A challenge can come before the funding is complete, and is answered meanwhile.</summary>
    private ChainStep AwaitDeposit(string depositor, Fill deposit)
    {
        var dispute = IsFinalOnChain ? null : Dispute();
        return new ChainStep($"'{depositor}' to deposit", [deposit, .. dispute?.Jobs ?? []], app.Terms.Expiry);
    }

    /// <summary>
    /// An app that holds a deposit of ours must not be closed here, or nothing would fetch the deposit back.
    /// </summary>
    private AppChannel Abandon(string reason)
    {
        var holdsOurDeposit = Enumerable
            .Range(0, app.Funded)
            .Any(seat => app.Hosts(seat) && !app.Terms.Seats[seat].Deposit.IsZero);
        return app with { Stage = holdsOurDeposit ? app.Stage : AppStage.Closed, Reason = reason };
    }

    private AppStep PayOut()
    {
        // A contract may let a mover name any receiver, and one that refuses its share must not hold up ours.
        var outcome = _view.Outcome ?? KnownFinalState()?.Outcome;
        var receivers = (outcome?.Shares ?? []).Select(share => share.Destination);
        var others = receivers.Except(app.HostedAddresses().Select(Share.DestinationOf)).ToList();
        if (Enforcement.Collect(app.Id, sight, outcome, others, done: []) is { } collecting)
            return new AppStep(Waits: collecting);

        var paid = outcome ?? throw new InvalidOperationException("A channel cannot pay out by an unknown outcome.");
        return new AppStep(Changed: EndingWith(paid) with { Stage = AppStage.Closed, Drafts = [] });
    }

    private Candidate? KnownFinalState() =>
        app.Newest.State.IsFinal ? app.Newest.State : app.Drafts.FirstOrDefault(draft => draft.IsFinal);

    /// <summary>The chain may have paid by a state for which only another participant had all signatures.</summary>
    private AppChannel EndingWith(ChannelOutcome paid)
    {
        if (paid.IsSameAs(app.Newest.State.Outcome))
            return app;
        return app.AdvancedTo(new Support(Proof: [], app.NextAsFinal() with { Outcome = paid }));
    }

    /// <summary>Null while the app goes on off the chain.</summary>
    private ChainStep? Dispute()
    {
        var (proof, state) = app.Newest;
        if (app.HasAgreedFinalState())
        {
            return new ChainStep(
                "the final state to be confirmed",
                [new Press(app.Id, Pressure.Conclude, app.Terms.ToFixedPart(), state)]
            );
        }
        if (IsChallenged && _view.Turn >= state.Turn)
            return new ChainStep("the next move, or the end of the challenge period", Jobs: [], _view.FinalizesAt);

        if (app.IsForced || IsAbandoned)
        {
            var challenge = new Press(
                app.Id,
                Pressure.Challenge,
                app.Terms.ToFixedPart(),
                state,
                SignChallenge(state),
                proof
            );
            return new ChainStep("our challenge to be confirmed", [challenge]);
        }

        if (!IsChallenged)
            return null;

        // The challenge uses an old state, by which the channel would pay if we did not show the newer one.
        var checkpoint = new Press(app.Id, Pressure.Checkpoint, app.Terms.ToFixedPart(), state, Proof: proof);
        return new ChainStep("the challenge to be cleared", [checkpoint], _view.FinalizesAt);
    }

    private string SignChallenge(Candidate state)
    {
        var key = app.Keys.OfType<AccountKey>().First();
        return Signatures.Sign(Nitro.ChallengeHash(state.HashIn(app.Id)), keys.SecretOf(key));
    }
}
