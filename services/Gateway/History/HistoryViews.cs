using System.Text.Json;

namespace Tallyway.Gateway.History;

/// <summary>Statements and double-entry rows, as JSON resources and as rows of CSV.</summary>
internal static class HistoryViews
{
    public static CsvLayout<Entry> EntryCsv { get; } =
        new(
            "history",
            [
                "time",
                "asset",
                "kind",
                "counterparty",
                "amount",
                "change",
                "balance",
                "payment_id",
                "memo",
                "key",
                "changed_by",
                "credit_granted",
                "credit_received",
            ],
            entry => entry.Asset,
            (_, entry) =>
                [
                    entry.At,
                    entry.Asset,
                    JsonNamingPolicy.SnakeCaseLower.ConvertName(KindOf(entry).ToString()),
                    entry.Counterparty,
                    entry.Amount,
                    entry.Change,
                    entry.Balance,
                    entry.Payment,
                    entry.Memo,
                    entry.Key,
                    entry.Terms?.Actor,
                    entry.Terms?.Granted,
                    entry.Terms?.Received,
                ]
        );

    public static CsvLayout<Posting> PostingCsv { get; } =
        new(
            "entries",
            ["transaction", "time", "asset", "account", "peer", "debit", "credit", "payment_id"],
            posting => posting.Asset,
            (account, posting) =>
                [
                    posting.Version,
                    posting.At,
                    posting.Asset,
                    account,
                    posting.Peer,
                    Debit(posting),
                    Credit(posting),
                    posting.Payment,
                ]
        );

    public static Api.HistoryItem View(Entry entry) =>
        new(
            entry.At,
            entry.Asset,
            KindOf(entry),
            entry.Counterparty,
            entry.Amount,
            entry.Change,
            entry.Balance,
            entry.Payment,
            entry.Memo,
            entry.Key,
            entry.Terms is { } terms
                ? new Api.LineTerms(
                    terms.Actor,
                    terms.Granted,
                    terms.Received,
                    terms.Forwards,
                    terms.AcceptsCredit,
                    terms.Collateral ?? Amount.Zero
                )
                : null,
            entry.Version
        )
        {
            RefundOf = entry.RefundOf,
        };

    public static Api.LedgerEntry View(Account account, Posting posting) =>
        new(
            posting.Version,
            posting.At,
            posting.Asset,
            account.Name,
            posting.Peer,
            Debit(posting),
            Credit(posting),
            posting.Payment
        );

    public static Api.LineMessage AsMessage(Account account, Entry entry) =>
        entry.Kind == EntryKind.MessageSent
            ? new(entry.At, entry.Asset, account.Name, entry.Counterparty!, entry.Memo!)
            : new(entry.At, entry.Asset, entry.Counterparty!, account.Name, entry.Memo!);

    /// <summary>A client of the first release cannot read a kind that it does not know.</summary>
    private static Api.HistoryKind KindOf(Entry entry) =>
        entry.Kind switch
        {
            EntryKind.ClosedCircle => Api.HistoryKind.Cleared,
            EntryKind.DebtImported => Api.HistoryKind.LineImported,
            _ => Enum.Parse<Api.HistoryKind>(entry.Kind.ToString()),
        };

    private static Amount Debit(Posting posting) => Amount.Clamp(-posting.Change);

    private static Amount Credit(Posting posting) => Amount.Clamp(posting.Change);
}
