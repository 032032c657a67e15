using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Invoices;

/// <summary>A payee cancels an invoice, or gives the secret of a hold invoice. Either can safely be repeated.</summary>
internal sealed class InvoiceEndOperations(
    Calls calls,
    Resolver resolver,
    GatewaySettings settings,
    InvoiceOperations invoices
)
{
    public Task<Outcome> CancelAsync(Caller caller, string account, Guid id) =>
        EndAsync(caller, account, id, Api.InvoiceStatus.Cancelled, scope => new CancelInvoice(
            caller.KeyFor(scope.Account, LineOperations.KeyScope(scope.Asset), "invoice.cancel", id),
            scope.Account.Name,
            id
        ));

    public async Task<Outcome> SettleAsync(Caller caller, string account, Guid id, Api.InvoiceSecret given)
    {
        if (InvoiceOperations.Read32Bytes(given.Secret, "secret").IsRefused(out var secret, out var problem))
            return problem;

        return await EndAsync(caller, account, id, Api.InvoiceStatus.Paid, scope => new SettleInvoice(
            caller.KeyFor(
                scope.Account,
                LineOperations.KeyScope(scope.Asset),
                "invoice.settle",
                id,
                Hex.LockOf(secret)
            ),
            scope.Account.Name,
            id,
            settings.Keys.Seal(secret)
        ));
    }

    private async Task<Outcome> EndAsync(
        Caller caller,
        string account,
        Guid id,
        Api.InvoiceStatus wanted,
        Func<Scope, Command<Done>> command
    )
    {
        var before = await invoices.GetAsync(caller, account, id);
        if (before.Body is not Api.IssuedInvoice invoice)
            return before;
        var lookup = await resolver.ScopeAsync(caller, account, asset: invoice.Asset);
        if (lookup.IsRefused(out var scope, out var problem))
            return problem;
        if (invoice.Status == wanted)
            return before with { Repeated = true };

        // Another request may have brought it to the same end meanwhile.
        var reply = await calls.CallAsync(scope.Asset.At(Service.Accounting), command(scope));
        var after = await invoices.GetAsync(caller, account, id);
        var hasEndedSo = after.Body is Api.IssuedInvoice ended && ended.Status == wanted;
        return reply.Result.Problem is { } refusal && !hasEndedSo ? refusal : after;
    }
}
