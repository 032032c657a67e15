namespace Tallyway.Gateway.Payments;

internal static class PaymentViews
{
    /// <summary>The payment as its payer or the operator sees it.</summary>
    public static Api.Payment View(Payment payment) =>
        new(
            payment.Id,
            payment.State switch
            {
                PaymentState.Settled => Api.PaymentStatus.Settled,
                PaymentState.Failed => Api.PaymentStatus.Failed,
                _ => Api.PaymentStatus.Pending,
            },
            payment.From,
            payment.To,
            payment.Asset,
            payment.Amount,
            FeeOf(payment.Paths),
            View(payment.Paths),
            payment.Memo,
            payment.Key,
            payment.CreatedAt,
            payment.FinishedAt,
            payment.Failure is { } failure
                ? new Api.PaymentFailure(failure.Code, failure.Detail, failure.Sendable)
                : null,
            WaitingFor: payment.State == PaymentState.Pending
                ? payment.Waiting?.For ?? "a route from Routing, and Accounting's verdict on it"
                : null,
            WaitingUntil: payment.Waiting?.Until,
            TraceId: payment.Trace?.Split('-')[1],
            Swap: payment.Swap is { } invoice
                ? new Api.SwapProceeds(invoice.To, invoice.Asset.Code, invoice.Amount)
                : null
        )
        {
            RefundOf = payment.RefundOf,
            BatchId = payment.Batch,
        };

    public static Api.Payment SeenBy(Account account, Payment payment) =>
        View(account.Name == payment.From ? payment : payment with { Key = null });

    public static List<Api.PaymentPath> View(IEnumerable<PaymentPath> paths) =>
        [.. paths.Select(path => new Api.PaymentPath(path.Accounts, path.Amount, FeeOf([path])))];

    public static Api.Page<Api.PaymentStep> Steps(Payment payment)
    {
        (DateTimeOffset? At, string What)[] steps =
        [
            (
                payment.CreatedAt,
                Names.IsRemote(payment.From)
                    ? "Its first part arrived from another hub"
                    : "Payments accepted and stored it"
            ),
            .. (payment.Waits ?? []).Select(wait => ((DateTimeOffset?)wait.Since, $"It was waiting for {wait.For}")),
            (
                payment.RoutedAt,
                payment.Failure is null
                    ? $"Routing found {payment.Paths.Count} {(payment.Paths.Count == 1 ? "path" : "paths")}"
                    : "Routing found no way for it"
            ),
            (payment.FinishedAt, payment.Failure is null ? "Accounting booked it" : "Accounting declined it"),
        ];
        return new(
            [
                .. steps
                    .Where(step => step.At is not null)
                    .Select(step => new Api.PaymentStep(step.At!.Value, step.What))
                    .OrderBy(step => step.Time),
            ],
            null
        );
    }

    public static Amount FeeOf(IEnumerable<PaymentPath> paths) => Amount.Clamp(PaymentPath.FeeOf(paths));

    public static Api.ApiProblem View(Failure failure) =>
        Outcome.View(new Problem(failure.Code, failure.Detail), StatusCodes.Status422UnprocessableEntity) with
        {
            Sendable = failure.Sendable,
        };
}
