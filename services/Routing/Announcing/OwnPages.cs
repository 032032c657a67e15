using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Announcing;

/// <summary>This hub's lines as pages to announce. A page goes out again when one of its lines has changed.</summary>
internal sealed class OwnPages(Network network, SwapOffers offers, string hub, string topic)
{
    private const int PagesAtOnce = 64;

    private readonly Dictionary<int, int> _placeOfLine = [];
    private readonly List<int> _lines = [];
    private readonly WorkList<int> _changed = new();
    private readonly Dictionary<int, long> _sent = [];

    /// <summary>The arcs of our lines to each other hub, from our side.</summary>
    private readonly Dictionary<string, List<int>> _arcsToHub = [];
    private IReadOnlyDictionary<string, long>? _links;
    private long _sequence;

    /// <summary>Transport speaks of links only on a hub that has peers. Until then nothing is kept here.</summary>
    public bool IsOn => _links is not null;

    /// <summary>Terms have changed, which should not wait for the next tick as balances do.</summary>
    public bool IsUrgent { get; set; }

    public void Note(int arc)
    {
        if (!IsOn)
            return;
        if (_placeOfLine.TryAdd(arc / 2, _lines.Count))
            Add(arc);
        _changed.Add(_placeOfLine[arc / 2] / Page.Size);
    }

    public void NoteOffers()
    {
        foreach (var number in offers.PageNumbers)
            _changed.Add(number);
    }

    /// <summary>
    /// True if the network has changed, because a line's link has gone up or down or is known for the first time.
    /// </summary>
    public bool Learn(LinksUp links)
    {
        var before = _links;
        _links = links.Hubs;
        if (before is null)
        {
            NoteEverything();
            IsUrgent = true;
            return true;
        }

        IsUrgent = false;
        foreach (var (peer, arcs) in _arcsToHub)
        {
            var isUp = links.Hubs.ContainsKey(peer);
            if (isUp != before.ContainsKey(peer))
                SetDown(arcs, !isUp);
        }
        return IsUrgent;
    }

    /// <summary>Sends again what Transport lacks, and empties pages that are left from before a restart.</summary>
    public void CompareWith(IEnumerable<Holding> held)
    {
        var theirs = held.Where(page => page.Id.Hub == hub).ToDictionary(page => page.Id.Number, page => page.Sequence);
        _sequence = theirs.Values.Append(_sequence).Max();
        foreach (
            var number in theirs
                .Keys.Union(_sent.Keys)
                .Where(number => theirs.GetValueOrDefault(number) != _sent.GetValueOrDefault(number))
        )
        {
            _changed.Add(number);
        }
    }

    /// <summary>
    /// The sequence is the time, so that it also rises after a restart or a restore. Transport fills in what it knows
    /// better.
    /// </summary>
    public Decision Publish(DateTimeOffset now)
    {
        IsUrgent = false;
        _sequence = Math.Max(_sequence + 1, now.ToUnixTimeMilliseconds());

        var pages = new List<Page>();
        foreach (var number in _changed.Take(PagesAtOnce))
        {
            _sent[number] = _sequence;
            pages.Add(
                new Page(
                    new PageId(hub, topic, number),
                    _sequence,
                    Decimals: 0,
                    Margin: 0,
                    LinesOnPage(number),
                    Addresses: [],
                    offers.OnPage(number, hub)
                )
            );
        }
        return pages.Count == 0 ? Decision.None : Decision.None.AndSend(Address.Transport, new Pages(pages));
    }

    private static bool IsPublic(Graph graph, int arc) =>
        (graph.Flags[arc] & (ArcFlags.Open | ArcFlags.Withheld | ArcFlags.Paused)) == ArcFlags.Open
        && !graph.HasDisabledEnd(arc);

    private List<AnnouncedLine> LinesOnPage(int number)
    {
        var graph = network.Booked;
        var first = Math.Min(number, SwapOffers.FirstPage) * Page.Size;
        var arcs = _lines.Skip(first).Take(Page.Size).Where(arc => IsPublic(graph, arc));
        return
        [
            .. arcs.Select(arc => new AnnouncedLine(
                TailOf(graph, arc),
                TailOf(graph, arc ^ 1),
                graph.Flags[arc].HasFlag(ArcFlags.Down)
            )),
        ];
    }

    private AnnouncedSide TailOf(Graph graph, int arc) =>
        new(
            Names.Qualify(graph.NameOfTail(arc), hub),
            Amount.Clamp(new Balance(graph.Room[arc])),
            graph.Flags[arc].HasFlag(ArcFlags.TailForwards),
            graph.FeeOf(arc)
        );

    private void NoteEverything()
    {
        var graph = network.Booked;
        for (var arc = 0; arc < graph.ArcCount; arc += 2)
        {
            if (graph.IsOwnLine(arc))
                Note(arc);
        }
        if (offers.Own.Count > 0)
            NoteOffers();
    }

    private void SetDown(List<int> arcs, bool down)
    {
        foreach (var arc in arcs)
        {
            if (!network.SetDown(arc, down))
                continue;
            Note(arc);
            IsUrgent = true;
        }
    }

    private void Add(int arc)
    {
        var graph = network.Booked;
        var fromOurSide = Names.IsRemote(graph.NameOfTail(arc)) ? arc ^ 1 : arc;
        _lines.Add(fromOurSide);
        if (Names.HubOf(graph.NameOfHead(fromOurSide)) is not { } peer)
            return;

        _arcsToHub.TryAdd(peer, []);
        _arcsToHub[peer].Add(fromOurSide);
        network.SetDown(fromOurSide, down: _links?.ContainsKey(peer) is not true);
    }
}
