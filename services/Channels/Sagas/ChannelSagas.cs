using Tallyway.Channels.Apps;

namespace Tallyway.Channels.Sagas;

/// <summary>
/// The core for one asset's channels and apps. It follows the ledger, and hands each message to the part that decides
/// it.
/// </summary>
internal sealed class ChannelSagas : Core, ISnapshotted
{
    private readonly ChannelBook _book = new();
    private readonly ChannelRules _rules;
    private readonly ChannelRequests _requests;
    private readonly ChannelSteps _steps;
    private readonly ChannelReports _reports;
    private readonly AppSagas _apps;
    private readonly Address _self;

    /// <summary>After a restore, the ledger freezes its lines first. No step is taken before we would know.</summary>
    private bool _hasReadLedger;

    public ChannelSagas(Address self, ChannelRules rules)
    {
        var asset = self.Partition.Name;
        var termsPolicy = new ChannelTermsPolicy(_book, rules, asset);
        _self = self;
        _rules = rules;
        _requests = new ChannelRequests(_book, termsPolicy, rules, asset);
        _steps = new ChannelSteps(self, _book, new AutomaticAnswers(_book, termsPolicy), rules);
        _apps = new AppSagas(self, rules, _book.Tokens);
        _reports = new ChannelReports(_book, _steps, _apps, rules);
        Sources = [new Source(self.At(Service.Accounting), typeof(BackingChanged))];
    }

    public override IReadOnlyList<Source> Sources { get; }

    public int SnapshotFormat => 1;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        _apps.Decide(message, now) ?? DecideForChannels(message, now);

    /// <summary>A repeated command gets the channel or the app as it is now.</summary>
    public override Decision Repeat(Message message, Message answer) =>
        answer switch
        {
            ChannelAnswer first => Decision.Reply(new ChannelAnswer(_book.Get(first.Saga.Backing.Id))),
            AppAnswer first when _apps.Book.Find(first.App.Id) is { } app => Decision.Reply(_apps.Describe(app)),
            _ => Decision.Reply(answer),
        };

    public override Decision? Continue(DateTimeOffset now, bool batchIsOver) =>
        batchIsOver && _hasReadLedger ? _steps.TakeNext(now) : null;

    public override Decision Observe(Address source, Recorded recorded)
    {
        var change = (BackingChanged)recorded.Event;
        var saga = LedgerUpdates.Apply(_book.Find(change.Backing.Id), change, _rules.Patience);
        return Decision.Record(new ChannelChanged(saga, change.At));
    }

    public override void Apply(Event happened)
    {
        _book.Apply(happened);
        _apps.Apply(happened);
        if (happened is ChannelChanged changed)
            _steps.NoteChange(changed.Saga.Backing.Id);
    }

    public override ServiceDefaults.Cores.Sagas CountSagas(DateTimeOffset now) =>
        new(Pending: _book.Busy.Count, Stuck: _reports.CountStuck(now));

    public object Snapshot() => _book.ToEvents().Concat(_apps.Book.ToEvents()).ToList();

    public void Restore(SavedState saved)
    {
        foreach (var happened in saved.Read<List<Event>>())
            Apply(happened);
    }

    private Decision DecideForChannels(Message message, DateTimeOffset now) =>
        message switch
        {
            AddToken add => _requests.AddToken(add.Token),
            SetChannelPolicy set => _requests.SetPolicy(set),
            RequestChannel ask => _requests.Ask(ask, now),
            AnswerRequest answer => _requests.Answer(answer, now),
            CloseChannel close => _requests.Close(close, now),

            ListTokens => Decision.Reply(new TokenList([.. _book.Tokens])),
            GetChannelPolicy get => Decision.Reply(new ChannelPolicySet(get.Account, _book.PolicyOf(get.Account))),
            ListChannels list => Decision.Reply(_reports.List(list, now)),
            ListDisputes => Decision.Reply(_reports.Disputes(now)),
            ListDeposits => Decision.Reply(_reports.Deposits()),

            ChainObserved observed => OnChainObserved(observed),
            ChainMoved => OnChainMoved(),
            LedgerRead => OnLedgerRead(),
            Tick => OnTick(now),
            _ => throw Unexpected(message),
        };

    private Decision OnChainObserved(ChainObserved observed)
    {
        _steps.Observe(observed);
        return Decision.None;
    }

    private Decision OnChainMoved()
    {
        _steps.RepeatAll();
        return _apps.OnChainMoved();
    }

    private Decision OnLedgerRead()
    {
        _hasReadLedger = true;
        return Decision.None;
    }

    private Decision OnTick(DateTimeOffset now)
    {
        _steps.RepeatAll();
        var ofApps = _apps.OnTick(now);
        return _hasReadLedger ? ofApps : ofApps.AndSend(_self, new LedgerRead());
    }
}
