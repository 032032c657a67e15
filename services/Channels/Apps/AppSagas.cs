namespace Tallyway.Channels.Apps;

/// <summary>The app channels of one asset. It stores each change before the other hubs hear of it, and watches every channel that may hold money.</summary>
internal sealed class AppSagas
{
    public const string Tag = "apps";

    private static readonly TimeSpan Kept = TimeSpan.FromDays(7);

    private readonly Address _self;
    private readonly ChannelRules _rules;
    private readonly AppRequests _requests;
    private readonly AppTalks _talks;

    // What each waited for when the chain was last seen. It comes again after a restart.
    private readonly Dictionary<string, ChainStep> _waits = [];

    public AppSagas(Address self, ChannelRules rules, IReadOnlyList<Token> tokens) =>
        (_self, _rules, _requests, _talks) = (
            self,
            rules,
            new(Book, tokens, rules),
            new(Book, tokens, self, rules.Hub)
        );

    public AppBook Book { get; } = new();

    /// <summary>Null for a message that is not about apps.</summary>
    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            CreateApp create => Answer(_requests.Create(create, now), now, Describe),
            ActInApp act => Answer(_requests.Act(act), now, Describe),
            DraftMove draft => _requests.Prepare(draft, _self).IsRefused(out var question, out var problem)
                ? problem
                : Decision.Reply(question),
            MoveInApp move => Answer(_requests.Move(move), now, app => new AppMoved(
                app.Terms,
                app.Drafts.Append(app.Newest.State).First(state => app.IsSame(state, move.Move!.State))
            )),
            ListApps list => List(list),
            FromPeer { Content: AppSync sync } mail => _talks.Hear(mail.Hub, sync, now) is var (changed, sends)
            && changed is not null
                ? Store(changed, now).And(sends)
                : sends,
            Evaluated evaluated => Take(evaluated, now),
            ChainObserved { Tag: Tag } seen => See(seen, now),
            _ => null,
        };

    public void Apply(Event happened)
    {
        Book.Apply(happened);
        if (happened is not AppChanged { App: var app })
            return;
        _talks.Note(app);
        _waits.Remove(app.Id);
    }

    public AppAnswer Describe(AppChannel app) =>
        _waits.GetValueOrDefault(app.Id) is { } step && app == Book.Find(app.Id)
            ? new(app, step.WaitsFor, step.Until, [])
        : app.Stage == AppStage.Proposed ? new(app, "every participant to accept", app.Terms.Expiry, [])
        : new(
            app,
            app is { Stage: AppStage.Closed } or { Stage: AppStage.Open, IsForced: false, Newest.State.IsFinal: false }
                ? null
                : "the chain",
            null,
            []
        );

    /// <summary>An id is forgotten only after its expiry, so it is never taken for a new proposal.</summary>
    public Decision Remind(DateTimeOffset now)
    {
        var expired = Book
            .ById.Values.Where(known => known.App.Terms.Expiry < now.ToUnixTimeSeconds())
            .ToLookup(known => known.App.Stage);
        var lapsed = expired[AppStage.Proposed]
            .Select(known => new AppChanged(
                known.App with
                {
                    Stage = AppStage.Closed,
                    Reason = "Not all accepted in time.",
                },
                now
            ));
        var old = expired[AppStage.Closed]
            .Where(known => now - known.At > Kept)
            .Select(known => new AppForgotten(known.App.Id));
        return new Decision
        {
            Events = [.. lapsed, .. old],
            Sends = [.. Book.Live.SelectMany(app => Confirm(app).Sends)],
        }
            .And(_talks.Remind())
            .And(Ask());
    }

    /// <summary>For when the chain has moved.</summary>
    public Decision AskIfBusy() => _waits.Values.Any(step => step.Jobs.Count > 0) ? Ask() : Decision.None;

    private Decision Ask() =>
        new()
        {
            Sends =
            [
                .. Book
                    .Live.Where(app => app.Stage != AppStage.Proposed)
                    .GroupBy(
                        app => app.Terms.Channel.Chain,
                        app => app.Id,
                        (chain, ids) =>
                            new Send(
                                Address.OfChain(chain),
                                new WatchChain(
                                    _self,
                                    Tag,
                                    [.. ids],
                                    [.. ids],
                                    [.. ids.SelectMany(id => _waits.GetValueOrDefault(id)?.Jobs ?? [])]
                                )
                            )
                    ),
            ],
        };

    /// <summary>The ids that were asked about come back as the hashes, so a channel is never judged by a sight that left it out.</summary>
    private Decision See(ChainObserved seen, DateTimeOffset now)
    {
        var decision = Decision.None;
        foreach (
            var app in seen.Hashes.Select(Book.Find).OfType<AppChannel>().Where(app => app.Stage != AppStage.Closed)
        )
        {
            var step = new AppCourse(app, seen.Sight, _rules.Keys, now).Next();
            _waits.Remove(app.Id);
            if (step.Waits is { } waits)
                _waits[app.Id] = waits;
            decision = step.Changed is { } changed ? decision.And(Store(changed, now)) : decision;
        }

        return decision;
    }

    private Decision Answer(Result<AppChannel> result, DateTimeOffset now, Func<AppChannel, Message> answer) =>
        result.IsRefused(out var app, out var problem)
            ? (Decision)problem with
            {
                Provisional = true,
            }
            : Store(app, now).AndReply(answer(app));

    private Decision Store(AppChannel app, DateTimeOffset now) =>
        Decision.Record(new AppChanged(app, now)).And(_talks.Tell(app)).And(Confirm(app));

    /// <summary>A draft that all have signed is shown to the contract once more, to find the proof that it needs.</summary>
    private Decision Confirm(AppChannel app) =>
        app.Drafts.FirstOrDefault(app.IsUnanimous) is { } agreed
            ? Decision.None.AndSend(
                Address.OfChain(app.Terms.Channel.Chain),
                new Evaluate(_self, app.Terms, app.WaysToShow(agreed, [.. Enumerable.Range(0, app.Keys.Count)]))
            )
            : Decision.None;

    private Decision Take(Evaluated evaluated, DateTimeOffset now) =>
        evaluated.Supported is { } support
        && Book.Find(evaluated.Terms.Id()) is { Stage: not AppStage.Closed } app
        && support.State.Turn > app.Newest.State.Turn
        && !app.IsOver()
            ? Store(app.After(support), now)
            : Decision.None;

    private Decision List(ListApps list) =>
        Decision.Reply(
            new AppList([
                .. (
                    list.Id is null
                        ? Book.ById.Values.Select(known => known.App)
                        : new[] { Book.Find(list.Id) }.OfType<AppChannel>()
                )
                    .Where(app =>
                        string.CompareOrdinal(app.Id, list.After) > 0
                        && app.Terms.Seats.Any(seat => seat.Party.Name == Names.Qualify(list.Account, _rules.Hub))
                    )
                    .Take(list.Limit)
                    .Select(app => Describe(app) with { Past = list.Id is null ? [] : Book.PastOf(app.Id) }),
            ])
        );
}
