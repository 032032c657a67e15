using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// Accounts pay a maker over their lines and channels, and the maker pays a payee's invoices in a second asset.
/// </summary>
internal sealed class Swaps(Stage stage) : Plot(stage)
{
    private readonly Queue<Invoice> _unused = [];
    private readonly List<SendPayment> _swaps = [];
    private string _maker = "";
    private string _payee = "";

    public override void Begin()
    {
        (_maker, _payee) = Hubs.TwoAccounts(Random);
        Hubs.Change(_payee, _maker, set => set with { Granted = 1_000 }, World.SecondLedger);

        var offer = new SwapOffer(Hubs.NameAt(_maker, _maker), Federation.Eur, Give: 1, Take: 1, Size: 1_000);
        World.Ask(Hubs.HubOf(_maker), World.Ledger, new SetSwapOffer(World.NewKey(), offer));
        for (var count = 0; count < 3; count++)
        {
            var issue = new IssueInvoice(
                World.NewKey(),
                Hubs.NameAt(_payee, _payee),
                Federation.Eur,
                Random.Next(1, 40),
                Memo: null,
                Seconds: 900
            );
            _unused.Enqueue(((InvoiceIssued)World.Ask(Hubs.HubOf(_payee), World.SecondLedger, issue)).Invoice);
        }
        World.RunFor(3);
    }

    public override void Act()
    {
        if (!_unused.TryDequeue(out var invoice))
            return;

        var payer = AnyOf(Hubs.Accounts.FindAll(account => account != _maker));
        _swaps.Add(Hubs.Order(payer, _maker, invoice.Amount) with { Swap = invoice });
        Hubs.Pay(payer, _swaps[^1]);
    }

    /// <summary>Both legs, or neither.</summary>
    public override void Check()
    {
        var journal = Hubs.HubOf(_payee).Nodes[World.SecondLedger].Journal;
        var paid = journal.Select(recorded => recorded.Event).OfType<InvoicePaid>().Select(each => each.Invoice);
        var settled = _swaps.Where(swap =>
            Hubs.Finished.Any(done => done.Payment.Id == swap.Key.Id && done.Payment.Failure is null)
        );
        Assert.Equal(settled.Select(swap => swap.Swap!.Id).Order(), paid.Order());
    }
}
