using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>Lines and their terms.</summary>
/// <param name="signingOf">How far a line to another hub is signed. Null for a line within the hub.</param>
internal sealed class LineFeature(Books books, Func<LineId, Signing?> signingOf) : IFeature
{
    private readonly LineChanges _changes = new(books);
    private readonly LineQueries _queries = new(books.Lines, signingOf);
    private readonly LineCopies _copies = new(books.Lines);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            SetLine set => _changes.Set(set, now),
            CloseLine close => _changes.Close(close, now),
            SendMessage send => _changes.SendMessage(send, now),
            ImportLines import => LineImport.Import(books, import.Lines, now),
            CheckImport check => LineImport.Import(books, check.Lines, now) with { Events = [] },
            ExportLines export => _copies.Page(export, books.Version, now),
            GetLine get => _queries.Get(get.Account, get.Peer),
            ListLines list => _queries.List(list),
            ListLinesNear near => Neighbourhoods.Choose(books.Lines, near),
            GetTotals totals => _queries.Total(totals.Account),
            _ => null,
        };

    /// <summary>A repeated change is answered with the line as it is now.</summary>
    public Decision? Repeat(Message message, Message answer) =>
        message is SetLine set && answer is LineAnswer && books.Lines.Find(set.Account, set.Peer) is not null
            ? _queries.Get(set.Account, set.Peer)
            : null;

    public Decision NoteStatus(AccountStatusChanged changed) =>
        changed.Disabled == books.Lines.IsDisabled(changed.Name)
            ? Decision.None
            : Decision.Record(new AccountStatusNoted(changed.Name, changed.Disabled));
}
