using static Tallyway.Client.Connection;

namespace Tallyway.Client;

// Payments whose route decides their amount, refunds, and the ends of an invoice.
public sealed partial class TallyClient
{
    /// <summary>How a payment would go, with all its options.</summary>
    public Task<Quote> QuotePaymentAsync(string from, NewPayment payment, CancellationToken cancel = default) =>
        _hub.GetAsync<Quote>(
            Url(
                $"v1/accounts/{from}/quote",
                [
                    ("to", payment.To),
                    ("asset", payment.Asset),
                    ("amount", payment.Amount),
                    ("feesFromAmount", payment.FeesFromAmount),
                    .. RouteOptions(payment.MaxFee, payment.MaxFeePerMillion, payment.Via, payment.Path),
                ]
            ),
            cancel
        );

    /// <summary>The most that can be sent with these options.</summary>
    public Task<Capacity> GetSendableAsync(string from, PaymentOfAll payment, CancellationToken cancel = default) =>
        _hub.GetAsync<Capacity>(
            Url(
                $"v1/accounts/{from}/capacity",
                [
                    ("to", payment.To),
                    ("asset", payment.Asset),
                    .. RouteOptions(payment.MaxFee, payment.MaxFeePerMillion, payment.Via, payment.Path),
                ]
            ),
            cancel
        );

    /// <summary>As <see cref="PayAsync"/>.</summary>
    public Task<Payment> PayAllAsync(
        string from,
        PaymentOfAll payment,
        string? key = null,
        CancellationToken cancel = default
    ) => SendPaymentAsync(Url($"v1/accounts/{from}/payments/all"), payment, key, cancel);

    /// <summary>Pays back a payment that the account has received. It returns as <see cref="PayAsync"/> does.</summary>
    public Task<Payment> RefundAsync(
        string account,
        Guid payment,
        NewRefund refund,
        string? key = null,
        CancellationToken cancel = default
    ) => SendPaymentAsync(Url($"v1/accounts/{account}/payments/{payment}/refunds"), refund, key, cancel);

    public Task<Page<Payment>> ListRefundsAsync(string account, Guid payment, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Payment>>(Url($"v1/accounts/{account}/payments/{payment}/refunds"), cancel);

    /// <summary>The secret that the account has got by paying a hold invoice.</summary>
    public Task<InvoiceSecret> GetSecretAsync(string account, Guid payment, CancellationToken cancel = default) =>
        _hub.GetAsync<InvoiceSecret>(Url($"v1/accounts/{account}/payments/{payment}/secret"), cancel);

    public Task<IssuedInvoice> IssueAnyAmountInvoiceAsync(
        string account,
        AnyAmountInvoice invoice,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<IssuedInvoice>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/invoices/any-amount"),
            invoice,
            key,
            cancel
        );

    /// <summary>Throws <c>too_late_to_cancel</c> once it has been paid.</summary>
    public Task<IssuedInvoice> CancelInvoiceAsync(string account, Guid id, CancellationToken cancel = default) =>
        CommandAsync<IssuedInvoice>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/invoices/{id}/cancel"),
            null,
            null,
            cancel
        );

    /// <summary>Takes the payment that is held for a hold invoice. Its payer then gets the secret.</summary>
    public Task<IssuedInvoice> SettleInvoiceAsync(
        string account,
        Guid id,
        InvoiceSecret secret,
        CancellationToken cancel = default
    ) =>
        CommandAsync<IssuedInvoice>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/invoices/{id}/settle"),
            secret,
            null,
            cancel
        );

    private static (string, object?)[] RouteOptions(
        Amount? maxFee,
        int? share,
        string? via,
        IEnumerable<string>? path
    ) =>
        [
            ("maxFee", maxFee),
            ("maxFeePerMillion", share),
            ("via", via),
            ("path", path is null ? null : string.Join(',', path)),
        ];
}
