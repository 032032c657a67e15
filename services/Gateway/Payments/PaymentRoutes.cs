namespace Tallyway.Gateway.Payments;

internal static class PaymentRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var payments = v1.MapGroup("").WithTags("Payments");
        payments
            .MapPost(
                "/accounts/{account}/payments",
                (PaymentOperations operations, Caller caller, string account, Api.NewPayment payment) =>
                    operations.SendAsync(caller, account, payment)
            )
            .Describe<Api.Payment>(
                "payment.send",
                "Pay. 201 when it settled, 202 when it is still pending, 422 when it failed.",
                StatusCodes.Status201Created,
                accountField: "from"
            )
            .Produces<Api.Payment>(StatusCodes.Status202Accepted);
        payments
            .MapPost(
                "/accounts/{account}/rebalances",
                (PaymentOperations operations, Caller caller, string account, Api.Rebalance rebalance) =>
                    operations.RebalanceAsync(caller, account, rebalance)
            )
            .Describe<Api.Payment>(
                "payment.rebalance",
                "Move capacity from one of the account's lines to another, by a payment in a circle.",
                StatusCodes.Status201Created
            )
            .Produces<Api.Payment>(StatusCodes.Status202Accepted);
        payments
            .MapPost(
                "/accounts/{account}/payments/{id}/cancel",
                (PaymentOperations operations, Caller caller, string account, Guid id) =>
                    operations.CancelAsync(caller, account, id)
            )
            .Describe<Api.Payment>("payment.cancel", "Fail a pending payment, if the payee cannot claim it yet.");
        payments
            .MapGet("/accounts/{account}/approvals", (ApprovalOperations approvals, Caller caller, string account) =>
                approvals.ListAsync(caller, account)
            )
            .Describe<Api.Page<Api.Approval>>(
                "approval.list",
                "List the payments that wait for the account's approval, the most urgent first."
            );
        payments
            .MapPost(
                "/accounts/{account}/approvals/{asset}/{id}",
                (
                    ApprovalOperations approvals,
                    Caller caller,
                    string account,
                    string asset,
                    Guid id,
                    Api.Review review
                ) => approvals.ReviewAsync(caller, account, asset, id, review.Approve)
            )
            .Describe<Api.Approval>("approval.give", "Approve or refuse an incoming payment.");
        payments
            .MapPost("/payments/batch", (PaymentOperations operations, Caller caller, Api.PaymentBatch batch) =>
                operations.SendBatchAsync(caller, batch)
            )
            .Describe<Api.BatchResult>("payment.send_batch", "Make many payments in order, each under its own key.")
            .WithMetadata(new Admission(MaxBodyBytes: PaymentOperations.MaxBatchBytes));
        payments
            .MapGet(
                "/accounts/{account}/quote",
                (
                    PaymentOperations operations,
                    Caller caller,
                    string account,
                    string to,
                    string asset,
                    string amount,
                    string? maxFee
                ) => operations.QuoteAsync(caller, account, to, asset, amount, maxFee)
            )
            .Describe<Api.Quote>("quote.get", "Show how a payment would go, without making it.", accountField: "from");
        payments
            .MapGet(
                "/accounts/{account}/capacity",
                (PaymentOperations operations, Caller caller, string account, string to, string asset) =>
                    operations.GetCapacityAsync(caller, account, to, asset)
            )
            .Describe<Api.Capacity>(
                "capacity.get",
                "Find the most that the account can send to another.",
                accountField: "from"
            );
    }
}
