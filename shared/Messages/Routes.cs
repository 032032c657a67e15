using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>What Routing and Accounting need to know of a payment.</summary>
public sealed record Order(Guid Payment, string From, string To, Amount Amount)
{
    public DateTimeOffset Since { get; init; }

    public Amount? MaxFee { get; init; }

    /// <summary>For a payee on another hub, which learns it from the locks.</summary>
    public string? Memo { get; init; }

    public Invoice? Invoice { get; init; }

    /// <summary>The invoice in another asset that the payee, as a maker, pays in return.</summary>
    public Invoice? Swap { get; init; }

    public SecondLeg? SecondLeg { get; init; }

    public Circle? Circle { get; init; }

    public PaymentOptions? Options { get; init; }

    /// <summary>Orders with the same one are routed in the order in which they come.</summary>
    public Guid? Sequence { get; init; }

    /// <summary>The invoice whose hash locks the payment. Without one, the payer's hub makes the secret.</summary>
    public Invoice? LockingInvoice => Invoice is { IsForAnyAmount: true } ? null : Invoice ?? Swap;

    /// <summary>Its money is held until someone else gives the secret, even where it stays within the hub.</summary>
    public bool AwaitsSecret => Swap is not null || Invoice is { HoldsPayment: true };

    /// <summary>The payer has a use for the secret that the payment buys.</summary>
    public bool BuysSecret => SecondLeg is not null || Invoice is { HoldsPayment: true };

    public Sizing Sizing => Options?.Sizing ?? Sizing.Delivered;

    public FeeCap FeeCap => FeeCap.Of(MaxFee, Options?.MaxFeePerMillion);

    /// <summary>It is for the part of a payment that a restore has lost and no peer could show.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsRest { get; init; }

    /// <summary>The lines on which earlier tries were stopped.</summary>
    public IReadOnlyList<LineId>? Avoid { get; init; }
}

/// <summary>From Payments to Routing, again and again until a <see cref="Verdict"/> comes.</summary>
[Named("route.find")]
public sealed record FindRoute(Order Order) : Message;

/// <summary>
/// From Accounting: Routing's proposal did not match the ledger, so it should look again with a fresh view.
/// </summary>
[Named("route.find_again")]
public sealed record FindRouteAgain(Order Order, int Attempt) : Message, IFresh;

/// <summary>From Accounting: a route that was handed out will not be booked.</summary>
[Named("route.release")]
public sealed record ReleaseRoute(Guid Payment) : Message;

/// <summary>From Routing's search to Routing.</summary>
/// <param name="Request">The id of the payment, or of the batch.</param>
/// <param name="Routes">One for each order. None if one of them does not fit.</param>
[Named("route.found")]
public sealed record RoutesFound(Guid Request, IReadOnlyList<Route> Routes, Misfit? Misfit = null) : Message
{
    /// <summary>As in <see cref="DeclinePayment"/>.</summary>
    public LedgerMark? Assumes { get; init; }

    /// <summary>The payment would fit if every link were up.</summary>
    public bool NeedsOnlyLinks { get; init; }
}

/// <summary>
/// What Routing proposes to Accounting. The first proposal that Accounting takes decides the payment for good.
/// </summary>
public abstract record RouteProposal(Order Order, int Attempt) : Message, IKeyed
{
    public DateTimeOffset? At { get; init; }

    public CommandKey Key => KeyOf(Order.Payment);

    public static CommandKey KeyOf(Guid payment) => new(payment, Guid.Empty);
}

/// <param name="Margins">The expiry margin that each hub on the paths has announced.</param>
[Named("route.book")]
public sealed record BookPayment(
    Order Order,
    int Attempt,
    IReadOnlyList<PaymentPath> Paths,
    IReadOnlyDictionary<string, int>? Margins = null
) : RouteProposal(Order, Attempt)
{
    public override int Weigh() => Paths.Count;
}

/// <param name="Assumes">
/// The state of the ledger in which the payment does not fit, which Accounting compares with its own.
/// Null when Routing saw it not fit in a state that the ledger really had after the payment began.
/// </param>
[Named("route.decline")]
public sealed record DeclinePayment(Order Order, int Attempt, Failure Failure, LedgerMark? Assumes)
    : RouteProposal(Order, Attempt);

/// <summary>The only routes cross a link that is down, or may be in announcements that are still to come.</summary>
[Named("route.await_link")]
public sealed record AwaitLink(Order Order, int Attempt) : RouteProposal(Order, Attempt);

/// <summary>Fails a payment if that is still safe. A payment that has ended answers with its verdict.</summary>
[Named("payment.cancel")]
public sealed record CancelPayment(Guid Payment) : Request<Verdict>, IKeyed
{
    public CommandKey Key => RouteProposal.KeyOf(Payment);
}

/// <param name="Until">When it expires. A lock still needs its peer or the operator after that.</param>
public sealed record Waiting(string For, DateTimeOffset Until);

/// <summary>From Accounting to Payments: why there is no verdict yet.</summary>
[Named("route.stalled")]
public sealed record Stalled(Guid Payment, Waiting Waiting) : Message;

/// <summary>From Accounting to Payments: the paths that were booked, or the failure.</summary>
[Named("route.verdict")]
public sealed record Verdict(
    Guid Payment,
    IReadOnlyList<PaymentPath> Paths,
    Failure? Failure,
    long LedgerVersion,
    DateTimeOffset At
) : Message
{
    /// <summary>When Routing made the proposal, if that decided it at once.</summary>
    public DateTimeOffset? RoutedAt { get; init; }

    /// <summary>Sealed. For an order that <see cref="Order.BuysSecret"/>.</summary>
    public string? Secret { get; init; }

    public override int Weigh() => Math.Max(1, Paths.Count);
}

/// <param name="Sendable">For a lack of capacity, the most that would have gone through.</param>
public sealed record Failure(string Code, string Detail, Amount? Sendable = null);

[Named("capacity.get")]
public sealed record GetCapacity(string From, string To, Amount? MaxFee = null, PaymentOptions? Options = null)
    : Request<CapacityAnswer>,
        IFresh;

/// <param name="Estimate">It rests on other hubs' announcements.</param>
[Named("capacity.answer")]
public sealed record CapacityAnswer(Amount Sendable, Balance UpperBound, bool Estimate = false) : Message;

[Named("quote.get")]
public sealed record GetQuote(Order Order) : Request<Route>, IFresh;

/// <summary>The paths that carry an amount, or the failure.</summary>
[Named("quote.route")]
public sealed record Route(IReadOnlyList<PaymentPath> Paths, Failure? Failure) : Message
{
    public override int Weigh() => Math.Max(1, Paths.Count);
}
