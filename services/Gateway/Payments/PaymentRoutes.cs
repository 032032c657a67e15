using Tallyway.Gateway.History;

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
                "/accounts/{account}/payments/all",
                (PaymentOperations operations, Caller caller, string account, Api.PaymentOfAll payment) =>
                    operations.SendAllAsync(caller, account, payment)
            )
            .Describe<Api.Payment>(
                "payment.send_all",
                "Pay all that can be sent. It answers as any payment does.",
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
            .MapGet(
                "/accounts/{account}/payments/{id}/secret",
                (PaymentOperations operations, Caller caller, string account, Guid id) =>
                    operations.GetSecretAsync(caller, account, id)
            )
            .Describe<Api.InvoiceSecret>("payment.secret", "Get the secret that paying a hold invoice has bought.");
        payments
            .MapPost("/payments/batch", (BatchOperation operation, Caller caller, Api.PaymentBatch batch) =>
                operation.SendAsync(caller, batch)
            )
            .Describe<Api.BatchResult>(
                "payment.send_batch",
                "Make many payments in order, each under its own key. With 'atomic', all settle or none."
            )
            .WithMetadata(new Admission(MaxBodyBytes: BatchOperation.MaxBytes));
        MapSearches(payments);
        MapRefunds(payments);
        MapApprovals(payments);
        MapQuotes(payments);
    }

    private static void MapSearches(RouteGroupBuilder payments)
    {
        payments
            .MapGet(
                "/payments",
                (PaymentSearchOperations search, [AsParameters] SearchFilters filters, [AsParameters] Paging paging) =>
                    search.SearchAsync(filters, paging)
            )
            .Describe<Api.Page<Api.Payment>>("payment.search", "Search all of the hub's payments, newest first.")
            .WithMetadata(Admission.Operator);
        payments
            .MapGet("/payments.csv", (PaymentSearchOperations search, [AsParameters] SearchFilters filters) =>
                search.ExportAsync(filters)
            )
            .DescribeFile(
                "payment.export",
                "Export all that a search finds, with amounts in the asset's units.",
                Download.Csv
            )
            .WithMetadata(Admission.Operator);
        payments
            .MapPost("/payments/lookup", (PaymentSearchOperations search, Caller caller, Api.PaymentLookup lookup) =>
                search.LookUpAsync(caller, lookup)
            )
            .Describe<Api.FoundPayments>("payment.look_up", "Find the payments that were made with some keys.")
            .WithMetadata(new Admission(MaxBodyBytes: BatchOperation.MaxBytes));
    }

    private static void MapRefunds(RouteGroupBuilder payments)
    {
        payments
            .MapPost(
                "/accounts/{account}/payments/{id}/refunds",
                (RefundOperations refunds, Caller caller, string account, Guid id, Api.NewRefund refund) =>
                    refunds.SendAsync(caller, account, id, refund)
            )
            .Describe<Api.Payment>(
                "refund.send",
                "Pay back all or some of a payment that the account received. It answers as any payment does.",
                StatusCodes.Status201Created
            )
            .Produces<Api.Payment>(StatusCodes.Status202Accepted);
        payments
            .MapGet(
                "/accounts/{account}/payments/{id}/refunds",
                (RefundOperations refunds, Caller caller, string account, Guid id) =>
                    refunds.ListAsync(caller, account, id)
            )
            .Describe<Api.Page<Api.Payment>>("refund.list", "List a payment's refunds, oldest first.");
    }

    private static void MapApprovals(RouteGroupBuilder payments)
    {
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
    }

    private static void MapQuotes(RouteGroupBuilder payments)
    {
        payments
            .MapGet(
                "/accounts/{account}/quote",
                (
                    QuoteOperations quotes,
                    Caller caller,
                    string account,
                    string to,
                    string asset,
                    string amount,
                    bool? feesFromAmount,
                    [AsParameters] RouteParameters route
                ) => quotes.QuoteAsync(caller, account, to, asset, amount, feesFromAmount ?? false, route)
            )
            .Describe<Api.Quote>("quote.get", "Show how a payment would go, without making it.", accountField: "from");
        payments
            .MapGet(
                "/accounts/{account}/capacity",
                (
                    QuoteOperations quotes,
                    Caller caller,
                    string account,
                    string to,
                    string asset,
                    [AsParameters] RouteParameters route
                ) => quotes.GetCapacityAsync(caller, account, to, asset, route)
            )
            .Describe<Api.Capacity>(
                "capacity.get",
                "Find the most that the account can send to another with these options.",
                accountField: "from"
            );
    }
}
