namespace Tallyway.Gateway.Invoices;

internal static class InvoiceRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var routes = v1.MapGroup("/accounts/{account}").WithTags("Invoices");
        routes
            .MapPost("/invoices", (InvoiceOperations invoices, Caller caller, string account, Api.NewInvoice invoice) =>
                invoices.IssueAsync(caller, account, invoice)
            )
            .Describe<Api.IssuedInvoice>(
                "invoice.issue",
                "Issue an invoice, which can be paid once before it expires.",
                StatusCodes.Status201Created
            );
        routes
            .MapPost(
                "/invoices/any-amount",
                (InvoiceOperations invoices, Caller caller, string account, Api.AnyAmountInvoice invoice) =>
                    invoices.IssueAsync(caller, account, invoice)
            )
            .Describe<Api.IssuedInvoice>(
                "invoice.issue_any_amount",
                "Issue an invoice whose payer chooses the amount.",
                StatusCodes.Status201Created
            );
        routes
            .MapPost("/invoices/{id}/cancel", (InvoiceEndOperations invoices, Caller caller, string account, Guid id) =>
                invoices.CancelAsync(caller, account, id)
            )
            .Describe<Api.IssuedInvoice>(
                "invoice.cancel",
                "Cancel an invoice, and send back a payment that is held for it."
            );
        routes
            .MapPost(
                "/invoices/{id}/settle",
                (InvoiceEndOperations invoices, Caller caller, string account, Guid id, Api.InvoiceSecret secret) =>
                    invoices.SettleAsync(caller, account, id, secret)
            )
            .Describe<Api.IssuedInvoice>("invoice.settle", "Give a hold invoice's secret, and take its payment.");
        routes
            .MapGet(
                "/invoices",
                (InvoiceOperations invoices, Caller caller, string account, [AsParameters] Paging paging) =>
                    invoices.ListAsync(caller, account, paging)
            )
            .Describe<Api.Page<Api.IssuedInvoice>>("invoice.list", "List the account's invoices, newest first.");
        routes
            .MapGet("/invoices/{id}", (InvoiceOperations invoices, Caller caller, string account, Guid id) =>
                invoices.GetAsync(caller, account, id)
            )
            .Describe<Api.IssuedInvoice>("invoice.get", "Get an invoice that the account issued.");
        routes
            .MapPost(
                "/invoice-payments",
                (InvoiceOperations invoices, Caller caller, string account, Api.InvoicePayment order) =>
                    invoices.PayAsync(caller, account, order)
            )
            .Describe<Api.Payment>(
                "invoice.pay",
                "Pay an invoice. It answers as any payment does.",
                StatusCodes.Status201Created,
                accountField: "from"
            )
            .Produces<Api.Payment>(StatusCodes.Status202Accepted);
    }
}
