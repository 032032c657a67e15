namespace Tallyway.Gateway.Exports;

/// <summary>What an event of a ledger moved, as one entry of a bookkeeper's journal.</summary>
/// <param name="Version">The event's place in the ledger, as in the double-entry rows.</param>
internal sealed record Transaction(long Version, DateTimeOffset At, string What, IReadOnlyList<Transfer> Transfers)
{
    public Guid? Payment { get; init; }

    public string? Memo { get; init; }

    public IEnumerable<string> Accounts => Transfers.SelectMany(transfer => new[] { transfer.From, transfer.To });

    public static IEnumerable<Transaction> Of(Recorded recorded) =>
        AllOf(recorded.Version, recorded.Event).Where(each => each.Transfers.Any(transfer => !transfer.Amount.IsZero));

    private static IEnumerable<Transaction> AllOf(long version, Event happened)
    {
        return happened switch
        {
            LinesImported e => e.Lines.Select(line => new Transaction(
                version,
                e.At,
                "opening balance",
                [line.TransferFor(line.Balance)]
            )),
            DebtsImported e => e.Debts.Zip(e.Moved(), (debt, moved) =>
                new Transaction(version, e.At, "debt", [moved]) { Memo = debt.Describe() }
            ),
            PaymentBooked e => [Whole(e, e.At, "payment") with { Payment = e.Payment }],
            LegsEnded e => [Whole(e, e.At, "payment") with { Payment = e.Payment }],
            DebtsCleared e => [Whole(e, e.At, "clearing")],
            ChannelTransferred e => [Whole(e, e.At, "channel")],
            WalletMoved e => [Whole(e, e.At, "wallet")],
            BalanceCorrected e => [Whole(e, e.At, "correction")],
            MoneyEvent unknown when unknown.Moved().Any() => throw new InvalidOperationException(
                $"The export does not know the event {Wire.Names[unknown.GetType()]}."
            ),
            _ => [],
        };

        Transaction Whole(MoneyEvent money, DateTimeOffset at, string what) =>
            new(version, at, what, [.. money.Moved()]);
    }
}
