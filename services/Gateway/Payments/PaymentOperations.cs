using System.Diagnostics;
using Tallyway.Gateway.History;
using Tallyway.Gateway.Wallets;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.Gateway.Payments;

internal sealed class PaymentOperations(
    Calls calls,
    Resolver resolver,
    OptionReader options,
    HistoryOperations history,
    WalletLines wallets,
    GatewaySettings settings
)
{
    public const string KeyScope = "payment";

    public static Problem? CheckParties(Scope scope) =>
        scope.Account.Id == scope.Peer.Id
            ? new Problem(ProblemCode.InvalidRequest, $"'{scope.Account.Name}' cannot pay itself.")
            : null;

    public static Problem? CheckAmount(Amount amount) =>
        amount.IsZero ? new Problem(ProblemCode.InvalidAmount, "A payment is of more than zero.") : null;

    /// <param name="options">Those of the order, once they have been read.</param>
    public static Result<SendPayment> CommandFor(
        Caller caller,
        Scope scope,
        Api.NewPayment order,
        PaymentOptions? options = null,
        Invoice? invoice = null
    )
    {
        var memo = order.Memo is "" ? null : order.Memo;
        var ofAmount = options?.Sizing == Sizing.All ? null : CheckAmount(order.Amount);
        if ((ofAmount ?? CheckParties(scope) ?? Rules.CheckMemo(memo) ?? Rules.CheckKey(caller.Key)) is { } problem)
            return problem;

        object?[] content = [scope.Peer.Id, scope.Asset.Code, order.Amount, memo, order.MaxFee, invoice?.Id];
        var key = caller.KeyFor(scope.Account, KeyScope, [.. content, .. OptionReader.ContentOf(options)]);
        return new SendPayment(key, caller.Key, scope.Account.Name, scope.Peer.Name, order.Amount, memo)
        {
            MaxFee = order.MaxFee,
            Options = options,
            Invoice = invoice,
        };
    }

    /// <summary>Ties a payment and the current span to each other.</summary>
    public static SendPayment Traced(SendPayment send)
    {
        Activity.Current?.SetTag("tally.payment.id", send.Key.Id.ToString());
        return send with { Trace = Instruments.CurrentTrace };
    }

    public async Task<Outcome> SendAsync(Caller caller, string account, Api.NewPayment order) =>
        (await resolver.ScopeAsync(caller, account, order.To, order.Asset)).IsRefused(out var scope, out var problem)
            ? problem
            : await SendAsync(caller, scope, order);

    public Task<Outcome> SendAsync(Caller caller, Scope scope, Api.NewPayment order, Invoice? invoice = null) =>
        SendAsync(caller, scope, order, AskedOptions.Of(order), invoice);

    public async Task<Outcome> SendAllAsync(Caller caller, string account, Api.PaymentOfAll all)
    {
        if ((await resolver.ScopeAsync(caller, account, all.To, all.Asset)).IsRefused(out var scope, out var problem))
            return problem;

        var order = new Api.NewPayment(all.To, all.Asset, Amount.Zero, all.Memo, all.MaxFee);
        var asked = new AskedOptions(Sizing.All, all.MaxFeePerMillion, all.Via, all.Path);
        return await SendAsync(caller, scope, order, asked, invoice: null);
    }

    public async Task<Outcome> SubmitAsync(Scope scope, SendPayment send) =>
        await AnswerAsync(scope, await calls.CallAsync(scope.Asset.At(Service.Payments), Traced(send)));

    public async Task<Outcome> RebalanceAsync(Caller caller, string account, Api.Rebalance order)
    {
        var lookup = await resolver.ScopeAsync(caller, account, order.Out, order.Asset);
        if (lookup.IsRefused(out var scope, out var problem))
            return problem;
        if ((await resolver.ScopeAsync(caller, account, order.In, order.Asset)).IsRefused(out var back, out problem))
            return problem;
        var invalid = CheckAmount(order.Amount)
            ?? CheckParties(scope)
            ?? CheckParties(back)
            ?? OptionReader.CheckShare(order.MaxFeePerMillion);
        if (invalid is not null)
            return invalid;

        if (scope.Peer.Name == back.Peer.Name)
            return new Problem(ProblemCode.InvalidRequest, "'out' and 'in' are two different peers of the account.");
        var own = scope.Account.Name;
        var circle = new Circle(scope.Peer.Name, back.Peer.Name);
        var share = OptionReader.IfAny(new PaymentOptions { MaxFeePerMillion = order.MaxFeePerMillion });
        object?[] content = [circle, scope.Asset.Code, order.Amount, order.MaxFee, .. OptionReader.ContentOf(share)];
        var send = new SendPayment(
            caller.KeyFor(scope.Account, KeyScope, content),
            caller.Key,
            own,
            own,
            order.Amount,
            Memo: null
        )
        {
            MaxFee = order.MaxFee,
            Options = share,
            Circle = circle,
        };
        return await SubmitAsync(scope, send);
    }

    public async Task<Outcome> CancelAsync(Caller caller, string account, Guid id)
    {
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem))
            return problem;
        if ((await history.FindPaymentAsync(scope, id)).IsRefused(out var payment, out problem))
            return problem;
        var tooLate = new Problem(ProblemCode.TooLateToCancel, "The payment has settled.");
        if (payment.State != PaymentState.Pending)
            return payment.State == PaymentState.Failed ? Outcome.Ok(PaymentViews.View(payment)) : tooLate;
        if (payment.Batch is not null)
        {
            return new Problem(
                ProblemCode.TooLateToCancel,
                "The payment is part of an atomic batch, and ends with it."
            );
        }

        var ledger = scope.Assets.Single(asset => asset.Code == payment.Asset).At(Service.Accounting);
        if ((await calls.AskAsync(ledger, new CancelPayment(id))).IsRefused(out var verdict, out problem))
            return problem;
        return verdict.Failure is null ? tooLate : Outcome.Ok(PaymentViews.View(payment.After(verdict)));
    }

    /// <summary>
    /// What the payer of a hold invoice has bought. In a swap with another system, it opens the other lock.
    /// </summary>
    public async Task<Outcome> GetSecretAsync(Caller caller, string account, Guid id)
    {
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem))
            return problem;
        if ((await history.FindPaymentAsync(scope, id)).IsRefused(out var payment, out problem))
            return problem;

        return payment is { Invoice.HoldsPayment: true, Secret: { } secret }
            ? Outcome.Ok(new Api.InvoiceSecret(settings.Keys.Unseal(secret)))
            : new Problem(ProblemCode.NotFound, "Only a settled payment of a hold invoice has a secret.");
    }

    private async Task<Outcome> SendAsync(
        Caller caller,
        Scope scope,
        Api.NewPayment order,
        AskedOptions asked,
        Invoice? invoice
    )
    {
        if ((await options.ReadAsync(scope, asked)).IsRefused(out var read, out var problem))
            return problem;
        if (CommandFor(caller, scope, order, OptionReader.IfAny(read), invoice).IsRefused(out var send, out problem))
            return problem;

        await wallets.EnsureAsync(scope.Peer, scope.Asset);
        return await SubmitAsync(scope, send);
    }

    private async Task<Outcome> AnswerAsync(Scope scope, Reply<Payment> reply)
    {
        var (result, repeated) = reply;
        if (result.IsRefused(out var payment, out var problem))
            return (Outcome)problem with { Repeated = repeated };

        // The receipt is from the payment's start. What it waits for by now is in History.
        var mayWait =
            Names.IsRemote(payment.Circle?.In ?? payment.To)
            || payment is { Swap: not null } or { Invoice.HoldsPayment: true };
        if (
            payment.State == PaymentState.Pending
            && mayWait
            && await history.FindPaymentAsync(scope, payment.Id) is { Problem: null } present
        )
        {
            payment = present.Value;
        }
        Outcome outcome = payment.Failure is { } failure
            ? PaymentViews.View(failure) with
            {
                Payment = PaymentViews.View(payment),
            }
            : new Outcome(
                payment.State == PaymentState.Settled ? StatusCodes.Status201Created : StatusCodes.Status202Accepted,
                PaymentViews.View(payment)
            );
        return outcome with { Repeated = repeated };
    }
}
