namespace Tallyway.Channels.Apps;

/// <summary>An app's next step: a change to store, or something to wait for with the jobs that it needs.</summary>
internal sealed record AppStep(AppChannel? Changed = null, ChainStep? Waits = null);

/// <summary>Takes an app channel through its life on the chain, from stored facts and from what the chain shows.</summary>
internal sealed class AppCourse(AppChannel app, Sight sight, HubKeys keys, DateTimeOffset now)
{
    private readonly ChannelView _view = sight.ViewOf(app.Id);

    public AppStep Next()
    {
        // What the chain has taken counts, whether or not its mover ever sent it to us.
        if (
            _view.State is { } shown
            && !_view.IsClosed
            && !app.IsOver()
            && (
                shown.Turn > app.Newest.State.Turn
                || (
                    shown.Turn == app.Newest.State.Turn
                    && _view.FinalizesAt != 0
                    && !app.IsSame(shown, app.Newest.State)
                )
            )
        )
        {
            return new(
                app.After(
                    new Support(
                        [.. app.Recent.Where(state => state.Turn < shown.Turn).TakeLast(app.Keys.Count - 1)],
                        app.Checked(shown)
                    )
                )
            );
        }

        return app is { Stage: AppStage.Funding, Reason: null } ? Fund()
            : _view.IsFinalAt(sight.Time) ? PayOut()
            : new(Waits: Dispute());
    }

    /// <summary>The adjudicator pays in the order of the seats, so each may deposit once those before it have.</summary>
    private AppStep Fund()
    {
        var (terms, seat) = (app.Terms, app.Funded);
        if (seat == app.Keys.Count)
            return new(app with { Stage = AppStage.Open });
        var fill = new Fill(app.Id, seat, terms.Channel.Token, terms.HeldAfter(seat + 1), app.Keys[seat], terms.Expiry);
        var report = sight.ReportOf(fill);
        if (report.Status == JobStatus.Done)
            return new(app with { Funded = seat + 1 });

        // Our own deposit is given up only when none of its transactions can be mined any more.
        if (
            report.Status == JobStatus.Working
            && (fill.Payer is not null || (now.ToUnixTimeSeconds() <= terms.Expiry && !_view.IsFinalAt(sight.Time)))
        )
        {
            return new(
                Waits: new(
                    $"'{terms.Seats[seat].Party.Name}' to deposit",
                    [fill, .. _view.IsFinalAt(sight.Time) ? [] : Dispute()?.Jobs ?? []],
                    terms.Expiry
                )
            );
        }
        var hasPaid = terms
            .Seats.Take(seat)
            .Where((paid, place) => !paid.Deposit.IsZero && app.Keys[place] is not null)
            .Any();
        return new(
            app with
            {
                Stage = hasPaid ? app.Stage : AppStage.Closed,
                Reason = report.Reason ?? $"'{terms.Seats[seat].Party.Name}' did not deposit in time.",
            }
        );
    }

    private AppStep PayOut()
    {
        var others = app
            .Terms.Seats.Where((_, seat) => app.Keys[seat] is null)
            .Select(seat => seat.Party.Address)
            .ToList();
        var outcome = _view.Outcome
            ?? (
                app.Newest.State.IsFinal ? app.Newest.State : app.Drafts.FirstOrDefault(draft => draft.IsFinal)
            )?.Outcome;
        if (Enforcement.Collect(app.Id, sight, outcome, others, done: []) is { } step)
            return new(Waits: step);

        // The state that the chain paid by may be one that only another participant had whole.
        var last = outcome!.IsSameAs(app.Newest.State.Outcome)
            ? app
            : app.After(
                new(
                    [],
                    app.Newest.State with
                    {
                        Turn = app.Newest.State.Turn + 1,
                        Outcome = outcome,
                        IsFinal = true,
                        Signatures = [],
                    }
                )
            );
        return new(last with { Stage = AppStage.Closed, Drafts = [] });
    }

    private ChainStep? Dispute()
    {
        var ((proof, state), challenged) = (app.Newest, _view.FinalizesAt != 0);
        if (app.IsOver())
        {
            return new(
                "the final state to be confirmed",
                [new Press(app.Id, Pressure.Conclude, app.Terms.ToFixedPart(), state)]
            );
        }
        if (challenged && _view.Turn >= state.Turn)
            return new("the next move, or the end of the challenge period", [], _view.FinalizesAt);

        var press = new Press(app.Id, Pressure.Checkpoint, app.Terms.ToFixedPart(), state, Proof: proof);
        if (!app.IsForced && app.Reason is null)
            return challenged ? new("the challenge to be cleared", [press], _view.FinalizesAt) : null;
        var signature = Signatures.Sign(
            Nitro.ChallengeHash(state.HashIn(app.Id)),
            keys.SecretOf(app.Keys.First(key => key is not null)!)
        );
        return new("our challenge to be confirmed", [press with { Kind = Pressure.Challenge, Signature = signature }]);
    }
}
