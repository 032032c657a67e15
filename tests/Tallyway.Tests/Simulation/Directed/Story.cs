using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>Four hubs, as a rule on one chain, with no line but those that a test opens.</summary>
internal sealed class Story
{
    public Story(bool withSwaps = false, bool withChain = true)
    {
        World = new World(new Random(1), withChain) { Timing = Timing.RealChain };
        var cast = new Cast(withChain, Misfortune.None) { HasSwaps = withSwaps };
        Hubs = new Federation(World, new FourHubs(), withFees: false, cast);
        Grant("ann@h0", "bob@h0", 0);
    }

    public World World { get; }

    public Federation Hubs { get; }

    /// <summary>The hub that is restored.</summary>
    public SimulatedHub Hub => World.Hubs[0];

    public IReadOnlyList<FrozenLine> Frozen => ((FrozenLines)Hub.Read(new ListFrozen(), World.Now)!).Lines;

    public void Grant(string account, string peer, Amount credit, Address? ledger = null)
    {
        Hubs.Change(account, peer, set => set with { Granted = credit }, ledger);
        World.RunFor(7);
    }

    /// <summary>With no credit either way.</summary>
    public void OpenChannel(string payer, string payee, Amount deposit)
    {
        Grant(payee, payer, 0);
        Request(payer, payee, RequestKind.Open, deposit);
    }

    public void Request(string account, string peer, RequestKind kind, Amount amount)
    {
        Hubs.RequestChannel(account, peer, kind, amount, other: 0);
        World.RunFor(25);
    }

    public SendPayment Send(string from, string to, Amount amount, Invoice? invoice = null)
    {
        var order = Hubs.Order(from, to, amount) with { Invoice = invoice };
        Hubs.Pay(from, order);
        return order;
    }

    public SendPayment Pay(string from, string to, Amount amount, Invoice? invoice = null)
    {
        var order = Send(from, to, amount, invoice);
        World.RunFor(3);
        Assert.Equal(PaymentState.Settled, StateOf(order));
        return order;
    }

    public PaymentState StateOf(SendPayment order) =>
        Hubs.Finished.Select(done => done.Payment).FirstOrDefault(payment => payment.Id == order.Key.Id)?.State
        ?? PaymentState.Pending;

    public Invoice InvoiceOf(string payee, Amount amount, Address? ledger = null)
    {
        var asset = ledger is null ? Federation.Usd : Federation.Eur;
        var issue = new IssueInvoice(World.NewKey(), Hubs.NameAt(payee, payee), asset, amount, Memo: null, 900);
        return ((InvoiceIssued)World.Ask(Hubs.HubOf(payee), ledger ?? World.Ledger, issue)).Invoice;
    }

    public Guid OpenVirtual(Amount capacity, params string[] path)
    {
        var named = new PaymentPath([.. path.Select(account => Hubs.NameAt(path[0], account))], capacity);
        var opened = World.Ask(Hubs.HubOf(path[0]), World.Ledger, new OpenVirtual(World.NewKey(), named, Seconds: 100));
        World.RunFor(3);
        return ((VirtualList)opened).Items[0].Id;
    }

    public void PayVoucher(string payer, Guid channel, Amount amount)
    {
        var issue = new IssueVouchers(World.NewKey(), Hubs.NameAt(payer, payer), channel, [amount], Deliver: true);
        Assert.IsType<VouchersIssued>(World.Ask(Hubs.HubOf(payer), World.Ledger, issue));
        World.RunFor(2);
    }

    public void CloseVirtual(string account, Guid channel)
    {
        var close = new CloseVirtuals(World.NewKey(), Hubs.NameAt(account, account), [channel]);
        World.Ask(Hubs.HubOf(account), World.Ledger, close);
        World.RunFor(3);
    }

    public void StepUntil(Func<bool> holds)
    {
        for (var limit = World.Now.AddMinutes(1); !holds(); World.Step())
            Assert.True(World.Now < limit, "The story did not get to where the test needs it.");
    }

    /// <summary>Starts the hub from a backup under a new label, and gives its peers the time to answer.</summary>
    public void Restore(Action backup)
    {
        World.TakeDown(Hub);
        backup();
        Hub.Profile = Hub.Profile with { Restored = $"{World.NewKey().Id}" };
        World.BringUp(Hub);
        foreach (var away in World.Hubs.Where(other => other is { IsDown: true, Impostor: null }))
            World.SetLink(Hub, away, up: false);
        World.RunFor(6);
    }

    public void Accept(bool unanswered = false)
    {
        foreach (var ledger in Hub.Nodes.Keys.Where(self => self == World.Ledger || self == World.SecondLedger))
            World.Ask(Hub, ledger, new AcceptRecovery(World.NewKey(), unanswered));
        World.RunFor(6);
    }

    /// <summary>Changes what a hub hears from its peers, or drops it where that gives null.</summary>
    public void Filter(SimulatedHub hearer, Func<SimulatedHub, PeerMessage, PeerMessage?> change) =>
        hearer.Impostor = (sender, message) =>
        {
            if (change(sender, message) is { } changed)
                World.Receive(sender, hearer, PeerMessage.Write(changed));
        };

    /// <summary>Its wallet, and its collateral and balance on every line, by its own hub's books.</summary>
    public Balance WorthOf(string account) =>
        Hubs.WalletOf(account) + LinesOf(account, World.Ledger).SumOf(line => line.Balance + line.Me.Collateral);

    public Balance EurosOf(string account) => LinesOf(account, World.SecondLedger).SumOf(line => line.Balance);

    public void AssertWorth(params (string Account, long Worth)[] expected) =>
        Assert.Equal(
            string.Join(", ", expected.Select(each => $"{each.Worth}")),
            string.Join(", ", expected.Select(each => $"{WorthOf(each.Account)}"))
        );

    private IEnumerable<Line> LinesOf(string account, Address ledger)
    {
        var name = Hubs.NameAt(account, account);
        return Hubs.HubOf(account)
            .BooksOf(ledger)
            .Lines.Where(line => line.Me.Account == name || line.Peer.Account == name)
            .Select(line => line.SeenBy(name));
    }

    /// <summary>Makes a federation choose its largest size, and put all its credit on its first line.</summary>
    private sealed class FourHubs : Random
    {
        private bool _hasChosenSize;

        public override int Next(int maxValue)
        {
            var choice = _hasChosenSize ? 0 : maxValue - 1;
            _hasChosenSize = true;
            return choice;
        }

        public override int Next(int minValue, int maxValue) => minValue;
    }
}
