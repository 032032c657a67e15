namespace Tallyway.Channels.Apps;

/// <summary>The stored state of one asset's app channels, with their past states.</summary>
internal sealed class AppBook
{
    private const int PastStatesKept = 256;

    private readonly SortedDictionary<string, AppChanged> _lastChanges = new(StringComparer.Ordinal);
    private readonly Dictionary<string, List<Candidate>> _past = [];

    public int Count => _lastChanges.Count;

    /// <summary>Each app with the time of its last change, in the order of their ids.</summary>
    public IEnumerable<AppChanged> LastChanges => _lastChanges.Values;

    public IEnumerable<AppChannel> All => LastChanges.Select(changed => changed.App);

    public IEnumerable<AppChannel> NotClosed => All.Where(app => app.Stage != AppStage.Closed);

    public IEnumerable<AppChannel> Open => All.Where(app => app.Stage == AppStage.Open);

    public bool Has(string id) => _lastChanges.ContainsKey(id);

    public AppChannel? Find(string id) => _lastChanges.GetValueOrDefault(id)?.App;

    /// <summary>An app is shown only to its participants.</summary>
    public Result<Participation> Find(string id, Player player)
    {
        if (Find(id) is { } app && app.SeatOf(player) is { } seat)
            return new Participation(app, seat);
        return new Problem(ProblemCode.NotFound, $"This account is in no app {Rules.Quote(id)} in this asset.");
    }

    public List<Candidate> PastOf(string id) => [.. _past[id]];

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case AppChanged changed:
                _lastChanges[changed.App.Id] = changed;
                ExtendPast(changed.App);
                break;
            case AppForgotten forgotten:
                _lastChanges.Remove(forgotten.Id);
                _past.Remove(forgotten.Id);
                break;
        }
    }

    /// <summary>
    /// Events that rebuild the book, for a snapshot. An app's first one only brings back its past states.
    /// </summary>
    public IEnumerable<Event> ToEvents()
    {
        foreach (var changed in LastChanges)
        {
            yield return changed with
            {
                App = changed.App with { Recent = PastOf(changed.App.Id) },
            };
            yield return changed;
        }
    }

    private void ExtendPast(AppChannel app)
    {
        var known = _past.GetValueOrDefault(app.Id) ?? [];
        var older = known.Where(state => state.Turn < app.Recent[0].Turn);
        _past[app.Id] = [.. older.Concat(app.Recent).TakeLast(PastStatesKept)];
    }
}

/// <summary>An app, and the seat that an account has in it.</summary>
internal sealed record Participation(AppChannel App, int Seat);
