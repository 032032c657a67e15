namespace Tallyway.Channels.Apps;

/// <summary>
/// The app channels of one asset. It stores each change before the peer hubs hear of it, and watches every app that may
/// hold money.
/// </summary>
internal sealed class AppSagas
{
    /// <summary>Tells the ChainWatcher's answers about apps from those about channels.</summary>
    private const string WatchTag = "apps";

    private static readonly TimeSpan ClosedAppsKept = TimeSpan.FromDays(7);

    private readonly Address _self;
    private readonly ChannelRules _rules;
    private readonly AppRequests _requests;
    private readonly AppMoves _moves;
    private readonly AppPeerSync _peers;

    /// <summary>What each app waited for when the chain was last seen. It is found again after a restart.</summary>
    private readonly Dictionary<string, ChainStep> _waits = [];

    public AppSagas(Address self, ChannelRules rules, IReadOnlyList<Token> tokens)
    {
        _self = self;
        _rules = rules;
        _requests = new AppRequests(Book, tokens, rules);
        _moves = new AppMoves(Book, self, rules.Keys);
        _peers = new AppPeerSync(Book, tokens, self, rules.Hub);
    }

    public AppBook Book { get; } = new();

    /// <summary>Null for a message that is not about apps.</summary>
    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            CreateApp create => StoreAndDescribe(_requests.Create(create, now), now),
            ActInApp act => StoreAndDescribe(_requests.Act(act, now), now),
            DraftMove draft => PrepareMove(draft),
            MoveInApp move => SignMove(move, now),
            ListApps list => List(list),
            FromPeer { Content: AppSync sync } received => Receive(received.Hub, sync, now),
            Evaluated evaluated => AdoptIfSupported(evaluated, now),
            ChainObserved { Tag: WatchTag } observed => FollowChain(observed, now),
            _ => null,
        };

    public void Apply(Event happened)
    {
        Book.Apply(happened);
        if (happened is not AppChanged changed)
            return;
        _peers.NoteChange(changed.App);
        _waits.Remove(changed.App.Id);
    }

    public AppAnswer Describe(AppChannel app)
    {
        // What an app waited for says nothing about a change that has not been applied yet.
        if (_waits.TryGetValue(app.Id, out var step) && app == Book.Find(app.Id))
            return new AppAnswer(app, step.WaitsFor, step.WaitsUntil, Past: []);
        if (app.Stage == AppStage.Proposed)
            return new AppAnswer(app, "every participant to accept", app.Terms.ExpiresAt, Past: []);

        var isInPlay = app is { Stage: AppStage.Open, IsForced: false, Newest.State.IsFinal: false };
        var waitsFor = isInPlay || app.Stage == AppStage.Closed ? null : "the chain";
        return new AppAnswer(app, waitsFor, Until: null, Past: []);
    }

    /// <summary>Ends what has expired, and repeats every message that may have been lost.</summary>
    public Decision OnTick(DateTimeOffset now)
    {
        var evaluations = new Decision
        {
            Sends = [.. Book.NotClosed.SelectMany(app => EvaluateAgreedDraft(app).Sends)],
        };
        return Expire(now).And(evaluations).And(_peers.OnTick()).And(AskChains());
    }

    public Decision OnChainMoved() => _waits.Values.Any(step => step.Jobs.Count > 0) ? AskChains() : Decision.None;

    private Decision StoreAndDescribe(Result<AppChannel> result, DateTimeOffset now)
    {
        if (result.IsRefused(out var app, out var problem))
            return Decision.RefuseForNow(problem);
        return Store(app, now).AndReply(Describe(app));
    }

    private Decision PrepareMove(DraftMove draft) =>
        _moves.Prepare(draft).IsRefused(out var question, out var problem) ? problem : Decision.Reply(question);

    private Decision SignMove(MoveInApp move, DateTimeOffset now)
    {
        if (_moves.Sign(move).IsRefused(out var signed, out var problem))
            return Decision.RefuseForNow(problem);
        return Store(signed.App, now).AndReply(new AppMoved(signed.App.Terms, signed.State));
    }

    private Decision Receive(string sender, AppSync sync, DateTimeOffset now)
    {
        var (changed, sends) = _peers.Receive(sender, sync, now);
        return changed is null ? sends : Store(changed, now).And(sends);
    }

    private Decision Store(AppChannel app, DateTimeOffset now) =>
        Decision.Record(new AppChanged(app, now)).And(_peers.Announce(app)).And(EvaluateAgreedDraft(app));

    /// <summary>
    /// A draft that all have signed is shown to the contract once more, to find the proof that it needs.
    /// </summary>
    private Decision EvaluateAgreedDraft(AppChannel app)
    {
        if (app.Drafts.FirstOrDefault(app.IsUnanimous) is not { } agreed)
            return Decision.None;

        var question = new Evaluate(_self, app.Terms, AppProofs.VariantsFor(app, agreed, app.AllSeats()));
        return Decision.None.AndSend(Address.OfChain(app.Terms.Channel.Chain), question);
    }

    private Decision AdoptIfSupported(Evaluated evaluated, DateTimeOffset now)
    {
        if (evaluated.Supported is not { } support)
            return Decision.None;
        if (Book.Find(evaluated.Terms.Id()) is not { Stage: not AppStage.Closed } app)
            return Decision.None;

        // The app may have moved on or ended while the contract was asked.
        if (support.State.Turn <= app.Newest.State.Turn || app.HasAgreedFinalState())
            return Decision.None;

        return Store(app.AdvancedTo(support), now);
    }

    /// <summary>An id is forgotten only after its expiry, so that a peer hub cannot propose it again.</summary>
    private Decision Expire(DateTimeOffset now)
    {
        var expired = Book.LastChanges.Where(last => last.App.Terms.ExpiresAt < UnixTime.Of(now)).ToList();
        var unaccepted = expired
            .Where(last => last.App.Stage == AppStage.Proposed)
            .Select(last => last.App with { Stage = AppStage.Closed, Reason = "Not all accepted in time." })
            .Select(app => new AppChanged(app, now));
        var forgotten = expired
            .Where(last => last.App.Stage == AppStage.Closed && now - last.At > ClosedAppsKept)
            .Select(last => new AppForgotten(last.App.Id));
        return Decision.Record([.. unaccepted, .. forgotten]);
    }

    private Decision AskChains()
    {
        var mayHoldMoney = Book.NotClosed.Where(app => app.Stage != AppStage.Proposed);
        return new Decision { Sends = [.. mayHoldMoney.GroupBy(app => app.Terms.Channel.Chain, AskChain)] };
    }

    /// <summary>
    /// The ids also go as hashes, because those come back with the answer. So no app is judged by an answer to a
    /// question that left it out.
    /// </summary>
    private Send AskChain(long chain, IEnumerable<AppChannel> apps)
    {
        var ids = apps.Select(app => app.Id).ToList();
        var jobs = ids.SelectMany(id => _waits.GetValueOrDefault(id)?.Jobs ?? []);
        return new Send(Address.OfChain(chain), new WatchChain(_self, WatchTag, Channels: ids, Hashes: ids, [.. jobs]));
    }

    private Decision FollowChain(ChainObserved observed, DateTimeOffset now)
    {
        var decision = Decision.None;
        foreach (var id in observed.Hashes)
        {
            if (Book.Find(id) is not { Stage: not AppStage.Closed } app)
                continue;

            var step = new AppLifecycle(app, observed.Sight, _rules.Keys, now).Next();
            _waits.Remove(id);
            if (step.Waits is { } waits)
                _waits[id] = waits;
            if (step.Changed is { } changed)
                decision = decision.And(Store(changed, now));
        }

        return decision;
    }

    private Decision List(ListApps list)
    {
        var name = Names.Qualify(list.Account, _rules.Hub);
        var page = Select(list.Id)
            .Where(app => string.CompareOrdinal(app.Id, list.After) > 0)
            .Where(app => app.Terms.Seats.Any(seat => seat.Party.Name == name))
            .Take(list.Limit)
            .Select(app => Describe(app) with { Past = list.Id is null ? [] : Book.PastOf(app.Id) });
        return Decision.Reply(new AppList([.. page]));
    }

    private IEnumerable<AppChannel> Select(string? id)
    {
        if (id is null)
            return Book.All;
        return Book.Find(id) is { } app ? [app] : [];
    }
}
