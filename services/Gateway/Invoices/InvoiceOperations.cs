using Tallyway.Gateway.History;
using Tallyway.Gateway.Lines;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.Invoices;

internal sealed class InvoiceOperations(
    Calls calls,
    Resolver resolver,
    GatewaySettings settings,
    HistoryOperations history,
    PaymentOperations payments
)
{
    public async Task<Outcome> IssueAsync(Caller caller, string account, Api.NewInvoice wanted)
    {
        if (wanted.Amount.IsZero)
            return new Problem(ProblemCode.InvalidAmount, "An invoice is for more than zero.");
        if (wanted.ExpiresIn < 1 || wanted.ExpiresIn > Limits.InvoiceSeconds)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"'expiresIn' is from 1 to {Limits.InvoiceSeconds} seconds."
            );
        }
        if (Rules.CheckMemo(wanted.Memo) is { } problem)
            return problem;
        if ((await resolver.ScopeAsync(caller, account, asset: wanted.Asset)).IsRefused(out var scope, out problem))
            return problem;

        var key = caller.KeyFor(
            scope.Account,
            LineOperations.KeyScope(scope.Asset),
            "invoice.issue",
            wanted.Amount,
            wanted.Memo,
            wanted.ExpiresIn
        );
        var issue = new IssueInvoice(
            key,
            scope.Account.Name,
            scope.Asset.ToTerms(),
            wanted.Amount,
            wanted.Memo is "" ? null : wanted.Memo,
            wanted.ExpiresIn
        );
        var reply = await calls.CallAsync(scope.Asset.At(Service.Accounting), issue);
        return
            reply is { Repeated: true, Result.Problem: null }
            && await GetAsync(caller, account, reply.Result.Value.Invoice.Id) is { Body: Api.IssuedInvoice present }
            ? new Outcome(StatusCodes.Status201Created, present, Repeated: true)
            : Outcome.Of(reply, issued => View(new InvoiceRecord(issued, Payment: null)), StatusCodes.Status201Created);
    }

    public Task<Outcome> ListAsync(Caller caller, string account, Paging paging, Guid? id = null) =>
        history.ListAsync(
            caller,
            account,
            Filters.None,
            paging,
            filter => new ListInvoices(filter, id),
            (_, invoice) => View(invoice)
        );

    public async Task<Outcome> GetAsync(Caller caller, string account, Guid id) =>
        await ListAsync(caller, account, new Paging(1, null), id) switch
        {
            { Body: Api.Page<Api.IssuedInvoice> { Items: [var found] } } => Outcome.Ok(found),
            { Body: Api.ApiProblem } refused => refused,
            _ => new Problem(ProblemCode.NotFound, $"This account has issued no invoice {id}."),
        };

    public async Task<Outcome> PayAsync(Caller caller, string account, Api.InvoicePayment order)
    {
        if ((await OpenAsync(order.Invoice)).IsRefused(out var invoice, out var problem))
            return problem;
        var lookup = await resolver.ScopeAsync(caller, account, invoice.To, invoice.Asset.Code);
        if (lookup.IsRefused(out var scope, out problem))
            return problem;
        return scope.Asset.ToTerms() == invoice.Asset
            ? await payments.SendAsync(
                caller,
                scope,
                new Api.NewPayment(invoice.To, invoice.Asset.Code, invoice.Amount, invoice.Memo, order.MaxFee),
                invoice
            )
            : new Problem(
                ProblemCode.AssetMismatch,
                $"The invoice is in a {scope.Asset.Code} with {invoice.Asset.Decimals} decimals, "
                    + $"and this hub's has {scope.Asset.Decimals}."
            );
    }

    /// <summary>Reads an invoice's text, and checks that its payee's hub signed it.</summary>
    public async Task<Result<Invoice>> OpenAsync(string text)
    {
        if (Invoice.Open(text.Trim()) is not var (invoice, signer))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "This is not the whole text of an invoice. One starts with 'tally:'."
            );
        }
        if ((await resolver.LookUpAsync([invoice.To], asset: null)).IsRefused(out var found, out var problem))
            return problem;
        if (Resolver.Existing(invoice.To, found.Accounts[0]).IsRefused(out var payee, out problem))
            return problem;

        var key = Names.HubOf(payee.Name) is { } hub
            ? (await calls.AskAsync(Address.Directory, new GetHubKey(hub)).Surely()).Key
            : settings.Keys.PublicKey;
        return key == signer
            ? invoice
            : new Problem(
                ProblemCode.InvalidRequest,
                "This invoice was altered, or was not signed by its payee's hub."
            );
    }

    private Api.IssuedInvoice View(InvoiceRecord record)
    {
        var invoice = record.Issued.Invoice;
        var expiry = DateTimeOffset.FromUnixTimeSeconds(record.Issued.Invoice.Expiry);
        var hasExpired = expiry.AddSeconds(1) <= DateTimeOffset.UtcNow;
        var whileUnpaid = hasExpired ? Api.InvoiceStatus.Expired : Api.InvoiceStatus.Open;
        var status = record.Payment is null ? whileUnpaid : Api.InvoiceStatus.Paid;
        return new(
            invoice.Id,
            status,
            record.Issued.Account,
            invoice.Asset.Code,
            invoice.Amount,
            invoice.Memo,
            expiry,
            record.Payment,
            invoice.SignedBy(settings.Keys)
        );
    }
}
