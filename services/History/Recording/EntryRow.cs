namespace Tallyway.History.Recording;

/// <summary>An <see cref="Entry"/> before the database adds its running balance.</summary>
/// <param name="Legs">What the event added to the balance of each of the account's lines, by peer.</param>
internal sealed record EntryRow(
    string Account,
    long Version,
    DateTimeOffset At,
    EntryKind Kind,
    string? Counterparty,
    Amount Amount,
    Dictionary<string, Balance> Legs
)
{
    public Guid? Payment { get; init; }

    public string? Key { get; init; }

    public string? Text { get; init; }

    public LineTerms? Terms { get; init; }

    /// <summary>One row for each account that an event of the ledger touches.</summary>
    public static IEnumerable<EntryRow> Of(Recorded recorded) =>
        recorded.Event switch
        {
            PaymentBooked booked => OfPayment(
                recorded.Version,
                booked.At,
                booked.Moved(),
                booked.Payment,
                booked.Paths[0].Accounts[0],
                booked.Paths[0].Accounts[^1]
            ),
            LegsEnded e => OfPayment(recorded.Version, e.At, e.Settled, e.Payment, e.Payer, e.Payee),
            BalanceCorrected e => OfTransfer(recorded.Version, e.At, EntryKind.Corrected, e.Transfer),
            ChannelTransferred e => OfTransfer(recorded.Version, e.At, EntryKind.ChannelTransfer, e.Transfer),
            WalletMoved e => OfMovement(recorded.Version, e.At, e.Movement),
            MessageSent e =>
            [
                new(e.From, recorded.Version, e.At, EntryKind.MessageSent, e.To, Amount.Zero, []) { Text = e.Text },
                new(e.To, recorded.Version, e.At, EntryKind.MessageReceived, e.From, Amount.Zero, []) { Text = e.Text },
            ],
            DebtsCleared cleared => OfClearing(recorded.Version, cleared),
            LineChanged e => OfLine(
                recorded.Version,
                e.At,
                e.Edit == LineEdit.Opened ? EntryKind.LineOpened : EntryKind.LineChanged,
                e.Edit,
                e.Line,
                e.Key
            ),
            LineClosed e => OfLine(
                recorded.Version,
                e.At,
                EntryKind.LineClosed,
                LineEdit.Granted,
                Line.Empty(e.Account, e.Peer),
                e.Key
            ),
            LinesImported e => e.Lines.SelectMany(line => OfImport(recorded.Version, e.At, line)),
            DebtsImported e => e.Debts.SelectMany(debt => OfDebt(recorded.Version, e.At, debt)),
            MoneyEvent unknown when unknown.Moved().Any() => throw new InvalidOperationException(
                $"History does not know the event {Wire.Names[unknown.GetType()]}."
            ),
            _ => [],
        };

    private static IEnumerable<EntryRow> OfPayment(
        long version,
        DateTimeOffset at,
        IEnumerable<Transfer> transfers,
        Guid? payment,
        string? payer,
        string? payee
    )
    {
        foreach (var (account, changes) in LegsOf(transfers))
        {
            // An account that forwards learns what crossed its own lines, and not who paid whom.
            var (kind, counterparty) = account switch
            {
                _ when account == payer => (EntryKind.Sent, payee),
                _ when account == payee => (EntryKind.Received, payer),
                _ => (EntryKind.Forwarded, null),
            };
            var size = Balance.Sum(changes.Values.Where(change => change.Sign < 0 == (kind == EntryKind.Sent))).Abs();
            yield return new EntryRow(account, version, at, kind, counterparty, Amount.Clamp(size), changes)
            {
                Payment = payment,
            };
        }
    }

    private static IEnumerable<EntryRow> OfTransfer(
        long version,
        DateTimeOffset at,
        EntryKind kind,
        Transfer transfer
    ) =>
        LegsOf([transfer])
            .Select(side => new EntryRow(
                side.Key,
                version,
                at,
                kind,
                side.Value.Keys.Single(),
                transfer.Amount,
                side.Value
            ));

    /// <summary>
    /// An app session has no line. It gets a row with no legs, so that its transactions can be listed.
    /// </summary>
    private static IEnumerable<EntryRow> OfMovement(long version, DateTimeOffset at, Movement movement)
    {
        var (kind, from, to, amount) = movement;
        if (kind == MovementKind.Transfer)
            return OfPayment(version, at, movement.Transfers(), null, from, to);
        var (entry, wallet, place) = kind switch
        {
            MovementKind.Deposit => (EntryKind.FromCollateral, to, from),
            MovementKind.AppDeposit => (EntryKind.AppDeposit, from, to),
            MovementKind.AppWithdrawal => (EntryKind.AppWithdrawal, to, from),
            _ => (EntryKind.ToCollateral, from, to),
        };
        var legs = LegsOf(movement.Transfers());
        if (legs.ContainsKey(House.Sessions))
            legs[place] = [];
        return legs.Select(side => new EntryRow(
            side.Key,
            version,
            at,
            entry,
            side.Key == wallet ? place : wallet,
            amount,
            side.Value
        ));
    }

    private static IEnumerable<EntryRow> OfClearing(long version, DebtsCleared cleared)
    {
        var closers = cleared.Plan.Closers.ToHashSet();
        return LegsOf(cleared.Plan.Transfers)
            .Select(account => new EntryRow(
                account.Key,
                version,
                cleared.At,
                closers.Contains(account.Key) ? EntryKind.ClosedCircle : EntryKind.Cleared,
                Counterparty: null,
                Amount.Clamp(Balance.Sum(account.Value.Values.Where(change => change.Sign > 0))),
                account.Value
            ));
    }

    private static Dictionary<string, Dictionary<string, Balance>> LegsOf(IEnumerable<Transfer> transfers)
    {
        var legs = new Dictionary<string, Dictionary<string, Balance>>();
        foreach (var (from, to, amount) in transfers)
        {
            Post(from, to, -amount);
            Post(to, from, amount);
        }
        return legs;

        void Post(string account, string peer, Balance change)
        {
            if (!legs.TryGetValue(account, out var changes))
            {
                changes = [];
                legs[account] = changes;
            }
            changes[peer] = changes.GetValueOrDefault(peer) + change;
        }
    }

    private static IEnumerable<EntryRow> OfLine(
        long version,
        DateTimeOffset at,
        EntryKind kind,
        LineEdit edit,
        Line line,
        string? key
    ) =>
        BothSides(line)
            .Select(seen => new EntryRow(seen.Me.Account, version, at, kind, seen.Peer.Account, line.Me.Granted, [])
            {
                Key = seen.Me == line.Me ? key : null,
                Terms = LineTerms.Of(seen, actor: edit == LineEdit.Channel ? null : line.Me.Account, edit),
            });

    private static IEnumerable<EntryRow> OfImport(long version, DateTimeOffset at, Line line) =>
        BothSides(line)
            .Select(seen => new EntryRow(
                seen.Me.Account,
                version,
                at,
                EntryKind.LineImported,
                seen.Peer.Account,
                seen.Me.Granted,
                seen.Balance.IsZero ? [] : new() { [seen.Peer.Account] = seen.Balance }
            )
            {
                Terms = LineTerms.Of(seen, actor: null, LineEdit.Opened),
            });

    private static IEnumerable<EntryRow> OfDebt(long version, DateTimeOffset at, Debt debt) =>
        OfTransfer(version, at, EntryKind.DebtImported, new Transfer(debt.Debtor, debt.Creditor, debt.Amount))
            .Select(row => row with { Text = debt.Describe() });

    private static Line[] BothSides(Line line) => [line, line.SeenBy(line.Peer.Account)];
}
