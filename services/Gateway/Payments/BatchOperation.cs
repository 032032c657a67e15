using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Tallyway.Gateway.Wallets;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.Gateway.Payments;

/// <summary>Many payments in one request, in their order: each on its own, or all or none.</summary>
internal sealed class BatchOperation(
    Calls calls,
    Resolver resolver,
    Throttle throttle,
    WalletLines wallets,
    [FromKeyedServices(Service.Gateway)] Instruments instruments
)
{
    public const int MaxBytes = 8 << 20;

    public async Task<Outcome> SendAsync(Caller caller, Api.PaymentBatch batch)
    {
        if ((CheckShape(batch) ?? throttle.Charge(caller, batch.Payments.Count - 1)) is { } invalid)
            return invalid;

        var names = batch.Payments.SelectMany(payment => new[] { payment.From, payment.To }).Distinct().ToList();
        if ((await resolver.LookUpAsync(names, batch.Asset)).IsRefused(out var found, out var problem))
            return problem;
        var asset = found.Assets[0];
        foreach (var payee in found.Accounts.Where(account => account is { IsWallet: true }))
            await wallets.EnsureAsync(payee, asset);

        var accounts = names.Zip(found.Accounts).ToDictionary();
        var sequence = Guid.NewGuid();
        var sends = batch
            .Payments.Select(row => Read(caller, row, accounts, asset).Map(send => WithTermsOf(batch, send, sequence)))
            .ToList();
        return batch.Atomic && sends.Count > 0
            ? await SendAsOneAsync(asset, sends)
            : Outcome.Ok(new Api.BatchResult(await SendEachAsync(asset, sends)));
    }

    private static Problem? CheckShape(Api.PaymentBatch batch)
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
        return OptionReader.CheckShare(batch.MaxFeePerMillion);
    }

    private static Result<SendPayment> Read(
        Caller caller,
        Api.BatchedPayment row,
        Dictionary<string, Account?> accounts,
        Asset asset
    )
    {
        if (Resolver.Own(caller, row.From, accounts[row.From]).IsRefused(out var payer, out var problem))
            return problem;
        if (Resolver.Existing(row.To, accounts[row.To]).IsRefused(out var payee, out problem))
            return problem;

        var order = new Api.NewPayment(row.To, asset.Code, row.Amount, row.Memo);
        return PaymentOperations.CommandFor(caller with { Key = row.Key }, new Scope(payer, payee, [asset]), order);
    }

    /// <summary>They are not part of a payment's key, so a file can be run again with another limit.</summary>
    private static SendPayment WithTermsOf(Api.PaymentBatch batch, SendPayment send, Guid sequence) =>
        send with
        {
            MaxFee = batch.MaxFee,
            Options = OptionReader.IfAny(new PaymentOptions { MaxFeePerMillion = batch.MaxFeePerMillion }),
            Sequence = sequence,
        };

    private static Problem? CheckSettlesAsOne(SendPayment send, HashSet<Guid> earlierKeys)
    {
        if (Names.IsRemote(send.To))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "Its payee is on another hub, and an atomic batch stays on one."
            );
        }
        return earlierKeys.Add(send.Key.Id)
            ? null
            : new Problem(ProblemCode.InvalidRequest, "Its payer uses the same key earlier in the batch.");
    }

    /// <summary>The batch gives each payment its receipt. Sending each again then only waits for its outcome.</summary>
    private async Task<Outcome> SendAsOneAsync(Asset asset, List<Result<SendPayment>> sends)
    {
        var keys = new HashSet<Guid>();
        foreach (var (index, send) in sends.Index())
        {
            if ((send.Problem ?? CheckSettlesAsOne(send.Value, keys)) is not { } problem)
                continue;
            var detail = $"Payment {index + 1} of the batch cannot be made, so none was. {problem.Detail}";
            return Outcome.View(problem with { Detail = detail }) with { Row = index };
        }

        var payments = sends.ConvertAll(send => send.Value with { Trace = Instruments.CurrentTrace });
        var key = new CommandKey(
            Wire.IdOf(payments.Select(send => $"{send.Key.Id}").Prepend("batch")),
            Wire.IdOf(payments.Select(send => $"{send.Key.Fingerprint}"))
        );
        var (accepted, repeated) = await calls.CallAsync(asset.At(Service.Payments), new SendBatch(key, payments));
        if (accepted.Problem is { } refusal)
            return refusal;

        var results = await SendEachAsync(asset, sends);
        return Outcome.Ok(new Api.BatchResult([.. results.Select(result => result with { Repeated = repeated })]));
    }

    /// <summary>Each is posted before the next begins, so they reach the ledger in the order of the batch.</summary>
    private Task<Api.PaymentResult[]> SendEachAsync(Asset asset, List<Result<SendPayment>> sends) =>
        Task.WhenAll(sends.Select(send => SendOneAsync(asset, send)));

    private async Task<Api.PaymentResult> SendOneAsync(Asset asset, Result<SendPayment> read)
    {
        if (read.IsRefused(out var send, out var problem))
            return new Api.PaymentResult(Payment: null, Outcome.View(problem), Repeated: false);

        using var span = BeginPayment();
        var (result, repeated) = await calls.CallAsync(asset.At(Service.Payments), PaymentOperations.Traced(send));
        return result.IsRefused(out var payment, out problem)
            ? new Api.PaymentResult(Payment: null, Outcome.View(problem), repeated)
            : new Api.PaymentResult(PaymentViews.View(payment), Problem: null, repeated);
    }

    /// <summary>
    /// It continues the caller's trace if there is one. Otherwise it has its own, since no viewer can show thousands in
    /// one.
    /// </summary>
    private Activity? BeginPayment()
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
