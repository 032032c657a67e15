using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Payments;

/// <summary>Whether the paths that Routing proposes are what the payer has ordered, and fit the books.</summary>
internal sealed class RouteChecks(Books books, HubProfile hub)
{
    private readonly HopChecks _hops = new(books, hub);

    public static bool Fulfils(IReadOnlyList<PaymentPath> paths, Order order)
    {
        if (paths.Count > Limits.PathsPerPayment || !paths.All(path => IsAllowed(path, order)))
            return false;

        var delivered = paths.SumOf(path => path.Amount);
        var fees = PaymentPath.FeeOf(paths);
        var isOfOrderedSize = order.Sizing switch
        {
            Sizing.Delivered => delivered == order.Amount,
            Sizing.Debited => delivered + fees <= order.Amount,
            _ => delivered <= Amount.Max,
        };
        return isOfOrderedSize && !delivered.IsZero && fees <= order.FeeCap.On(Amount.Clamp(delivered));
    }

    /// <summary>For paths within the hub, which end together.</summary>
    /// <param name="sentBefore">As for <see cref="HopChecks.CheckRoom"/>.</param>
    public bool Fit(
        IReadOnlyList<PaymentPath> paths,
        Order order,
        DateTimeOffset now,
        Func<Transfer, Balance>? sentBefore = null
    ) =>
        _hops.CheckRoom(Transfer.Along(paths), order.From, order.To, now, sentBefore) is null
        && _hops.CheckFees(paths.Select(path => path.Hops().ToList())) is null;

    /// <summary>Another hub asks its own payees.</summary>
    public bool NeedApproval(IReadOnlyList<PaymentPath> paths, Order order) =>
        paths.Any(path => !path.LeavesHub() && books.Lines.NeedsApproval(path.Accounts[^2], order.To));

    private static bool IsAllowed(PaymentPath path, Order order) =>
        LeadsFromPayerToPayee(path, order)
        && CarriesSomething(path)
        && order.Options?.Allows(path) is not false
        && !CrossesAvoidedLine(path, order);

    private static bool LeadsFromPayerToPayee(PaymentPath path, Order order)
    {
        if (path.Accounts is not [var first, .., var last] || first != order.From || last != order.To)
            return false;

        // Only a circle passes an account twice: the one at both of its ends.
        var repeats = path.Accounts.Count - path.Accounts.Distinct().Count();
        var allowedRepeats = order.Circle is null ? 0 : 1;
        var hasAFeeForEachForwarder = path.Fees is null || path.Fees.Count == path.Accounts.Count - 2;
        return repeats == allowedRepeats && hasAFeeForEachForwarder;
    }

    /// <summary>Within the hub, a part may bring a forwarder some of its fee and the payee nothing.</summary>
    private static bool CarriesSomething(PaymentPath path) =>
        !path.Amount.IsZero || (!path.LeavesHub() && !PaymentPath.FeeOf([path]).IsZero);

    private static bool CrossesAvoidedLine(PaymentPath path, Order order) =>
        order.Avoid is { } avoid && path.Hops().Any(hop => avoid.Contains(hop.Line));
}
