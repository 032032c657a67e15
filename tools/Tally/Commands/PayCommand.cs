using System.CommandLine;
using Tallyway.Tally.Files;

namespace Tallyway.Tally.Commands;

internal static class PayCommand
{
    private static readonly Argument<string?> From = Optional("from", "The payer.");
    private static readonly Argument<string?> To = Optional("to", "The payee: a name, name@hub or contact:ALIAS.");
    private static readonly Argument<string?> Sum = Optional(
        "amount",
        "Such as 12.50, or 'all' for all that can be sent."
    );
    private static readonly Option<bool> DryRun = Verb.Flag(
        "--dry-run",
        "Show the paths that the payment would take, or check the file, and pay nothing."
    );

    private static readonly Option<bool> FeesFromAmount = Verb.Flag(
        "--fees-from-amount",
        "Spend no more than the amount. The payee gets what the fees leave of it."
    );

    public static Option<string?> Memo { get; } =
        Verb.Text("--memo", "TEXT", "A note that the payer and the payee see.");

    public static Command Create() =>
        new Command("pay", "Make one payment, or the payments of a file in their order.")
        {
            From,
            To,
            Sum,
            Verb.Asset,
            Memo,
            RouteOptions.MaxFee,
            FeesFromAmount,
            RouteOptions.Via,
            RouteOptions.Path,
            Verb.Key,
            DryRun,
            PayFileCommand.File,
            PayFileCommand.Batch,
            PayFileCommand.AsRepeats,
            PayFileCommand.AsNew,
            PayFileCommand.Atomic,
            InputOptions.Columns,
            InputOptions.Sheet,
            PayFileCommand.Report,
            InputOptions.Encoding,
            InputOptions.Decimal,
        }.Does(session =>
            (session.Get(PayFileCommand.File), session.Get(From), session.Get(To), session.Get(Sum)) switch
            {
                (null, { } from, { } to, { } amount) => PayOneAsync(session, from, to, amount),
                (not null, null, _, _) => PayFileAsync(session),
                _ => throw new UserError("Use either 'tally pay FROM TO AMOUNT' or 'tally pay --file FILE'."),
            }
        );

    public static Command Refund()
    {
        var id = new Argument<Guid>("id") { Description = "A payment that the account has received." };
        var amount = Optional("amount", "Such as 12.50. [default: all that has not been refunded]");
        return new Command("refund", "Pay back all or some of a payment.")
        {
            Verb.Account,
            id,
            amount,
            Memo,
            RouteOptions.MaxFee,
            Verb.Key,
        }.Does(async session =>
        {
            var account = session.Get(Verb.Account);
            var paid = await session.Hub.GetPaymentAsync(account, session.Get(id));
            var asset = await session.Hub.GetAssetAsync(paid.Asset);
            var (most, share) = RouteOptions.FeeLimitOf(session, asset);
            var refund = new NewRefund(asset.ParseOptional(session.Get(amount)), session.Get(Memo), most, share);
            return await PayAsync(session, asset, key => session.Hub.RefundAsync(account, paid.Id, refund, key));
        });
    }

    public static Command Capacity()
    {
        var from = Verb.Word("from", "The payer.");
        var to = Verb.Word("to", "The payee.");
        return new Command("capacity", "Show the most that one account can send to another.")
        {
            from,
            to,
            Verb.Asset,
            RouteOptions.MaxFee,
            RouteOptions.Via,
            RouteOptions.Path,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var all = RouteOptions.PaymentOfAll(session, session.Get(to), asset);
            var capacity = await session.Hub.GetSendableAsync(session.Get(from), all);
            session.Output.Result(
                capacity,
                $"{session.Get(from)} can send {session.Get(to)} {asset.WithCode(capacity.Sendable)}."
                    + (
                        capacity.UpperBound > capacity.Sendable
                            ? $" With no limit on hops and no fees it would be {asset.WithCode(capacity.UpperBound)}."
                            : ""
                    )
                    + (capacity.Estimate ? " This is an estimate from other hubs' announcements." : "")
            );
        });
    }

    public static void Show(Payment payment, Asset asset)
    {
        // A payment of all that can be sent has no amount until it has settled.
        var amount = payment.Amount.IsZero ? "all that can be sent" : asset.WithCode(payment.Amount);
        var what = $"{amount} from {payment.From} to {payment.To}";
        Output.Say(
            payment switch
            {
                { Failure: { } failure } => $"Failed: {what}. {Explain(failure, asset)}",
                { Status: PaymentStatus.Pending } =>
                    $"Pending: {what}. It waits for {Output.Until(payment.WaitingFor, payment.WaitingUntil)}; "
                        + $"see 'tally payments {payment.From} {payment.Id}'.",
                _ => $"Settled: {what}, over {Count(payment.Paths)}{FeeNote(payment.Fee, asset)}.",
            }
        );
        ShowPaths(payment.Paths, asset);
        if (payment is { Swap: { } swap, Failure: null })
            Output.Say($"In the same step, {payment.To} pays {swap.To} in {swap.Asset}.");
        if (payment.BatchId is { } batch)
            Output.Say($"It is part of the atomic batch {batch}.");
        if (payment.RefundOf is { } refunded)
            Output.Say($"It is a refund of the payment {refunded}.");
        Output.Say($"Payment {payment.Id}" + (payment.Memo is { } memo ? $", memo: {memo}" : ""));
    }

    /// <summary>The hub's reason, in the asset's units where the hub speaks of base units.</summary>
    public static string Explain(PaymentFailure failure, Asset asset) =>
        failure.Sendable is { } sendable
            ? $"Not enough capacity: at most {asset.WithCode(sendable)} can be sent."
            : failure.Detail;

    public static Command Cancel()
    {
        var id = new Argument<Guid>("id") { Description = "The payment." };
        return new Command("cancel", "Fail a pending payment, if the payee cannot claim it yet.")
        {
            Verb.Account,
            id,
        }.Does(async session =>
        {
            var payment = await session.Hub.CancelPaymentAsync(session.Get(Verb.Account), session.Get(id));
            var asset = await session.Hub.GetAssetAsync(payment.Asset);
            session.Output.Result(payment, () => Show(payment, asset));
        });
    }

    /// <param name="pay">Makes the payment under a key.</param>
    public static async Task<int> PayAsync(Session session, Asset asset, Func<string, Task<Payment>> pay)
    {
        var key = session.Get(Verb.Key) ?? Guid.NewGuid().ToString();
        Payment payment;
        try
        {
            payment = await pay(key);
        }
        catch (Exception error) when (Verb.Explain(error, session) is { Code: ProblemCode.Unavailable } problem)
        {
            throw new UserError(
                $"{problem.Detail}\nThe payment may have been made. To find out without paying twice, "
                    + $"repeat it with --key {key}",
                problem.Code
            );
        }
        session.Output.Result(payment, () => Show(payment, asset));
        return payment.Status switch
        {
            PaymentStatus.Settled => 0,
            PaymentStatus.Pending => Verb.StillPending,
            _ => Verb.Failure,
        };
    }

    private static Task<int> PayFileAsync(Session session)
    {
        if ((session.Get(Memo) ?? session.Get(Verb.Key)) is not null)
            throw new UserError("With --file, a memo and a key are columns of the file.");

        var isPinned = (session.Get(RouteOptions.Via) ?? session.Get(RouteOptions.Path)) is not null;
        if (isPinned || session.Get(FeesFromAmount))
            throw new UserError("--via, --path and --fees-from-amount are for one payment, not for a file.");
        return PayFileCommand.RunAsync(session, session.Get(DryRun));
    }

    private static async Task<int> PayOneAsync(Session session, string from, string to, string amountText)
    {
        if (session.Get(PayFileCommand.Atomic))
            throw new UserError("--atomic is for a file. One payment always settles whole or not at all.");

        var asset = await session.AssetAsync();
        var all = RouteOptions.PaymentOfAll(session, to, asset, session.Get(Memo));
        if (amountText == "all")
            return await PayAllAsync(session, from, all, asset);

        var order = all.WithAmount(asset.Parse(amountText)) with { FeesFromAmount = session.Get(FeesFromAmount) };
        return session.Get(DryRun)
            ? await QuoteAsync(session, from, order, asset)
            : await PayAsync(session, asset, key => session.Hub.PayAsync(from, order, key));
    }

    private static async Task<int> PayAllAsync(Session session, string from, PaymentOfAll all, Asset asset)
    {
        if (!session.Get(DryRun))
            return await PayAsync(session, asset, key => session.Hub.PayAllAsync(from, all, key));

        // With nothing to send, the quote for the least amount says why.
        var sendable = (await session.Hub.GetSendableAsync(from, all)).Sendable;
        return await QuoteAsync(session, from, all.WithAmount(sendable.IsZero ? 1 : sendable), asset);
    }

    private static string FeeNote(Amount fee, Asset asset) => fee.IsZero ? "" : $", for {asset.WithCode(fee)} in fees";

    private static async Task<int> QuoteAsync(Session session, string from, NewPayment order, Asset asset)
    {
        try
        {
            var quote = await session.Hub.QuotePaymentAsync(from, order);
            session.Output.Result(quote, () =>
            {
                Output.Say(
                    $"{asset.WithCode(quote.Amount)} from {quote.From} to {quote.To} would go over "
                        + $"{Count(quote.Paths)}{FeeNote(quote.Fee, asset)}. Nothing was paid."
                );
                ShowPaths(quote.Paths, asset);
            });
            return 0;
        }
        catch (TallyException refused) when (refused.Problem is { Sendable: not null } problem)
        {
            throw new UserError(
                Explain(new PaymentFailure(problem.Code, problem.Detail, problem.Sendable), asset),
                problem.Code
            );
        }
    }

    private static void ShowPaths(IReadOnlyList<PaymentPath> paths, Asset asset)
    {
        const int shown = 20;
        var width = paths.Select(path => asset.Format(path.Amount).Length).DefaultIfEmpty().Max();
        foreach (var path in paths.Take(shown))
            Output.Say($"  {asset.Format(path.Amount).PadLeft(width)}  {string.Join(" -> ", path.Accounts)}");
        if (paths.Count > shown)
            Output.Say($"  and {paths.Count - shown:N0} more, which --json lists");
    }

    private static string Count(IReadOnlyList<PaymentPath> paths) =>
        paths.Count == 1 ? "1 path" : $"{paths.Count:N0} paths";

    public static Argument<string?> Optional(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.ZeroOrOne };
}
