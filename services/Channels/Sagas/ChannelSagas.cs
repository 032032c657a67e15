using Tallyway.Channels.Apps;

namespace Tallyway.Channels.Sagas;

/// <summary>The channels of one asset. It follows the ledger, and keeps taking the next step of each channel that has one.</summary>
internal sealed class ChannelSagas : Core, ISnapshotted
{
    private readonly Address _self;
    private readonly ChannelRules _rules;
    private readonly Portfolio _portfolio = new();
    private readonly Requests _requests;
    private readonly AppSagas _apps;
    private readonly WorkList<LineId> _due = new();

    // What the chain last showed for a busy channel, and the jobs that were asked for then. Both come again after a restart.
    private readonly Dictionary<LineId, Sight> _sights = [];
    private readonly Dictionary<LineId, List<string>> _asked = [];

    public ChannelSagas(Address self, ChannelRules rules)
    {
        (_self, _rules, _requests) = (self, rules, new Requests(_portfolio, rules, self.Partition.Name));
        _apps = new AppSagas(self, rules, _portfolio.Tokens);
        Sources = [new(self.At(Service.Accounting), typeof(BackingChanged))];
    }

    public override IReadOnlyList<Source> Sources { get; }

    public int SnapshotFormat => 1;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        _apps.Decide(message, now)
        ?? message switch
        {
            AddToken add => _requests.AddToken(add.Token),
            ListTokens => Decision.Reply(new TokenList([.. _portfolio.Tokens])),
            SetChannelPolicy set => _requests.SetPolicy(set),
            GetChannelPolicy get => Decision.Reply(new ChannelPolicySet(get.Account, _portfolio.PolicyOf(get.Account))),
            RequestChannel ask => _requests.Ask(ask, now),
            AnswerRequest answer => _requests.Answer(answer, now),
            CloseChannel close => _requests.Close(close, now),
            ListChannels list => List(list, now),
            ChainObserved seen => See(seen),
            ListDisputes => Disputes(now),
            ListDeposits => Deposits(),
            ChainMoved => LookAgain().And(_apps.AskIfBusy()),
            Tick => LookAgain().And(_apps.Remind(now)),
            _ => throw Unexpected(message),
        };

    public override Decision Repeat(Message message, Message answer) =>
        Decision.Reply(
            answer switch
            {
                ChannelAnswer first => new ChannelAnswer(_portfolio.Find(first.Saga.Backing.Id)!),
                AppAnswer first when _apps.Book.Find(first.App.Id) is { } app => _apps.Describe(app),
                _ => answer,
            }
        );

    public override Decision? Continue(DateTimeOffset now, bool batchIsOver) =>
        batchIsOver && _due.TryTake(out var line) ? Advance(_portfolio.Find(line)!, now) : null;

    public override Decision Observe(Address source, Recorded recorded)
    {
        var (backing, at) = (BackingChanged)recorded.Event;
        var (saga, funding) = (
            _portfolio.Find(backing.Id) ?? new ChannelSaga(backing with { Funding = Funding.None }, at, []),
            backing.Funding
        );
        var ended = funding.Last != saga.Backing.Funding.Last ? funding.Last : null;

        // A deposit in a channel that never opened comes back by itself.
        var closeBy = saga.CloseBy
            ?? (ended is { Kind: RequestKind.Open, How: RequestEnd.Failed } ? at + _rules.Patience : null);
        var isNewRequest =
            funding.Underway is { } underway && underway.Generation != saga.Backing.Funding.Underway?.Generation;
        var changed = saga with
        {
            Backing = backing,
            Since = at,
            Wishes =
            [
                .. saga.Wishes.Where(wish =>
                    wish.Request.Id != funding.Underway?.Request.Id && wish.Request.Id != ended?.Id
                ),
            ],
            Consent = isNewRequest || funding.Underway is null ? null : saga.Consent,
            CloseBy = funding.Channel is null ? null : closeBy,
            Last = ended ?? saga.Last,
            Reason = isNewRequest || ended?.How == RequestEnd.Done ? null : saga.Reason,
        };
        return Decision.Record(new ChannelChanged(changed, at));
    }

    public override void Apply(Event happened)
    {
        _portfolio.Apply(happened);
        _apps.Apply(happened);
        if (happened is not ChannelChanged { Saga.Backing.Id: var line })
            return;
        _sights.Remove(line);
        _asked.Remove(line);
        _due.Add(line);
    }

    public override ServiceDefaults.Cores.Sagas CountSagas(DateTimeOffset now) =>
        new(
            _portfolio.Busy.Count,
            _portfolio
                .Busy.Select(_portfolio.Find)
                .Count(saga =>
                    now - saga!.Since
                    > (2 * _rules.Patience)
                        + TimeSpan.FromSeconds(
                            2 * (saga.Backing.Funding.Channel?.Terms.ChallengeSeconds ?? ChannelRules.MaxAnswerSeconds)
                        )
                )
        );

    public object Snapshot() => _portfolio.Copy().Concat(_apps.Book.Copy()).ToList();

    public void Restore(SavedState saved) => saved.Read<List<Event>>().ForEach(Apply);

    private static string TagOf(Backing backing) => $"{backing.Id.First} {backing.Id.Second} {backing.Funding.Moves}";

    private Step? StepOf(ChannelSaga saga, DateTimeOffset now)
    {
        var modes = saga
            .Backing.Seats.Where(seat => seat.Key is not null)
            .Select(seat => _portfolio.PolicyOf(seat.Account).Closing);
        return new Course(
            saga,
            _sights.GetValueOrDefault(saga.Backing.Id),
            modes.MinBy(mode => mode == ClosingMode.AtOnce ? -1 : (int)mode),
            _rules,
            now
        ).Next();
    }

    private Decision List(ListChannels list, DateTimeOffset now) =>
        Decision.Reply(
            new ChannelList([
                .. (
                    list.Peer is null
                        ? _portfolio
                            .Of(list.Account)
                            .Where(channel => string.CompareOrdinal(channel.Peer, list.After) > 0)
                            .Select(channel => channel.Saga)
                        : new[] { _portfolio.Find(LineId.Of(list.Account, list.Peer)) }.OfType<ChannelSaga>()
                )
                    .Take(list.Limit)
                    .Select(saga =>
                        StepOf(saga, now) is { } step
                            ? new ChannelAnswer(saga, step.WaitsFor, step.Until)
                            : new ChannelAnswer(saga)
                    ),
            ])
        );

    private Decision Disputes(DateTimeOffset now) =>
        Decision.Reply(
            new DisputeList([
                .. from saga in _portfolio.Busy.Select(_portfolio.Find)
                where saga.Backing.Standing == ChannelStanding.Halted
                let step = StepOf(saga, now)
                select new Dispute(
                    saga.Backing.Funding.IdsIn(saga.Backing.Header)[0],
                    [.. saga.Backing.Seats.Select(seat => seat.Account)],
                    step?.WaitsFor,
                    step?.Until
                ),
                .. from app in _apps.Book.Live.Where(app => app.Stage == AppStage.Open).Select(_apps.Describe)
                where app.Until is not null
                select new Dispute(
                    app.App.Id,
                    [.. app.App.Terms.Seats.Select(seat => seat.Party.Name)],
                    app.WaitsFor,
                    DateTimeOffset.FromUnixTimeSeconds(app.Until!.Value)
                ),
            ])
        );

    private Decision Deposits() =>
        Decision.Reply(
            new DepositList([
                .. from backing in _portfolio.Backings
                where backing is { Standing: ChannelStanding.Live, Funding: { Underway: null, Channel: not null } }
                let channel = backing.Funding.Channel!
                select new Deposited(
                    channel.Terms.Chain,
                    channel.Terms.Token,
                    channel.IdIn(backing.Header),
                    channel.Terms.InToken(channel.Total())
                ),
                .. from app in _apps.Book.Live
                where app.Stage == AppStage.Open
                select new Deposited(
                    app.Terms.Channel.Chain,
                    app.Terms.Channel.Token,
                    app.Id,
                    Amount.Clamp(Balance.Sum(app.Newest.State.Outcome.Shares.Select(share => (Balance)share.Amount)))
                ),
            ])
        );

    private Decision LookAgain()
    {
        _asked.Clear();
        foreach (var line in _portfolio.Busy)
            _due.Add(line);
        return Decision.None;
    }

    private Decision See(ChainObserved seen)
    {
        if (
            seen.Tag.Split(' ') is [var first, var second, _]
            && _portfolio.Find(new LineId(first, second)) is { Backing: var backing }
            && TagOf(backing) == seen.Tag
        )
        {
            _sights[backing.Id] = seen.Sight;
            _due.Add(backing.Id);
        }

        return Decision.None;
    }

    private Decision Advance(ChannelSaga saga, DateTimeOffset now)
    {
        if ((Lapse(saga, now) ?? _requests.AnswerByPolicy(saga, now)) is { } settled)
            return Decision.Record(new ChannelChanged(settled, now));
        if (StepOf(saga, now) is not { } step)
            return Decision.None;

        var backing = saga.Backing;
        var decision = Decision.Record(
            step.Reason is { } reason && reason != saga.Reason
                ? [new ChannelChanged(saga with { Reason = reason }, now)]
                : []
        );
        decision = step.ToLedger is { } message ? decision.AndSend(_self.At(Service.Accounting), message) : decision;
        if (
            step.Jobs is not { } jobs
            || _asked.GetValueOrDefault(backing.Id)?.SequenceEqual(jobs.Select(job => job.Name)) is true
        )
        {
            return decision;
        }
        _asked[backing.Id] = [.. jobs.Select(job => job.Name)];
        return decision.AndSend(
            Address.OfChain(backing.Funding.Channel!.Terms.Chain),
            new WatchChain(_self, TagOf(backing), backing.Funding.IdsIn(backing.Header), [], jobs)
        );
    }

    /// <summary>Drops a wish that can no longer be made. If it was signed meanwhile, it is rejected as expired when it shows.</summary>
    private static ChannelSaga? Lapse(ChannelSaga saga, DateTimeOffset now)
    {
        var funding = saga.Backing.Funding;
        return
            saga.Wishes.FirstOrDefault(wish =>
                wish.Request.Expiry < now.ToUnixTimeSeconds()
                || saga.Backing.Standing != ChannelStanding.Live
                || !wish.Request.Fits(funding.Channel)
            )
                is { } lapsed
            ? saga with
            {
                Wishes = [.. saga.Wishes.Where(wish => wish != lapsed)],
                Last = new EndedRequest(lapsed.Request.Id, lapsed.Request.Kind, RequestEnd.Failed),
                Reason =
                    lapsed.Request.Expiry < now.ToUnixTimeSeconds()
                        ? "It did not reach the peer in time."
                        : "The channel changed before the request could be made.",
            }
            : null;
    }
}
