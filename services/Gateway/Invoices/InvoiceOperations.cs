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
    private const int DefaultHoldSeconds = 3_600;

    public async Task<Outcome> IssueAsync(Caller caller, string account, Api.NewInvoice wanted)
    {
        if (wanted.Amount.IsZero)
            return new Problem(ProblemCode.InvalidAmount, "An invoice is for more than zero.");
        if (wanted is { Hash: null, HoldSeconds: null })
            return await IssueAsync(caller, account, wanted, hold: null);

        return ReadHold(wanted).IsRefused(out var hold, out var problem)
            ? problem
            : await IssueAsync(caller, account, wanted, hold);
    }

    public Task<Outcome> IssueAsync(Caller caller, string account, Api.AnyAmountInvoice wanted) =>
        IssueAsync(caller, account, new(wanted.Asset, Amount.Zero, wanted.Memo, wanted.ExpiresIn), hold: null);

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
        if (AmountToPay(invoice, order.Amount).IsRefused(out var amount, out problem))
            return problem;

        var payment = new Api.NewPayment(invoice.To, invoice.Asset.Code, amount, invoice.Memo, order.MaxFee)
        {
            MaxFeePerMillion = order.MaxFeePerMillion,
        };
        return scope.Asset.ToTerms() == invoice.Asset
            ? await payments.SendAsync(caller, scope, payment, invoice)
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

    /// <summary>Other systems of hash locks write these without <c>0x</c>, and some in capitals.</summary>
    public static Result<string> Read32Bytes(string? text, string field)
    {
        var lower = text?.ToLowerInvariant() ?? "";
        var hex = lower.StartsWith("0x", StringComparison.Ordinal) ? lower : $"0x{lower}";
        return Hex.Is(hex, 32)
            ? hex
            : new Problem(ProblemCode.InvalidRequest, $"'{field}' is 32 bytes in hexadecimal.");
    }

    private static Result<HoldTerms> ReadHold(Api.NewInvoice wanted)
    {
        var seconds = wanted.HoldSeconds ?? DefaultHoldSeconds;
        if (seconds < 1 || seconds > Limits.HoldSeconds)
            return new Problem(ProblemCode.InvalidRequest, $"'holdSeconds' is from 1 to {Limits.HoldSeconds}.");
        return Read32Bytes(wanted.Hash, "hash").Map(hash => new HoldTerms(hash, seconds));
    }

    private static Result<Amount> AmountToPay(Invoice invoice, Amount? chosen)
    {
        if (invoice.IsForAnyAmount && chosen is null)
            return new Problem(ProblemCode.InvalidAmount, "This invoice leaves the amount to its payer. Give one.");
        if (!invoice.IsForAnyAmount && chosen is { } other && other != invoice.Amount)
            return new Problem(ProblemCode.InvalidAmount, "This invoice names its amount, and takes no other.");
        return chosen ?? invoice.Amount;
    }

    /// <summary>A hold ends only when the ledger says so, since its secret may yet be found on a chain.</summary>
    private static Api.InvoiceStatus StatusOf(InvoiceRecord record) =>
        record switch
        {
            { Payment: not null } => Api.InvoiceStatus.Paid,
            { Stopped: ProblemCode.InvoiceCancelled } => Api.InvoiceStatus.Cancelled,
            { Stopped: not null } => Api.InvoiceStatus.Expired,
            { HeldUntil: not null } => Api.InvoiceStatus.Held,
            _ when record.Issued.Invoice.ExpiresAt < UnixTime.Of(DateTimeOffset.UtcNow) => Api.InvoiceStatus.Expired,
            _ => Api.InvoiceStatus.Open,
        };

    private async Task<Outcome> IssueAsync(Caller caller, string account, Api.NewInvoice wanted, HoldTerms? hold)
    {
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

        object?[] ofHold = hold is null ? [] : [hold.Hash, hold.Seconds];
        object?[] content = ["invoice.issue", wanted.Amount, wanted.Memo, wanted.ExpiresIn, .. ofHold];
        var issue = new IssueInvoice(
            caller.KeyFor(scope.Account, LineOperations.KeyScope(scope.Asset), content),
            scope.Account.Name,
            scope.Asset.ToTerms(),
            wanted.Amount,
            wanted.Memo is "" ? null : wanted.Memo,
            wanted.ExpiresIn,
            hold
        );
        var reply = await calls.CallAsync(scope.Asset.At(Service.Accounting), issue);
        return
            reply is { Repeated: true, Result.Problem: null }
            && await GetAsync(caller, account, reply.Result.Value.Invoice.Id) is { Body: Api.IssuedInvoice present }
            ? new Outcome(StatusCodes.Status201Created, present, Repeated: true)
            : Outcome.Of(reply, issued => View(new InvoiceRecord(issued, Payment: null)), StatusCodes.Status201Created);
    }

    private Api.IssuedInvoice View(InvoiceRecord record)
    {
        var invoice = record.Issued.Invoice;
        var status = StatusOf(record);
        return new(
            invoice.Id,
            status,
            record.Issued.Account,
            invoice.Asset.Code,
            invoice.Amount,
            invoice.Memo,
            invoice.ExpiresAt.ToDateTime(),
            record.Payment,
            invoice.SignedBy(settings.Keys)
        )
        {
            HeldUntil = status == Api.InvoiceStatus.Held ? record.HeldUntil?.ToDateTime() : null,
        };
    }
}
