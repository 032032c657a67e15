using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// Plain invoices, those for any amount and those that hold their payment. Several payers try each, while its payee
/// cancels it, gives its secret, or lets the time run out.
/// </summary>
internal sealed class Invoices(Stage stage) : Plot(stage)
{
    private readonly List<Bill> _bills = [];

    public override void Begin()
    {
        for (var count = 0; count < 4; count++)
        {
            var ofRestoredHub = Hubs.Accounts.FindAll(account => Hubs.HubOf(account) == Hubs.LosesData);
            var payee = AnyOf(count == 0 && ofRestoredHub.Count > 0 ? ofRestoredHub : Hubs.Accounts);
            var secret = $"0x{Convert.ToHexStringLower(Random.GetItems<byte>([1, 2, 3, 4], 32))}";
            var hold = count < 2 ? new HoldTerms(Hex.LockOf(secret), Random.Next(5, 60)) : null;
            var amount = count == 2 ? 0 : Random.Next(1, 60);
            var issue = new IssueInvoice(
                World.NewKey(),
                Hubs.NameAt(payee, payee),
                Federation.Usd,
                amount,
                Memo: null,
                Seconds: 900,
                hold
            );
            var issued = (InvoiceIssued)World.Ask(Hubs.HubOf(payee), World.Ledger, issue);
            _bills.Add(new Bill(payee, issued.Invoice, secret));
        }
        var secondsToDecide = AnyOf([4, 40]);
        World.EachSecond.Add(() => _bills.FindAll(bill => IsHeld(bill) && OneIn(secondsToDecide)).ForEach(Decide));
        World.EachSecond.Add(() => _bills.FindAll(bill => IsHeld(bill) && IsDone(bill.Settles)).ForEach(Settle));
    }

    public override void Act()
    {
        var bill = AnyOf(_bills);
        var payer = AnyOf(Hubs.Accounts.FindAll(account => account != bill.Payee));

        // A chain, or a restored hub, opens a second payer's locks with the first one's secret, as the manual warns.
        var opensEveryLock = World.Chain is not null || Hubs.LosesData is not null;
        if (opensEveryLock && !bill.Invoice.IsForAnyAmount)
            payer = bill.OnlyPayer ??= payer;
        if (!Hubs.WouldBeLost(payer, bill.Payee))
        {
            var amount = bill.Invoice.IsForAnyAmount ? Random.Next(1, 60) : bill.Invoice.Amount;
            bill.Orders.Add(Hubs.Order(payer, bill.Payee, amount) with { Invoice = bill.Invoice });
            Hubs.Pay(payer, bill.Orders[^1]);
        }

        for (var steps = Random.Next(60); steps > 0; steps--)
            World.Step();
        if (OneIn(3))
            Decide(AnyOf(_bills));
    }

    public override void Check()
    {
        foreach (var bill in _bills.Where(bill => Hubs.AddsUp))
        {
            var hub = Hubs.HubOf(bill.Payee);
            var paid = hub.Stored<InvoicePaid>().Count(each => each.Invoice == bill.Invoice.Id);
            var settled = bill.Orders.Select(Hubs.FindSettled).OfType<Payment>().ToList();
            Assert.True(
                settled.Count == paid,
                $"An invoice was paid {paid} times, and {settled.Count} payers were told so."
            );
            Assert.False(paid > 0 && IsDone(bill.Cancels), "A cancelled invoice was paid.");
            Assert.False(
                paid == 0 && IsDone(bill.Settles) && !WasRestoredTooLate(bill),
                "A payee gave its secret, and was not paid."
            );
            if (!bill.Invoice.HoldsPayment || paid == 0)
                continue;

            Assert.NotEmpty(bill.Settles);
            var payersHub = Hubs.Finished.Single(done => done.Payment.Id == settled[0].Id).Hub;
            Assert.Equal(bill.Secret, payersHub.Profile.Keys.Unseal(settled[0].Secret!));
        }
    }

    private bool IsDone(List<long> calls) => calls.Exists(call => World.AnswerTo(call) is Done);

    /// <summary>The lost time counts as down, and no lock can be claimed once it has expired.</summary>
    private bool WasRestoredTooLate(Bill bill)
    {
        var hub = Hubs.HubOf(bill.Payee);
        if (hub.Stored<LedgerRestored>().LastOrDefault()?.At is not { } restored)
            return false;
        var locks = World
            .Hubs.SelectMany(each => each.Stored<LegsHeld>())
            .SelectMany(held => held.Legs)
            .Select(leg => leg.Out);
        var expiry = locks.Where(held => held?.Hash == bill.Invoice.Hash).Min(held => held?.Expiry);
        return expiry < restored.ToUnixTimeSeconds() + (2 * Timing.SigningSeconds);
    }

    /// <summary>After a restore it can be so again, though its payee has given the secret.</summary>
    private bool IsHeld(Bill bill)
    {
        var hub = Hubs.HubOf(bill.Payee);
        if (!bill.Invoice.HoldsPayment || bill.Orders.Count == 0 || hub.IsDown)
            return false;
        var hold = hub.Stored<InvoiceHeld>().LastOrDefault(held => held.Invoice.Id == bill.Invoice.Id);
        return hold is not null && !hub.Stored<LegsEnded>().Any(ended => ended.Group == hold.Group);
    }

    /// <summary>A cancel leaves no trace at any peer, so a restore would lose it.</summary>
    private void Decide(Bill bill)
    {
        var (hub, name) = (Hubs.HubOf(bill.Payee), Hubs.NameAt(bill.Payee, bill.Payee));
        if (bill.Invoice.HoldsPayment && !OneIn(4))
            Settle(bill);
        else if (hub != Hubs.LosesData)
            bill.Cancels.Add(World.Call(hub, World.Ledger, new CancelInvoice(World.NewKey(), name, bill.Invoice.Id)));
    }

    private void Settle(Bill bill)
    {
        var (hub, name) = (Hubs.HubOf(bill.Payee), Hubs.NameAt(bill.Payee, bill.Payee));
        var settle = new SettleInvoice(World.NewKey(), name, bill.Invoice.Id, hub.Profile.Keys.Seal(bill.Secret));
        bill.Settles.Add(World.Call(hub, World.Ledger, settle));
    }

    private sealed record Bill(string Payee, Invoice Invoice, string Secret)
    {
        public string? OnlyPayer { get; set; }

        public List<SendPayment> Orders { get; } = [];

        public List<long> Settles { get; } = [];

        public List<long> Cancels { get; } = [];
    }
}
