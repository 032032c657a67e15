namespace Tallyway.Channels.Sagas;

/// <summary>What a channel needs next. All of it is asked for again until it shows, so none of it has to be remembered.</summary>
/// <param name="Jobs">Null if the chain has no part in it.</param>
/// <param name="Reason">Why a request is being given up.</param>
internal sealed record Step(
    string WaitsFor,
    DateTimeOffset? Until = null,
    Message? ToLedger = null,
    IReadOnlyList<Job>? Jobs = null,
    string? Reason = null
);

/// <summary>A channel's life, top to bottom. The next step follows from the saga, the chain and the time alone.</summary>
/// <param name="sight">Null until the chain has been asked.</param>
internal sealed class Course(ChannelSaga saga, Sight? sight, ClosingMode mode, ChannelRules rules, DateTimeOffset now)
{
    private readonly Backing _backing = saga.Backing;
    private readonly Funding _funding = saga.Backing.Funding;
    private readonly int _own = saga.Backing.OwnSide();

    /// <summary>The other side has as long as we do for its own transaction, and then as long again to say how it went.</summary>
    private DateTimeOffset GiveUpAt => saga.Since + (2 * rules.Patience);

    private List<int> Sides => [.. Enumerable.Range(0, 2).Where(_backing.Hosts)];

    public Step? Next() =>
        _backing.Standing switch
        {
            ChannelStanding.Closed => new Step("the peer to sign that the channel is closed"),
            ChannelStanding.Halted => Dispute(),
            _ when saga.CloseBy <= now && !_funding.IsFinal => Halt(),
            _ => Negotiate(),
        };

    private Step? Negotiate() =>
        _funding.Underway switch
        {
            null when saga.CloseBy is { } closeBy => AskToClose(closeBy),
            null => saga.Wishes is [var (side, request), ..]
                ? new("the peer to sign the request", Time(request.Expiry), Move(side, MoveKind.Ask, request))
                : null,
            { Stage: RequestStage.Asked } asked => Answer(asked),
            { Stage: RequestStage.Depositing } depositing => Deposit(depositing),
            { Stage: RequestStage.Draining } when now > GiveUpAt => new(
                "the peer to sign",
                ToLedger: Move(_own, MoveKind.Reject),
                Reason: "Payments in flight did not end in time."
            ),
            { Stage: RequestStage.Draining, By: var by } => new(
                "payments in flight to end",
                GiveUpAt,
                Move(by, MoveKind.Prepare)
            ),
            { Stage: RequestStage.Prepared, By: var by } => OrHalt(
                new("the final state to be signed", GiveUpAt, Move(by, MoveKind.Seal))
            ),
            var final => OrHalt(Conclude(final)),
        };

    /// <summary>It asks once. If the peer says no, the channel is closed alone when the time is up.</summary>
    private Step AskToClose(DateTimeOffset until)
    {
        var id = Wire.IdOf("close", $"{_funding.Channel!.Generation}", $"{_own}", $"{saga.CloseBy?.UtcTicks}");
        var request = new ChannelRequest(id, RequestKind.Close, until.ToUnixTimeSeconds() + 1, 0, 0, 0);
        return new Step(
            "the peer to agree to close",
            until,
            _funding.Last?.Id == id ? null : Move(_own, MoveKind.Ask, request)
        );
    }

    private Step Answer(Underway asked) =>
        saga.Consent is var (request, given) && request == asked.Request.Id
            ? new(
                "the peer to sign the answer",
                ToLedger: given ? Move(1 - asked.By, MoveKind.Accept) : Move(_own, MoveKind.Reject)
            )
            : new($"'{_backing.Seats[1 - asked.By].Account}' to accept or reject", Time(asked.Request.Expiry));

    private Step Deposit(Underway underway)
    {
        var (side, fill) = (
            underway.Deposits()[underway.Deposited].Side,
            FillOf(underway, saga.Since + rules.Patience)
        );
        var report = sight?.ReportOf(fill) ?? new JobReport(JobStatus.Working);
        var step = report.Status switch
        {
            JobStatus.Done => new Step(
                "the peer to confirm the deposit",
                GiveUpAt,
                sight!.ViewOf(fill.Channel).IsUnchallenged ? Confirm(underway) : null,
                [fill]
            ),
            JobStatus.Refused => new Step(
                "the peer to sign that the deposit is off",
                GiveUpAt,
                Move(side, MoveKind.Drop),
                [fill],
                report.Reason
            ),
            _ => new Step(
                $"the deposit of '{_backing.Seats[side].Account}' to be confirmed",
                _backing.Hosts(side) ? null : GiveUpAt,
                Jobs: [fill]
            ),
        };

        // Our own transaction is waited for however long it takes. A peer's top-up that never comes costs nothing, and the line goes on.
        var isOursAtStake =
            _funding.Channel!.Total().IsZero || underway.Begun().Any(deposit => _backing.Hosts(deposit.Side));
        return sight is null || !isOursAtStake || (_backing.Hosts(side) && report.Status == JobStatus.Working)
            ? step
            : OrHalt(step);
    }

    private Step Conclude(Underway final)
    {
        var ids = _funding.IdsIn(_backing.Header);
        if (sight is null || !(_backing.Hosts(final.By) || sight.ViewOf(ids[0]).IsClosed))
            return new Step("the peer to send the final state to the chain", GiveUpAt, Jobs: []);
        if (!_funding.HasSuccessor)
            return Enforce(sight);
        var enforcement = new Enforcement(_backing.Proof!, sight, Sides, Sign);
        if (enforcement.Finish(ids[0]) is { } finishing)
            return StepOf(finishing);

        var terms = _funding.Channel!.Terms;
        var fill = new Fill(
            ids[1],
            final.Generation,
            terms.Token,
            terms.InToken(_funding.Channel.Total() - final.Request.Own)
        );
        var isSound = sight.ReportOf(fill).Status == JobStatus.Done && sight.ViewOf(ids[1]).IsUnchallenged;
        return new Step(
            "both sides to see the successor channel funded",
            GiveUpAt,
            isSound ? Confirm(final) : null,
            [.. enforcement.Done, fill]
        );
    }

    private Step Dispute()
    {
        var step = sight is null ? new Step("the chain to be read", Jobs: []) : Enforce(sight);

        // A deposit of ours that is still out must land or fail before the last payout.
        if (
            _funding.Underway is { Stage: RequestStage.Depositing } underway
            && FillOf(underway, DateTimeOffset.UnixEpoch) is { Payer: not null } fill
        )
        {
            step = step with
            {
                Jobs = [.. step.Jobs!, fill],
                ToLedger = sight?.ReportOf(fill).Status is null or JobStatus.Working ? null : step.ToLedger,
            };
        }

        var agreeing = _funding.Underway switch
        {
            _ when sight is null || sight.ViewOf(_funding.IdsIn(_backing.Header)[0]).IsFinalAt(sight.Time) => null,
            null when mode == ClosingMode.AtOnce && saga.CloseBy is null => AskToClose(GiveUpAt),
            { Request.Kind: RequestKind.Close, Stage: < RequestStage.Final } => Negotiate(),
            _ => null,
        };
        return agreeing?.ToLedger is MakeMove move ? step with { ToLedger = move } : step;
    }

    private Step Enforce(Sight seen)
    {
        var next = new Enforcement(_backing.Proof!, seen, Sides, _backing.IsProvisional ? null : Sign).Next();
        if (next.Proceeds is { } proceeds)
        {
            return new Step(
                next.WaitsFor,
                ToLedger: new BookProceeds(_backing.Id, _funding.Moves, proceeds),
                Jobs: next.Jobs
            );
        }
        return
            mode == ClosingMode.Manual
            && saga.CloseBy is null
            && _backing.Standing == ChannelStanding.Halted
            && next.Jobs.Any(job => job is PayOut)
            ? new Step("the account to close the channel, since its closing mode is manual", Jobs: [])
            : StepOf(next);
    }

    private static Step StepOf(ChainStep step) =>
        new(step.WaitsFor, step.Until is { } until ? Time(until) : null, Jobs: step.Jobs);

    private static DateTimeOffset Time(long seconds) => DateTimeOffset.FromUnixTimeSeconds(seconds);

    private Fill FillOf(Underway underway, DateTimeOffset deadline)
    {
        var channel = _funding.Channel!;
        var target = underway.Begun().Aggregate(channel.Total(), (sum, deposit) => sum + deposit.Amount);
        var payer = _backing.Seats[underway.Deposits()[underway.Deposited].Side].Key;
        return new Fill(
            channel.IdIn(_backing.Header),
            underway.Generation,
            channel.Terms.Token,
            channel.Terms.InToken(target),
            payer,
            deadline.ToUnixTimeSeconds()
        );
    }

    private string Sign(byte[] hash) => Signatures.Sign(hash, rules.Keys.SecretOf(_backing.Seats[_own].Key!));

    private Step OrHalt(Step step) =>
        now > GiveUpAt && !(_backing.Hosts(0) && _backing.Hosts(1))
            ? Halt() with
            {
                Reason = $"The wait for {step.WaitsFor} was too long.",
            }
            : step;

    private Step Halt() => new("the ledger to halt the line", ToLedger: new HaltChannel(_backing.Id, _funding.Moves));

    private MakeMove? Confirm(Underway underway) =>
        Move(underway.SeenBy is { } earlier ? 1 - earlier : _own, MoveKind.Confirm);

    /// <summary>Null if the side is not ours.</summary>
    private MakeMove? Move(int side, MoveKind kind, ChannelRequest? request = null) =>
        _backing.Hosts(side)
            ? new MakeMove(_backing.Header, _backing.Seats, side, new Move(kind, _funding.Moves, request))
            : null;
}
