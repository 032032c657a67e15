using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Tallyway.Gateway.History;
using Tallyway.Gateway.Wallets;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.Gateway.Payments;

internal sealed class PaymentOperations(
    Calls calls,
    Resolver resolver,
    Throttle throttle,
    HistoryOperations history,
    WalletLines wallets,
    [FromKeyedServices(Service.Gateway)] Instruments instruments
)
{
    public const string KeyScope = "payment";
    public const int MaxBatchBytes = 8 << 20;

    /// <summary>A search may have to queue behind others.</summary>
    private static readonly TimeSpan SearchPatience = TimeSpan.FromSeconds(30);

    public async Task<Outcome> SendAsync(Caller caller, string account, Api.NewPayment order) =>
        (await resolver.ScopeAsync(caller, account, order.To, order.Asset)).IsRefused(out var scope, out var problem)
            ? problem
            : await SendAsync(caller, scope, order);

    public async Task<Outcome> SendAsync(Caller caller, Scope scope, Api.NewPayment order, Invoice? invoice = null) =>
        await AnswerAsync(scope, await PayAsync(caller, scope, order, invoice));

    public async Task<Outcome> SubmitAsync(Scope scope, SendPayment send) =>
        await AnswerAsync(scope, await calls.CallAsync(scope.Asset.At(Service.Payments), send));

    public async Task<Outcome> RebalanceAsync(Caller caller, string account, Api.Rebalance order)
    {
        var lookup = await resolver.ScopeAsync(caller, account, order.Out, order.Asset);
        if (lookup.IsRefused(out var scope, out var problem))
            return problem;
        if ((await resolver.ScopeAsync(caller, account, order.In, order.Asset)).IsRefused(out var back, out problem))
            return problem;
        if ((CheckOrder(scope, order.Amount) ?? CheckParties(back)) is { } invalid)
            return invalid;

        if (scope.Peer.Name == back.Peer.Name)
            return new Problem(ProblemCode.InvalidRequest, "'out' and 'in' are two different peers of the account.");
        var own = scope.Account.Name;
        var circle = new Circle(scope.Peer.Name, back.Peer.Name);
        var key = caller.KeyFor(scope.Account, KeyScope, circle, scope.Asset.Code, order.Amount, order.MaxFee);
        return await SubmitAsync(
            scope,
            new SendPayment(key, caller.Key, own, own, order.Amount, null, Instruments.CurrentTrace)
            {
                MaxFee = order.MaxFee,
                Circle = circle,
            }
        );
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

        var ledger = scope.Assets.Single(asset => asset.Code == payment.Asset).At(Service.Accounting);
        if ((await calls.AskAsync(ledger, new CancelPayment(id))).IsRefused(out var verdict, out problem))
            return problem;
        return verdict.Failure is null ? tooLate : Outcome.Ok(PaymentViews.View(payment.After(verdict)));
    }

    public async Task<Outcome> SendBatchAsync(Caller caller, Api.PaymentBatch batch)
    {
        if (batch.Payments.Count > Limits.PaymentsPerBatch)
        {
            return new Problem(
                ProblemCode.TooLarge,
                $"A batch has at most {Limits.PaymentsPerBatch} payments; this one has {batch.Payments.Count}."
            );
        }
        if (batch.Payments.Any(payment => payment is null))
            return new Problem(ProblemCode.InvalidRequest, "A payment cannot be null.");
        if (throttle.Charge(caller, batch.Payments.Count - 1) is { } tooFast)
            return tooFast;

        var names = batch.Payments.SelectMany(payment => new[] { payment.From, payment.To }).Distinct().ToList();
        if ((await resolver.LookUpAsync(names, batch.Asset)).IsRefused(out var found, out var problem))
            return problem;
        foreach (var payee in found.Accounts.Where(account => account is { IsWallet: true }))
            await wallets.EnsureAsync(payee, found.Assets[0]);
        var accounts = names.Zip(found.Accounts).ToDictionary();

        // Each is posted before the next begins, so they reach the ledger in the order of the batch.
        return Outcome.Ok(
            new Api.BatchResult(
                await Task.WhenAll(
                    batch.Payments.Select(async order =>
                    {
                        if (
                            Resolver
                                .Own(caller, order.From, accounts[order.From])
                                .IsRefused(out var payer, out var refusal)
                            || Resolver.Existing(order.To, accounts[order.To]).IsRefused(out var payee, out refusal)
                        )
                        {
                            return new Api.PaymentResult(null, Outcome.View(refusal), Repeated: false);
                        }
                        using var span = BeginPaymentOfBatch();
                        var (result, repeated) = await PayAsync(
                            caller with
                            {
                                Key = order.Key,
                            },
                            new Scope(payer, payee, found.Assets),
                            new(order.To, batch.Asset, order.Amount, order.Memo)
                        );
                        return result.IsRefused(out var payment, out refusal)
                            ? new Api.PaymentResult(null, Outcome.View(refusal), repeated)
                            : new Api.PaymentResult(PaymentViews.View(payment), null, repeated);
                    })
                )
            )
        );
    }

    public async Task<Outcome> QuoteAsync(
        Caller caller,
        string account,
        string to,
        string asset,
        string amountText,
        string? maxFeeText
    )
    {
        if (!Amount.TryParse(amountText, out var amount))
            return AmountParameter.Invalid("amount");
        if (!AmountParameter.TryParseOptional(maxFeeText, out var maxFee))
            return AmountParameter.Invalid("maxFee");
        if ((await resolver.ScopeAsync(caller, account, to, asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (CheckOrder(scope, amount) is { } invalid)
            return invalid;
        await wallets.EnsureAsync(scope.Peer, scope.Asset);
        var payer = scope.Account.Name;
        var payee = scope.Peer.Name;
        var quote = new GetQuote(new Order(Guid.Empty, payer, payee, amount) { MaxFee = maxFee });
        var asked = await calls.AskAsync(scope.Asset.At(Service.Routing), quote, SearchPatience);
        if (asked.IsRefused(out var route, out problem))
            return problem;
        return route.Failure is { } failure
            ? PaymentViews.View(failure)
            : Outcome.Ok(
                new Api.Quote(
                    payer,
                    payee,
                    scope.Asset.Code,
                    amount,
                    PaymentViews.FeeOf(route.Paths),
                    PaymentViews.View(route.Paths),
                    route.Paths.Any(path => path.LeavesHub())
                )
            );
    }

    public async Task<Outcome> GetCapacityAsync(Caller caller, string account, string to, string asset)
    {
        if ((await resolver.ScopeAsync(caller, account, to, asset)).IsRefused(out var scope, out var problem))
            return problem;
        await wallets.EnsureAsync(scope.Peer, scope.Asset);
        return CheckParties(scope)
            ?? Outcome.Of(
                await calls.AskAsync(
                    scope.Asset.At(Service.Routing),
                    new GetCapacity(scope.Account.Name, scope.Peer.Name),
                    SearchPatience
                ),
                capacity => new Api.Capacity(capacity.Sendable, capacity.UpperBound, capacity.Estimate)
            );
    }

    private static Problem? CheckParties(Scope scope) =>
        scope.Account.Id == scope.Peer.Id
            ? new Problem(ProblemCode.InvalidRequest, $"'{scope.Account.Name}' cannot pay itself.")
            : null;

    private static Problem? CheckOrder(Scope scope, Amount amount) =>
        amount.IsZero ? new Problem(ProblemCode.InvalidAmount, "A payment is of more than zero.") : CheckParties(scope);

    private async Task<Outcome> AnswerAsync(Scope scope, Reply<Payment> reply)
    {
        var (result, repeated) = reply;
        if (result.IsRefused(out var payment, out var problem))
            return (Outcome)problem with { Repeated = repeated };

        // The receipt is from the payment's start. What it waits for by now is in History.
        if (
            payment.State == PaymentState.Pending
            && (Names.IsRemote(payment.Circle?.In ?? payment.To) || payment.Swap is not null)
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

    private async Task<Reply<Payment>> PayAsync(
        Caller caller,
        Scope scope,
        Api.NewPayment order,
        Invoice? invoice = null
    )
    {
        var amount = order.Amount;
        var memo = order.Memo is "" ? null : order.Memo;
        if ((CheckOrder(scope, amount) ?? Rules.CheckMemo(memo) ?? Rules.CheckKey(caller.Key)) is { } problem)
            return new Reply<Payment>(problem, Repeated: false);
        await wallets.EnsureAsync(scope.Peer, scope.Asset);
        var key = caller.KeyFor(
            scope.Account,
            KeyScope,
            scope.Peer.Id,
            scope.Asset.Code,
            amount,
            memo,
            order.MaxFee,
            invoice?.Id
        );
        Activity.Current?.SetTag("tally.payment.id", key.Id.ToString());
        var send = new SendPayment(
            key,
            caller.Key,
            scope.Account.Name,
            scope.Peer.Name,
            amount,
            memo,
            Instruments.CurrentTrace
        )
        {
            MaxFee = order.MaxFee,
            Invoice = invoice,
        };
        return await calls.CallAsync(scope.Asset.At(Service.Payments), send);
    }

    /// <summary>
    /// It continues the caller's trace if there is one. Otherwise it has its own, since no viewer can show thousands in
    /// one.
    /// </summary>
    private Activity? BeginPaymentOfBatch()
    {
        if (Activity.Current is not { HasRemoteParent: false } request)
            return instruments.Spans.StartActivity("payment.send");
        Activity.Current = null;
        return instruments.Spans.StartActivity(
            "payment.send",
            ActivityKind.Internal,
            parentContext: default,
            links: [new ActivityLink(request.Context)]
        );
    }
}
