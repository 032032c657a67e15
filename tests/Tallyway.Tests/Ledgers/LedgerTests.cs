using Tallyway.Accounting.Audits;
using Tallyway.Accounting.Ledgers;
using Tallyway.Messages;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Ledgers;

/// <summary>Accounting trusts nothing that Routing proposes, and the audit nothing that Accounting wrote.</summary>
[Trait("Area", "core")]
public class LedgerTests
{
    private static readonly LinesImported Given = new(
        [
            Line("ann", "bob", 10),
            Line("bob", "cy", 6),
            Line("bob", "dee", 9),
            Line("dee", "cy", 9),
            Line("ann", "eve", 9) with
            {
                Peer = new LineSide("eve", 9, Forwards: false),
            },
            Line("eve", "cy", 9),
        ],
        default
    );

    [Theory]
    [InlineData(true, 6, "6 ann bob cy")]
    [InlineData(true, 10, "6 ann bob cy", "4 ann bob dee cy")]
    [InlineData(false, 7, "7 ann bob cy")] // past one line's credit
    [InlineData(false, 11, "6 ann bob cy", "5 ann bob dee cy")] // each path fits, and together they do not
    [InlineData(false, 5, "4 ann bob cy")] // less than the order
    [InlineData(false, 5, "6 ann bob cy")] // more than the order
    [InlineData(false, 5, "5 ann bob dee")] // another payee
    [InlineData(false, 5, "5 bob cy")] // another payer
    [InlineData(false, 5, "5 ann cy")] // no such line
    [InlineData(false, 5, "5 ann eve cy")] // eve does not forward
    [InlineData(false, 5, "5 ann bob cy", "0 ann bob dee cy")] // an empty path
    [InlineData(false, 5)]
    public void Only_a_route_that_fits_is_booked(bool booked, long amount, params string[] paths)
    {
        var decision = Decide(new BookPayment(new Order(Guid.Empty, "ann", "cy", amount), 1, [.. paths.Select(Path)]));

        Assert.Equal(booked, decision.Events is [PaymentBooked]);
        Assert.Equal(booked, decision.Answer is Verdict);
        Assert.Equal(!booked, decision.Sends.Any(send => send.Message is FindRouteAgain));
    }

    [Fact]
    public void A_refusal_counts_only_if_it_assumed_the_true_state()
    {
        var decline = new DeclinePayment(
            new Order(Guid.Empty, "ann", "cy", 99),
            1,
            new Failure(ProblemCode.InsufficientCapacity, ""),
            default(LedgerMark).After(Given)
        );

        Assert.IsType<PaymentDeclined>(Assert.Single(Decide(decline).Events));
        Assert.Empty(Decide(decline with { Assumes = default(LedgerMark) }).Events);
        Assert.Empty(Decide(decline with { Assumes = decline.Assumes!.Value.With(bookings: 42) }).Events);
    }

    [Fact]
    public void A_payment_that_has_ended_can_no_longer_be_approved()
    {
        var ledger = new Ledger(World.Ledger, World.Alone);
        var order = new Order(Guid.Empty, "ann", "bob", 4);
        ledger.Apply(
            new LinesImported(
                [Line("ann", "bob", 10) with { Peer = new LineSide("bob", 10) { Approves = true } }],
                default
            )
        );
        ledger.Decide(new BookPayment(order, 1, [Path("4 ann bob")]), default);
        Assert.Single(Assert.IsType<ApprovalList>(ledger.Decide(new ListApprovals("bob"), default).Answer).Items);

        ledger.Apply(Assert.Single(ledger.Decide(new CancelPayment(order.Payment), default).Events));
        var late = ledger.Decide(new ReviewPayment(default, "bob", order.Payment, Approved: true), default);

        Assert.Empty(late.Events);
        Assert.Equal(ProblemCode.NotFound, Assert.IsType<Refused>(late.Answer).Problem.Code);
    }

    [Fact]
    public void The_audit_finds_each_kind_of_wrong_event()
    {
        var payment = new PaymentBooked(Guid.Empty, [Path("4 ann bob")], default);

        Assert.Empty(Recounted(payment));
        Assert.Contains("a second time", Assert.Single(Recounted(payment, payment)));
        Assert.Contains("past its limit", Assert.Single(Recounted(payment with { Paths = [Path("11 ann bob")] })));
        Assert.Contains(
            "without a payment",
            Assert.Single(Recounted(payment, new LineChanged(Line("ann", "bob", 10), LineEdit.Granted, null, default)))
        );
        Assert.Contains("not settled", Assert.Single(Recounted(payment, new LineClosed("ann", "bob", null, default))));
        Assert.Contains(
            "total by clearing",
            Assert.Single(Recounted(payment, new DebtsCleared(new([new("bob", "ann", 4)], []), default)))
        );
        Assert.Contains(
            "more than is owed",
            Recounted(payment, new DebtsCleared(new([new("ann", "bob", 1)], []), default))[0]
        );
    }

    [Fact]
    public void The_audit_finds_a_batch_that_was_split_and_an_invoice_that_ended_twice()
    {
        var (first, second) = (Guid.NewGuid(), Guid.NewGuid());
        var batch = new BatchDecided(Guid.Empty, [first, second], Settles: true);
        var booked = new PaymentBooked(first, [Path("4 ann bob")], default);
        var declined = new PaymentDeclined(second, ProblemCode.NoRoute, default);
        var paid = new InvoicePaid(Guid.Empty, first);
        var stopped = new InvoiceStopped(Guid.Empty, ProblemCode.InvoiceCancelled, default);

        Assert.Empty(Recounted(batch, booked, booked with { Payment = second }, paid));
        Assert.Contains("from its batch", Assert.Single(Recounted(batch, booked, declined)));
        Assert.Contains("had ended", Assert.Single(Recounted(stopped, paid)));
        Assert.Contains("had ended", Assert.Single(Recounted(paid, paid)));
        Assert.Contains("stops the paid", Assert.Single(Recounted(paid, stopped)));
    }

    [Theory]
    [InlineData(true, "6 ann bob", "4 ann bob")]
    [InlineData(false, "6 ann bob", "5 ann bob")] // each fits, and together they do not
    [InlineData(true, "6 ann bob", "6 bob ann", "10 ann bob")]
    [InlineData(false, "6 bob ann", "6 ann bob")] // the first spends what only the second brings
    public void A_batch_is_booked_only_if_each_payment_fits_after_those_before_it(bool booked, params string[] paths)
    {
        var routes = paths.Select(path => new Route([Path(path)], Failure: null)).ToList();
        var orders = paths
            .Select(Path)
            .Select(path => new Order(Guid.NewGuid(), path.Accounts[0], path.Accounts[^1], path.Amount));

        var decision = Decide(new BookBatch(new FindBatchRoutes(Guid.Empty, [.. orders], Attempt: 1), routes));

        Assert.Equal(booked ? paths.Length : 0, decision.Events.OfType<PaymentBooked>().Count());
    }

    private static Line Line(string payer, string grantor, long credit) =>
        new(new LineSide(payer, 0), new LineSide(grantor, credit), 0);

    private static PaymentPath Path(string text) =>
        new(text.Split(' ')[1..], long.Parse(text.Split(' ')[0], System.Globalization.CultureInfo.InvariantCulture));

    private static Decision Decide(Message message)
    {
        var ledger = new Ledger(World.Ledger, World.Alone);
        ledger.Apply(Given);
        return ledger.Decide(message, default);
    }

    private static IReadOnlyList<string> Recounted(params Event[] events)
    {
        var recount = new Recount();
        foreach (var (index, happened) in events.Prepend(Given).Index())
            recount.Take(new Recorded(index + 1, happened));
        return recount.Faults;
    }
}
