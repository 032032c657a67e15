using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.PeerLines;

/// <summary>Lines to accounts on other hubs, and the states that both hubs sign for them.</summary>
internal sealed class PeerLineFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private readonly StateReceiver _receiver = new(books, self, hub);
    private readonly StateProposer _proposer = new(books, hub);
    private readonly Recovery _recovery = new(books);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            FromPeer { Content: LineSync sync } received => _receiver.Receive(received, sync, now),
            PeerLineResolved resolved => _receiver.Open(resolved, now),
            LinksUp links => NoteLinks(links),
            GetStatement { Local: null } get => GetStatement(get),
            ListFrozen => _recovery.List(),
            AcceptRecovery => _recovery.Accept(now),
            _ => null,
        };

    /// <summary>Proposes or answers on the next line that has changed. Null when there is none.</summary>
    public Decision? SyncNextLine(DateTimeOffset now) =>
        books.PeerLines.ToSync.TryTake(out var id) ? _proposer.Next(books.PeerLines[id], now) : null;

    /// <summary>
    /// The first tick comes before any other message, so a restored ledger is frozen before it can sign.
    /// </summary>
    public Decision Tick()
    {
        books.Sync.RepeatUnanswered();
        return hub.Restored is { } label && label != books.PeerLines.RestoreLabel
            ? Decision.Record(new LedgerRestored(label))
            : Decision.None;
    }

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

    private Decision GetStatement(GetStatement get)
    {
        if (LineRules.FindOrdinary(books.Lines, get.Account, get.Peer).IsRefused(out var line, out var problem))
            return problem;
        return books.PeerLines[line.Id].ToStatement() is { } signed
            ? Decision.Reply(new StatementAnswer(signed))
            : Decision.Refuse(ProblemCode.PeerUnreachable, "The other hub has not signed a state of this line yet.");
    }
}
