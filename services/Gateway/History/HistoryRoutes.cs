using Tallyway.Gateway.Live;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.History;

internal static class HistoryRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var routes = v1.MapGroup("/accounts/{account}").WithTags("History");
        routes
            .MapGet(
                "/payments",
                (
                    HistoryOperations history,
                    Caller caller,
                    string account,
                    [AsParameters] Filters filters,
                    string? status,
                    [AsParameters] Paging paging
                ) => history.ListPaymentsAsync(caller, account, filters, status, paging)
            )
            .Describe<Api.Page<Api.Payment>>(
                "payment.list",
                "List the payments that an account sent or received, newest first."
            );
        routes
            .MapGet("/payments/{id}", (HistoryOperations history, Caller caller, string account, Guid id) =>
                history.GetPaymentAsync(caller, account, id, PaymentViews.SeenBy)
            )
            .Describe<Api.Payment>("payment.get", "Get a payment that the account sent or received.");

        routes
            .MapGet("/payments/{id}/steps", (HistoryOperations history, Caller caller, string account, Guid id) =>
                history.GetPaymentAsync(caller, account, id, (_, payment) => PaymentViews.Steps(payment))
            )
            .Describe<Api.Page<Api.PaymentStep>>(
                "payment.steps",
                "List what has happened to a payment, with the times. The wording may change."
            );
        routes
            .MapGet(
                "/history",
                (
                    HistoryOperations history,
                    Caller caller,
                    string account,
                    [AsParameters] Filters filters,
                    [AsParameters] Paging paging
                ) =>
                    history.ListAsync(
                        caller,
                        account,
                        filters,
                        paging,
                        filter => new ListEntries(filter),
                        (_, entry) => HistoryViews.View(entry)
                    )
            )
            .Describe<Api.Page<Api.HistoryItem>>(
                "history.list",
                "List an account's payments and line changes with its running balance, newest first."
            );
        routes
            .MapGet("/history.csv", (CsvExport export, Caller caller, string account, [AsParameters] Filters filters) =>
                export.OfAccountAsync(
                    caller,
                    account,
                    filters,
                    filter => new ListEntries(filter),
                    HistoryViews.EntryCsv
                )
            )
            .DescribeFile("history.export", "Export the history, with amounts in the asset's units.", Download.Csv);

        routes
            .MapGet("/events", (EventStream stream, HttpContext http, Caller caller, string account, string? after) =>
                stream.ServeAsync(http, caller, account, after)
            )
            .WithName("history.follow")
            .WithSummary("Follow the history as server-sent events, from now or from a cursor.")
            .Produces<Api.AccountEvent>(contentType: "text/event-stream")
            .WithMetadata(new Admission { StaysOpen = true });
        routes
            .MapGet(
                "/messages",
                (
                    HistoryOperations history,
                    Caller caller,
                    string account,
                    [AsParameters] Filters filters,
                    [AsParameters] Paging paging
                ) =>
                    history.ListAsync(
                        caller,
                        account,
                        filters,
                        paging,
                        filter => new ListEntries(
                            filter with
                            {
                                Kinds = [EntryKind.MessageSent, EntryKind.MessageReceived],
                            }
                        ),
                        HistoryViews.AsMessage
                    )
            )
            .Describe<Api.Page<Api.LineMessage>>(
                "message.list",
                "List the messages that an account sent and received, newest first."
            );
        routes
            .MapGet(
                "/entries",
                (
                    HistoryOperations history,
                    Caller caller,
                    string account,
                    [AsParameters] Filters filters,
                    [AsParameters] Paging paging
                ) =>
                    history.ListAsync(
                        caller,
                        account,
                        filters,
                        paging,
                        filter => new ListPostings(filter),
                        HistoryViews.View
                    )
            )
            .Describe<Api.Page<Api.LedgerEntry>>("entry.list", "List an account's double-entry rows, newest first.");
        routes
            .MapGet("/entries.csv", (CsvExport export, Caller caller, string account, [AsParameters] Filters filters) =>
                export.OfAccountAsync(
                    caller,
                    account,
                    filters,
                    filter => new ListPostings(filter),
                    HistoryViews.PostingCsv
                )
            )
            .DescribeFile(
                "entry.export",
                "Export the double-entry rows, with amounts in the asset's units.",
                Download.Csv
            );
    }
}
