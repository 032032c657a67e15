using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Recovery;

/// <summary>
/// Asks peers what happened on the lines whose states we have lost, and answers those that have lost theirs. Nothing
/// here is stored: after a restart the questions are put again.
/// </summary>
internal sealed class HistoryExchange(Books books, Address self, HubProfile hub)
{
    public const string Tag = "recovery";

    /// <summary>For each peer hub. Every answer reads the journal.</summary>
    private const int PagesPerTick = 4;

    private readonly Dictionary<LineId, LostStates> _lost = [];
    private readonly Dictionary<string, int> _answeredInThisTick = [];

    public LockHistory? HistoryOf(PeerLine line) => LostStatesOf(line)?.History;

    public bool AwaitsHistory(PeerLine line) =>
        AwaitsPeer(line) || hub.Chains.Any(chain => HistoryOf(line)?.KeysToLookUp(chain).Any() is true);

    public Decision Tick()
    {
        _answeredInThisTick.Clear();
        foreach (var accepted in _lost.Keys.Where(id => !books.PeerLines[id].Frozen).ToList())
            _lost.Remove(accepted);

        var asking = books
            .PeerLines.Frozen.Where(line => books.Sync.IsUp(line.PeerHub) && AwaitsPeer(line))
            .GroupBy(line => line.PeerHub)
            .SelectMany(lines => lines.Take(PagesPerTick));
        return asking.Aggregate(AskChains(), (decision, line) => decision.And(Ask(line)));
    }

    public Decision Answer(string asker, AskHistory question)
    {
        var answered = _answeredInThisTick.GetValueOrDefault(asker);
        if (answered >= PagesPerTick || FindLine(asker, question.Line) is not { } line)
            return Decision.None;

        _answeredInThisTick[asker] = answered + 1;
        var through = Math.Clamp(question.Cursor ?? books.Version, 0, books.Version);
        return new HistoryQuery(self.Partition, line.Id, asker, question, through);
    }

    public Decision Take(string sender, HistoryPage page)
    {
        if (FindLine(sender, page.Question.Line) is not { } line || LostStatesOf(line) is not { } lost)
            return Decision.None;

        return lost.Take(page) ? Ask(line) : Decision.None;
    }

    public Decision Take(ChainObserved observed)
    {
        foreach (var lost in _lost.Values)
            lost.History?.NoteRegistry(observed, hub.Keys);
        return Decision.None;
    }

    /// <summary>A peer that speaks only the first version of the protocol will never answer.</summary>
    private bool AwaitsPeer(PeerLine line) =>
        LostStatesOf(line)?.Question is not null && !books.Sync.SpeaksOnlyFirstVersion(line.PeerHub);

    private Decision AskChains()
    {
        var decision = Decision.None;
        foreach (var chain in hub.Chains)
        {
            var keys = _lost.Values.SelectMany(lost => lost.History?.KeysToLookUp(chain) ?? []).Distinct().ToList();
            if (keys.Count > 0)
            {
                decision = decision.AndSend(
                    Address.OfChain(chain),
                    new WatchChain(self, Tag, Channels: [], keys, Jobs: [])
                );
            }
        }
        return decision;
    }

    private Decision Ask(PeerLine line) =>
        LostStatesOf(line)?.Question is { } question
            ? Decision.None.AndSend(Address.Transport, new ToPeer(line.PeerHub, question))
            : Decision.None;

    /// <summary>Null unless the peer has shown a newer state than ours.</summary>
    private LostStates? LostStatesOf(PeerLine line)
    {
        if (line.Recovered is not { } recovered)
            return null;
        if (_lost.GetValueOrDefault(line.Id)?.IsFor(line) is not true)
            _lost[line.Id] = new LostStates(line, recovered.State, hub.Keys);
        return _lost[line.Id];
    }

    /// <summary>A hub hears only of its own accounts' lines.</summary>
    private PeerLine? FindLine(string peerHub, LineHeader header)
    {
        var first = books.Lines.NameOf(header.First.Name, hub.Name);
        var second = books.Lines.NameOf(header.Second.Name, hub.Name);
        var line = books.PeerLines.Find(LineId.Of(first, second));
        return line?.PeerHub == peerHub && line.Header == header ? line : null;
    }
}
