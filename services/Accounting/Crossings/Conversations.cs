namespace Tallyway.Accounting.Crossings;

/// <summary>Where the talk about one line stands. It is forgotten at a restart, on purpose: the books may then be an old backup.</summary>
internal sealed class Conversation
{
    /// <summary>The peer has said that it holds the same state. Nothing is signed before that.</summary>
    public bool Confirmed { get; set; }

    /// <summary>We have asked or proposed since the last tick.</summary>
    public bool JustSpoke { get; set; }

    public bool OwesAnswer { get; set; }

    public bool OwesNewest { get; set; }

    /// <summary>The last that Channels has asked for. It is proposed for as long as it fits.</summary>
    public Move? Move { get; set; }
}

internal sealed class Conversations(Border border)
{
    /// <summary>Spreads the first round of questions after a start or a reconnect.</summary>
    private const int AsksPerTick = 1_000;

    private readonly Dictionary<LineId, Conversation> _byLine = [];
    private IReadOnlyDictionary<string, long>? _links;
    private int _nextAsk;

    public Conversation this[LineId line] => _byLine.GetValueOrDefault(line) ?? (_byLine[line] = new Conversation());

    /// <summary>False too while Transport has not said.</summary>
    public bool IsDown(string hub) => _links?.ContainsKey(hub) is false;

    public bool IsUp(string hub) => _links?.ContainsKey(hub) is true;

    /// <summary>After a reconnect the peer may be the one that was restored, so each line is confirmed anew.</summary>
    public void Learn(LinksUp links)
    {
        var before = _links ?? links.Hubs;
        var changed = links.Hubs.Except(before).Concat(before.Except(links.Hubs)).Select(link => link.Key).ToHashSet();
        _links = links.Hubs;
        foreach (
            var crossing in changed.Count == 0
                ? []
                : border.Crossings.Values.Where(crossing => changed.Contains(crossing.Hub))
        )
        {
            _byLine.Remove(crossing.Id);
            border.Touched.Add(crossing.Id);
        }
    }

    /// <summary>Repeats what has gone unanswered for a whole tick.</summary>
    public void Tick()
    {
        var unconfirmed = new List<LineId>();
        foreach (var (line, crossing) in border.Crossings)
        {
            var talk = this[line];
            if (!talk.JustSpoke && IsUp(crossing.Hub) && !talk.Confirmed)
                unconfirmed.Add(line);
            talk.OwesAnswer |= !talk.JustSpoke && IsUp(crossing.Hub) && !crossing.Proposed.IsEmpty;
            talk.JustSpoke = false;
            if (talk.OwesAnswer || !crossing.Outgoing.IsEmpty)
                border.Touched.Add(line);
        }

        for (var asked = 0; asked < Math.Min(AsksPerTick, unconfirmed.Count); asked++)
        {
            var line = unconfirmed[_nextAsk = (_nextAsk + 1) % unconfirmed.Count];
            this[line].OwesAnswer = true;
            border.Touched.Add(line);
        }
    }
}
