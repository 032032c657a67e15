namespace Tallyway.Channels.Apps;

/// <summary>Keeps the participants' hubs in step. Each says all that it has until the other shows the same, so any message may be lost.</summary>
internal sealed class AppTalks(AppBook book, IReadOnlyList<Token> tokens, Address self, string hub)
{
    private const int MaxProposalsPerPeer = 100;

    /// <summary>The hubs that have yet to show an app as we have it. After a restart, that is all of them.</summary>
    private readonly Dictionary<string, HashSet<string>> _behind = [];

    /// <summary>A peer gets one refused evaluation for an app in each tick.</summary>
    private readonly HashSet<(string App, string Hub)> _evaluated = [];

    public void Note(AppChannel app)
    {
        _behind[app.Id] = app.Stage == AppStage.Closed || app.Keys.All(key => key is null) ? [] : HubsOf(app);
        _evaluated.RemoveWhere(asked => asked.App == app.Id);
    }

    public Decision Tell(AppChannel app) =>
        new() { Sends = [.. HubsOf(app).Select(other => Say(app, other, asks: true))] };

    public Decision Remind()
    {
        _evaluated.Clear();
        _behind.Where(app => app.Value.Count == 0).ToList().ForEach(app => _behind.Remove(app.Key));
        return new()
        {
            Sends =
            [
                .. _behind.SelectMany(app => app.Value, (app, other) => Say(book.Find(app.Key)!, other, asks: true)),
            ],
        };
    }

    /// <summary>Returns the channel if the message changed it, and what is to be sent.</summary>
    public (AppChannel? Changed, Decision Sends) Hear(string sender, AppSync sync, DateTimeOffset now)
    {
        if (
            !sync.Terms.IsWellFormed()
            || (book.Find(sync.Terms.Id()) ?? Welcome(sender, sync, now)) is not { } app
            || !HubsOf(app).Contains(sender)
            || !IsSound(app.Terms, sync)
        )
        {
            return (null, Decision.None);
        }
        if (app.Stage == AppStage.Closed)
            return (null, new() { Sends = sync.Asks ? [Say(app, sender, asks: false)] : [] });

        var theirs = Enumerable
            .Range(0, app.Keys.Count)
            .Where(seat => Names.HubOf(app.Terms.Seats[seat].Party.Name) == sender)
            .ToList();
        var after = app.WithSignatures(sync.Recent, sync.Newest.State.IsFinal ? [sync.Newest.State] : sync.Drafts) with
        {
            Away = [.. app.Away.Except(theirs).Concat(sync.Away.Intersect(theirs)).Order()],
        };
        after =
            sync.IsClosed && after.Stage == AppStage.Proposed
                ? after with
                {
                    Stage = AppStage.Closed,
                    Reason = $"The hub '{sender}' declined.",
                }
                : after;
        if (sync.IsClosed || Digest(SyncOf(app, asks: false)) == Digest(sync))
            _behind.GetValueOrDefault(app.Id)?.Remove(sender);
        if (
            !book.ById.ContainsKey(app.Id)
            || after.Stage != app.Stage
            || Digest(SyncOf(after, asks: false)) != Digest(SyncOf(app, asks: false))
        )
        {
            return (after, Judge(after, sender, sync.Newest));
        }
        return (
            null,
            Judge(app, sender, sync.Newest).And(new() { Sends = sync.Asks ? [Say(app, sender, asks: false)] : [] })
        );
    }

    private static bool IsSound(AppTerms terms, AppSync sync) =>
        Math.Max(sync.Recent.Count, sync.Newest.Proof.Count) <= terms.Seats.Count
        && sync.Drafts.Count <= AppStates.MaxDrafts
        && sync.Away.Count <= terms.Seats.Count
        && sync.Recent.Concat(sync.Drafts).Concat(sync.Newest.Proof).Append(sync.Newest.State).All(terms.CanHold);

    private static AppSync SyncOf(AppChannel app, bool asks) =>
        new(app.Terms, app.Recent, app.Newest, app.Drafts, app.Away, app.Stage == AppStage.Closed, asks);

    private static string Digest(AppSync sync) =>
        string.Join(
            ' ',
            sync.Recent.Concat(sync.Drafts)
                .SelectMany(state => state.Signatures)
                .Order(StringComparer.Ordinal)
                .Concat(sync.Away.Select(seat => $"{seat}"))
        );

    private static Send Say(AppChannel app, string other, bool asks) =>
        new(Address.Transport, new ToPeer(other, SyncOf(app, asks)));

    private HashSet<string> HubsOf(AppChannel app) =>
        [.. app.Terms.Seats.Select(seat => Names.HubOf(seat.Party.Name)!).Where(other => other != hub)];

    /// <summary>A peer's newer state counts when the contract supports it, as it would on the chain.</summary>
    private Decision Judge(AppChannel app, string sender, Support newest) =>
        app.Stage is AppStage.Funding or AppStage.Open
        && newest.State.Turn > app.Newest.State.Turn
        && _evaluated.Add((app.Id, sender))
            ? Decision.None.AndSend(
                Address.OfChain(app.Terms.Channel.Chain),
                new Evaluate(self, app.Terms, [app.Show(newest)])
            )
            : Decision.None;

    private AppChannel? Welcome(string sender, AppSync sync, DateTimeOffset now)
    {
        var (terms, left) = (sync.Terms, sync.Terms.Expiry - now.ToUnixTimeSeconds());
        var unanswered = book.ById.Values.Count(known =>
            known.App.Keys.All(key => key is null) && HubsOf(known.App).Contains(sender)
        );
        return
            !sync.IsClosed
            && left is > 0 and <= 2 * ChannelRules.MaxAnswerSeconds
            && book.ById.Count < Limits.AppChannelsPerAsset
            && unanswered < MaxProposalsPerPeer
            && terms.Seats.Any(seat => Names.HubOf(seat.Party.Name) == hub)
            && tokens.Any(token =>
                (token.Chain, token.Address, token.Scale)
                == (terms.Channel.Chain, terms.Channel.Token, terms.Channel.Scale)
            )
            ? AppStates.Proposed(terms)
            : null;
    }
}
