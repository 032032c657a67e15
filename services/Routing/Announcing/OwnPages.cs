using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Announcing;

/// <summary>This hub's lines as pages to announce. A page goes out again when one of its lines has changed.</summary>
internal sealed class OwnPages(Network network, OfferBoard offers, string hub, string topic)
{
    private const int PagesAtOnce = 64;

    private readonly Dictionary<int, int> _placeOfLine = [];
    private readonly List<int> _lines = [];
    private readonly WorkList<int> _changed = new();
    private readonly Dictionary<int, long> _sent = [];

    /// <summary>The arcs of our lines to each other hub, from our side.</summary>
    private readonly Dictionary<string, List<int>> _crossings = [];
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

    public void NoteOffers() => offers.PageNumbers.ToList().ForEach(_changed.Add);

    /// <summary>True if a line's link has gone up or down.</summary>
    public bool Learn(LinksUp links)
    {
        var (before, graph) = (_links, network.Booked);
        _links = links.Hubs;
        for (var arc = 0; before is null && arc < graph.ArcCount; arc += 2)
        {
            if (graph.IsOwnLine(arc))
                Note(arc);
        }

        var flipped = _crossings
            .Where(peer => before?.ContainsKey(peer.Key) != links.Hubs.ContainsKey(peer.Key))
            .SelectMany(peer => peer.Value.Where(arc => network.SetDown(arc, !links.Hubs.ContainsKey(peer.Key))))
            .ToList();
        flipped.ForEach(Note);
        if (before is null && offers.Own.Count > 0)
            NoteOffers();
        return IsUrgent = flipped.Count > 0 || before is null;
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

    /// <summary>The sequence is the time, so that it also rises after a restart or a restore. Transport fills in what it knows better.</summary>
    public Decision Publish(DateTimeOffset now)
    {
        var graph = network.Booked;
        (IsUrgent, _sequence) = (false, Math.Max(_sequence + 1, now.ToUnixTimeMilliseconds()));
        var pages = _changed
            .Take(PagesAtOnce)
            .ConvertAll(number => new Page(
                new PageId(hub, topic, number),
                _sent[number] = _sequence,
                Decimals: 0,
                Margin: 0,
                [
                    .. _lines
                        .Skip(Math.Min(number, OfferBoard.FirstPage) * Page.Size)
                        .Take(Page.Size)
                        .Where(arc => IsPublic(graph, arc))
                        .Select(arc => new AnnouncedLine(
                            TailOf(graph, arc),
                            TailOf(graph, arc ^ 1),
                            graph.Flags[arc].HasFlag(ArcFlags.Down)
                        )),
                ],
                Addresses: [],
                offers.OnPage(number, hub)
            ));
        return pages.Count == 0 ? Decision.None : Decision.None.AndSend(Address.Transport, new Pages(pages));
    }

    private static bool IsPublic(Graph graph, int arc) =>
        (graph.Flags[arc] & (ArcFlags.Open | ArcFlags.Withheld | ArcFlags.Paused)) == ArcFlags.Open
        && !graph.Disabled[graph.Head[arc]]
        && !graph.Disabled[graph.Head[arc ^ 1]];

    private AnnouncedSide TailOf(Graph graph, int arc) =>
        new(
            Names.Qualify(graph.Names[graph.Head[arc ^ 1]], hub),
            Amount.Clamp(new Balance(graph.Room[arc])),
            graph.Flags[arc].HasFlag(ArcFlags.TailForwards),
            graph.FeeOf(arc)
        );

    private void Add(int arc)
    {
        var graph = network.Booked;
        _lines.Add(arc = Names.IsRemote(graph.Names[graph.Head[arc ^ 1]]) ? arc ^ 1 : arc);
        if (Names.HubOf(graph.Names[graph.Head[arc]]) is not { } peer)
            return;
        (_crossings.GetValueOrDefault(peer) ?? (_crossings[peer] = [])).Add(arc);
        network.SetDown(arc, !_links!.ContainsKey(peer));
    }
}
