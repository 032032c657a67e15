namespace Tallyway.Channels.Apps;

/// <summary>
/// Keeps the participants' hubs in step. Each sends all that it has of an app until the other shows the same, so any
/// message may be lost.
/// </summary>
internal sealed class AppPeerSync(AppBook book, IReadOnlyList<Token> tokens, Address self, string ownHub)
{
    private const int MaxProposalsPerPeer = 100;

    /// <summary>
    /// For each app, the hubs that have yet to show it as we have it. After a restart, that is all of them.
    /// </summary>
    private readonly Dictionary<string, HashSet<string>> _hubsBehind = [];

    /// <summary>
    /// Asking a contract costs a call to the node, so a peer hub gets one refused state for an app in each tick.
    /// </summary>
    private readonly HashSet<(string App, string Hub)> _evaluated = [];

    public void NoteChange(AppChannel app)
    {
        var isWorthRepeating = app.Stage != AppStage.Closed && app.IsAcceptedHere();
        _hubsBehind[app.Id] = isWorthRepeating ? PeerHubsOf(app) : [];
        _evaluated.RemoveWhere(asked => asked.App == app.Id);
    }

    public Decision Announce(AppChannel app) =>
        new() { Sends = [.. PeerHubsOf(app).Select(hub => SyncTo(hub, app, wantsReply: true))] };

    public Decision OnTick()
    {
        _evaluated.Clear();
        var sends = new List<Send>();
        foreach (var (id, hubs) in _hubsBehind.ToList())
        {
            if (hubs.Count == 0)
                _hubsBehind.Remove(id);
            else if (book.Find(id) is { } app)
                sends.AddRange(hubs.Select(hub => SyncTo(hub, app, wantsReply: true)));
        }

        return new Decision { Sends = sends };
    }

    /// <summary>Gives the app if the message changed it, and what is to be sent.</summary>
    public (AppChannel? Changed, Decision Sends) Receive(string sender, AppSync sync, DateTimeOffset now)
    {
        if (Admit(sender, sync, now) is not { } app)
            return (null, Decision.None);
        if (app.Stage == AppStage.Closed)
            return (null, ReplyIfAsked(sender, sync, app));

        var merged = Merge(app, sender, sync);
        if (sync.IsClosed || DigestOf(app) == DigestOf(sync))
            _hubsBehind.GetValueOrDefault(app.Id)?.Remove(sender);

        var hasChanged = !book.Has(app.Id) || merged.Stage != app.Stage || DigestOf(merged) != DigestOf(app);
        if (hasChanged)
            return (merged, EvaluateIfNewer(merged, sender, sync.Newest));
        return (null, EvaluateIfNewer(app, sender, sync.Newest).And(ReplyIfAsked(sender, sync, app)));
    }

    private static AppChannel Merge(AppChannel app, string sender, AppSync sync)
    {
        var drafts = sync.Newest.State.IsFinal ? [sync.Newest.State] : sync.Drafts;
        var merged = app.MergeSignatures(sync.Recent, drafts);

        // A hub speaks only for its own accounts.
        var sendersSeats = app.AllSeats().FindAll(seat => Names.HubOf(app.Terms.Seats[seat].Party.Name) == sender);
        var away = app.Away.Except(sendersSeats).Concat(sync.Away.Intersect(sendersSeats));
        merged = merged with { Away = [.. away.Order()] };

        // Once deposits may have been made, only the chain closes an app, and not a peer hub's word.
        if (sync.IsClosed && merged.Stage == AppStage.Proposed)
            return merged with { Stage = AppStage.Closed, Reason = $"The hub '{sender}' declined." };
        return merged;
    }

    /// <summary>Its lists are bounded, and each of its states can be hashed and stored.</summary>
    private static bool IsWellFormed(AppSync sync, AppTerms terms)
    {
        var seats = terms.Seats.Count;
        if (sync.Recent.Count > seats || sync.Newest.Proof.Count > seats)
            return false;
        if (sync.Drafts.Count > AppStates.MaxDrafts || sync.Away.Count > seats)
            return false;
        return sync.Recent.Concat(sync.Drafts).Concat(sync.Newest.Proof).Append(sync.Newest.State).All(terms.CanHold);
    }

    private static AppSync SyncOf(AppChannel app, bool wantsReply) =>
        new(
            app.Terms,
            app.Recent,
            app.Newest,
            app.Drafts,
            app.Away,
            IsClosed: app.Stage == AppStage.Closed,
            wantsReply
        );

    private static Send SyncTo(string hub, AppChannel app, bool wantsReply) =>
        new(Address.Transport, new ToPeer(hub, SyncOf(app, wantsReply)));

    private static Decision ReplyIfAsked(string sender, AppSync sync, AppChannel app) =>
        sync.Asks ? new Decision { Sends = [SyncTo(sender, app, wantsReply: false)] } : Decision.None;

    private static string DigestOf(AppChannel app) => DigestOf(SyncOf(app, wantsReply: false));

    /// <summary>Equal for two hubs that have the same signatures and know the same seats to be away.</summary>
    private static string DigestOf(AppSync sync)
    {
        var signatures = sync.Recent.Concat(sync.Drafts).SelectMany(state => state.Signatures);
        return string.Join(' ', signatures.Order(StringComparer.Ordinal).Concat(sync.Away.Select(seat => $"{seat}")));
    }

    private HashSet<string> PeerHubsOf(AppChannel app) =>
        [.. app.Terms.Seats.Select(seat => Names.HubOf(seat.Party.Name)).OfType<string>().Where(hub => hub != ownHub)];

    /// <summary>
    /// The app that the message is about, known or newly proposed. Null if the message is to be ignored.
    /// </summary>
    private AppChannel? Admit(string sender, AppSync sync, DateTimeOffset now)
    {
        if (!sync.Terms.IsWellFormed())
            return null;

        var app = book.Find(sync.Terms.Id());
        if (app is null && TakesProposal(sender, sync, UnixTime.Of(now)))
            app = AppStates.Proposed(sync.Terms);

        // A hub that has no seat must neither learn an app's states nor change them.
        if (app is null || !PeerHubsOf(app).Contains(sender))
            return null;

        return IsWellFormed(sync, app.Terms) ? app : null;
    }

    private bool TakesProposal(string sender, AppSync sync, UnixTime now)
    {
        if (sync.IsClosed)
            return false;

        // An expired id may be that of an app which has paid out and been forgotten, and whose old states are valid
        // again.
        var expiry = sync.Terms.ExpiresAt;
        if (expiry <= now || expiry > now + ChannelRules.MaxPeerAnswerTime)
            return false;

        // One peer hub must not use up the room that all share.
        var unanswered = book.All.Count(app => !app.IsAcceptedHere() && PeerHubsOf(app).Contains(sender));
        if (book.Count >= Limits.AppChannelsPerAsset || unanswered >= MaxProposalsPerPeer)
            return false;

        if (!sync.Terms.Seats.Any(seat => Names.HubOf(seat.Party.Name) == ownHub))
            return false;

        // With another token or scale, an account would deposit something other than the amount that it was shown.
        var channel = sync.Terms.Channel;
        return tokens.Any(token =>
            token.Chain == channel.Chain && token.Address == channel.Token && token.Scale == channel.Scale
        );
    }

    /// <summary>A peer hub's newer state counts only when the contract supports it, as it would on the chain.</summary>
    private Decision EvaluateIfNewer(AppChannel app, string sender, Support theirs)
    {
        if (app.Stage is not (AppStage.Funding or AppStage.Open) || theirs.State.Turn <= app.Newest.State.Turn)
            return Decision.None;

        var isFirstInTick = _evaluated.Add((app.Id, sender));
        if (!isFirstInTick)
            return Decision.None;

        var question = new Evaluate(self, app.Terms, [AppProofs.AsReceived(app, theirs)]);
        return Decision.None.AndSend(Address.OfChain(app.Terms.Channel.Chain), question);
    }
}
