using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.PeerLines;

/// <summary>Lines to accounts on other hubs, and the states that both hubs sign for them.</summary>
internal sealed class PeerLineFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private readonly StateReceiver _receiver = new(books, self, hub);
    private readonly StateProposer _proposer = new(books, hub);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            FromPeer { Content: LineSync sync } received => _receiver.Receive(received, sync, now),
            PeerLineResolved resolved => _receiver.Open(resolved, now),
            LinksUp links => NoteLinks(links),

            _ => null,
        };

    /// <summary>Proposes or answers on the next line that has changed. Null when there is none.</summary>
    public Decision? SyncNextLine(DateTimeOffset now) =>
        books.PeerLines.ToSync.TryTake(out var id) ? _proposer.Next(books.PeerLines[id], now) : null;

    public void Tick() => books.Sync.RepeatUnanswered();

    public Decision NoteKey(HubPinned pinned) =>
        books.PeerLines.KeyOf(pinned.Name) == pinned.Key
            ? Decision.None
            : Decision.Record(new HubNoted(pinned.Name, pinned.Key));

    public Signing? SigningOf(LineId id) =>
        books.PeerLines.Find(id) is { } line ? new Signing(line.Agreed.Number, _proposer.StatusOf(line)) : null;

    private Decision NoteLinks(LinksUp links)
    {
        books.Sync.NoteLinks(links);
        return Decision.None;
    }
}
