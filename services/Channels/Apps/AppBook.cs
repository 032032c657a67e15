namespace Tallyway.Channels.Apps;

/// <summary>One asset's app channels, with their past states.</summary>
internal sealed class AppBook
{
    private const int StatesKept = 256;

    private readonly Dictionary<string, List<Candidate>> _past = [];

    public SortedDictionary<string, AppChanged> ById { get; } = new(StringComparer.Ordinal);

    public IEnumerable<AppChannel> Live =>
        ById.Values.Select(changed => changed.App).Where(app => app.Stage != AppStage.Closed);

    public AppChannel? Find(string id) => ById.GetValueOrDefault(id)?.App;

    public List<Candidate> PastOf(string id) => [.. _past[id]];

    public void Apply(Event happened)
    {
        if (happened is AppForgotten { Id: var id })
            _ = ById.Remove(id) & _past.Remove(id);
        if (happened is not AppChanged { App: var app } changed)
            return;

        ById[app.Id] = changed;
        _past[app.Id] =
        [
            .. (_past.GetValueOrDefault(app.Id) ?? [])
                .Where(state => state.Turn < app.Recent[0].Turn)
                .Concat(app.Recent)
                .TakeLast(StatesKept),
        ];
    }

    /// <summary>Events that rebuild it. The first of each pair only brings back the past.</summary>
    public IEnumerable<Event> Copy() =>
        ById.Values.SelectMany(changed =>
            new[] { changed with { App = changed.App with { Recent = PastOf(changed.App.Id) } }, changed }
        );
}
