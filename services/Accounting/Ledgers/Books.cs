using System.Text.Json.Serialization;
using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Debts;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.Payments;
using Tallyway.Accounting.PeerLines;
using Tallyway.Accounting.Recovery;
using Tallyway.Accounting.Swaps;
using Tallyway.Accounting.VirtualChannels;
using Tallyway.Accounting.Wallets;

namespace Tallyway.Accounting.Ledgers;

/// <summary>The present state of one asset: the books of all its features.</summary>
internal sealed class Books
{
    public Books()
    {
        OpenDebts = new OpenDebtBook(Lines);
        Sync = new SyncBook(PeerLines);
        Holds = new HoldBook(PeerLines);
        Payments = new PaymentBook(Holds);
        Approvals = new ApprovalBook(Holds);
        HeldInvoices = new HeldInvoiceBook(Holds);
    }

    /// <summary>The number of events applied, which is the journal's version.</summary>
    public long Version { get; private set; }

    public LedgerMark Mark { get; private set; }

    public LineBook Lines { get; } = new();

    public OpenDebtBook OpenDebts { get; }

    public PaymentBook Payments { get; }

    public ApprovalBook Approvals { get; }

    public InvoiceBook Invoices { get; } = new();

    public HeldInvoiceBook HeldInvoices { get; }

    public PeerLineBook PeerLines { get; } = new();

    public SyncBook Sync { get; }

    public HoldBook Holds { get; }

    public RegistrationBook Registrations { get; } = new();

    public BackingBook Backings { get; } = new();

    public SwapBook Swaps { get; } = new();

    public VirtualChannelBook VirtualChannels { get; } = new();

    public WalletChannelBook WalletChannels { get; } = new();

    public LostPaymentBook LostPayments { get; } = new();

    public LostLockBook LostLocks { get; } = new();

    public void Apply(Event happened)
    {
        Lines.Apply(happened);
        Backings.Apply(happened);
        PeerLines.Apply(happened);

        // Payments go before holds, since a try that ends is looked at while its legs are still there.
        Payments.Apply(happened);
        Holds.Apply(happened);

        Approvals.Apply(happened);
        ApplyToSideBooks(happened);
        Version++;
        Mark = Mark.After(happened);
    }

    /// <summary>Lines and legs are immutable, so this copies references only.</summary>
    public LedgerState Copy() =>
        new(
            Version,
            Mark,
            Lines.All.ToList(),
            [.. Lines.Disabled],
            PeerLines.Copy(),
            new HoldsState(Holds.Copy(), [.. Payments.Outgoing], Approvals.Copy()),
            [
                .. HeldInvoices.Copy(),
                .. Invoices.Copy(),
                .. Swaps.Copy(),
                .. VirtualChannels.Copy(),
                .. WalletChannels.Copy(),
                .. LostPayments.Copy(),
                .. LostLocks.Copy(),
                .. OpenDebts.Copy(),
            ],
            [.. Backings.All],
            [.. Lines.Closed.All]
        );

    public void Restore(LedgerState state)
    {
        Version = state.Version;
        Mark = state.Mark;
        Lines.Restore(state.Lines, state.Disabled, state.ClosedLines ?? []);
        PeerLines.Restore(state.PeerLines);
        Holds.Restore(state.Holds.Legs);
        Payments.Restore(state.Holds.Payments);
        Approvals.Restore(state.Holds.Reviews);
        foreach (var happened in state.SideBooks)
            ApplyToSideBooks(happened);
        foreach (var backing in state.Backings)
            Backings.Put(backing);
    }

    /// <summary>These are the books that a snapshot holds as events.</summary>
    private void ApplyToSideBooks(Event happened)
    {
        Invoices.Apply(happened);
        HeldInvoices.Apply(happened);
        Swaps.Apply(happened);
        VirtualChannels.Apply(happened);
        WalletChannels.Apply(happened);
        LostPayments.Apply(happened);
        LostLocks.Apply(happened);
        OpenDebts.Apply(happened);
    }
}

/// <summary>A ledger's snapshot.</summary>
internal sealed record LedgerState(
    long Version,
    LedgerMark Mark,
    [property: JsonConverter(typeof(LinesInColumns))] IEnumerable<Line> Lines,
    IReadOnlyList<string> Disabled,
    [property: JsonPropertyName("border")] PeerLinesState PeerLines,
    HoldsState Holds,
    List<Event> SideBooks,
    List<Backing> Backings,
    List<Line>? ClosedLines = null
);

internal sealed record HoldsState(
    List<Leg> Legs,
    [property: JsonPropertyName("outbounds")] List<OutgoingPayment> Payments,
    Dictionary<Guid, bool> Reviews
);
