using Tallyway.Gateway.History;

namespace Tallyway.Gateway.Payments;

/// <summary>
/// A refund is a payment back to the payer. Finished payments are only in History, so what is left to refund is read
/// there. Each refund claims the next number, and of two that have read the same, only one gets it.
/// </summary>
internal sealed class RefundOperations(
    Calls calls,
    Resolver resolver,
    HistoryOperations history,
    PaymentOperations payments
)
{
    /// <summary>After losing its number so often, a refund is left to the caller's own retry.</summary>
    private const int MaxTries = 8;

    public async Task<Outcome> SendAsync(Caller caller, string account, Guid id, Api.NewRefund refund)
    {
        var invalid = Rules.CheckMemo(refund.Memo)
            ?? OptionReader.CheckShare(refund.MaxFeePerMillion)
            ?? (refund.Amount is { } amount ? PaymentOperations.CheckAmount(amount) : null);
        if (invalid is not null)
            return invalid;
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var own, out var problem))
            return problem;

        for (var tries = 1; ; tries++)
        {
            var outcome = await TrySendAsync(caller, own, id, refund);
            if (outcome.Body is not Api.ApiProblem { Code: ProblemCode.Overloaded } || tries == MaxTries)
                return outcome;
        }
    }

    public async Task<Outcome> ListAsync(Caller caller, string account, Guid id)
    {
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var own, out var problem))
            return problem;
        if ((await history.FindPaymentAsync(own, id)).Problem is { } unknown)
            return unknown;

        var refunds = await RefundsOfAsync(own, id);
        return Outcome.Ok(
            new Api.Page<Api.Payment>([.. refunds.Select(each => PaymentViews.SeenBy(own.Account, each))], null)
        );
    }

    private async Task<Outcome> TrySendAsync(Caller caller, Scope own, Guid id, Api.NewRefund wanted)
    {
        var account = own.Account.Name;
        if ((await history.FindPaymentAsync(own, id)).IsRefused(out var paid, out var problem))
            return problem;
        if (paid.From == account)
            return new Problem(ProblemCode.InvalidRequest, "Only its payee can refund a payment.");
        if ((await resolver.ScopeAsync(caller, account, paid.From, paid.Asset)).IsRefused(out var scope, out problem))
            return problem;

        var refund = Refund.Next(paid, await RefundsOfAsync(own, id));
        var memo = wanted.Memo is "" ? null : wanted.Memo;
        object?[] content = ["refund", id, wanted.Amount, memo, wanted.MaxFee, wanted.MaxFeePerMillion];
        var key = caller.KeyFor(scope.Account, PaymentOperations.KeyScope, content);
        var send = new SendPayment(key, caller.Key, account, scope.Peer.Name, wanted.Amount ?? refund.Left, memo)
        {
            MaxFee = wanted.MaxFee,
            Options = OptionReader.IfAny(new PaymentOptions { MaxFeePerMillion = wanted.MaxFeePerMillion }),
            Refund = refund,
        };
        return await payments.SubmitAsync(scope, send);
    }

    /// <summary>For a History that has just caught up.</summary>
    private async Task<IReadOnlyList<Payment>> RefundsOfAsync(Scope own, Guid id) =>
        (await calls.AskAsync(own.Assets[0].At(Service.History), new ListRefunds(own.Account.Name, id)).Surely()).Items;
}
