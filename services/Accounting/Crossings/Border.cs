namespace Tallyway.Accounting.Crossings;

/// <summary>A ledger's lines to other hubs, and the keys of those hubs.</summary>
internal sealed class Border
{
    public Dictionary<LineId, Crossing> Crossings { get; } = [];

    public Dictionary<string, string> HubKeys { get; } = [];

    public string? RestoreLabel { get; private set; }

    // What the ledger has yet to look at. Events fill these, so a restart needs no record of them.

    public WorkList<LineId> Touched { get; } = new();

    public WorkList<LineId> WithOffers { get; } = new();

    public WorkList<LineId> WithFunding { get; } = new();

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case PeerLineOpened opened:
                Put(new Crossing(opened.Account, opened.Peer, opened.Opening));
                break;
            case PeerLineEvent changed:
                Change(LineId.Of(changed.Account, changed.Peer), crossing => crossing.After(changed));
                break;
            case LineChanged changed:
                Change(changed.Line.Id, crossing => crossing);
                break;
            case MessageSent said when Names.IsRemote(said.To):
                Change(LineId.Of(said.From, said.To), crossing =>
                    crossing with
                    {
                        Unsaid = crossing.Unsaid.Add(said.Text),
                    }
                );
                break;
            case HubNoted noted:
                HubKeys[noted.Name] = noted.Key;
                break;
            case LedgerRestored restored:
                RestoreLabel = restored.Label;
                Crossings.Values.ToList().ForEach(crossing => Put(crossing with { Frozen = true }));
                break;
        }
    }

    /// <summary>Does nothing for a line within the hub.</summary>
    public void Change(LineId line, Func<Crossing, Crossing> change)
    {
        if (Crossings.TryGetValue(line, out var crossing))
            Put(change(crossing));
    }

    public BorderState Copy() => new([.. Crossings.Values], new(HubKeys), RestoreLabel);

    public void Restore(BorderState state)
    {
        RestoreLabel = state.RestoreLabel;
        state.Crossings.ForEach(Put);
        foreach (var (name, key) in state.HubKeys)
            HubKeys[name] = key;
    }

    private void Put(Crossing crossing)
    {
        Crossings[crossing.Id] = crossing;
        Touched.Add(crossing.Id);
        if (!crossing.Undecided.IsEmpty)
            WithOffers.Add(crossing.Id);
        if (crossing.Agreed.Funding is not null)
            WithFunding.Add(crossing.Id);
    }
}

internal sealed record BorderState(List<Crossing> Crossings, Dictionary<string, string> HubKeys, string? RestoreLabel);
