using System.CommandLine;
using Tallyway.Tally.Files;

namespace Tallyway.Tally.Commands;

internal static class PayCommand
{
    private static readonly Argument<string?> From = Optional("from", "The payer.");
    private static readonly Argument<string?> To = Optional("to", "The payee: a name, name@hub or contact:ALIAS.");
    private static readonly Argument<string?> Sum = Optional("amount", "Such as 12.50.");
    private static readonly Option<bool> DryRun = Verb.Flag(
        "--dry-run",
        "Show the paths that the payment would take, or check the file, and pay nothing."
    );

    public static Option<string?> Memo { get; } =
        Verb.Text("--memo", "TEXT", "A note that the payer and the payee see.");

    public static Option<string?> MaxFee { get; } =
        Verb.Text("--max-fee", "AMOUNT", "The most that fees may add. [default: the amount itself]");

    public static Command Create() =>
        new Command("pay", "Make one payment, or the payments of a file in their order.")
        {
            From,
            To,
            Sum,
            Verb.Asset,
            Memo,
            MaxFee,
            Verb.Key,
            DryRun,
            PayFileCommand.File,
            PayFileCommand.Batch,
            PayFileCommand.Report,
            CsvOptions.Encoding,
            CsvOptions.Decimal,
        }.Does(session =>
            (session.Get(PayFileCommand.File), session.Get(From), session.Get(To), session.Get(Sum)) switch
            {
                (null, { } from, { } to, { } amount) => PayOneAsync(session, from, to, amount),
                (not null, null, _, _)
                    when (session.Get(Memo) ?? session.Get(Verb.Key) ?? session.Get(MaxFee)) is null =>
                    PayFileCommand.RunAsync(session, session.Get(DryRun)),
                (not null, null, _, _) => throw new UserError(
                    "With --file, a memo and a key are columns of the file, and --max-fee does not apply."
                ),
                _ => throw new UserError("Use either 'tally pay FROM TO AMOUNT' or 'tally pay --file FILE'."),
            }
        );

    public static Command Capacity()
    {
        var from = Verb.Word("from", "The payer.");
        var to = Verb.Word("to", "The payee.");
        return new Command("capacity", "Show the most that one account can send to another.")
        {
            from,
            to,
            Verb.Asset,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var capacity = await session.Hub.GetCapacityAsync(session.Get(from), session.Get(to), asset.Code);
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
        var what = $"{asset.WithCode(payment.Amount)} from {payment.From} to {payment.To}";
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

    public static Amount? MaxFeeOf(Session session, Asset asset) =>
        session.Get(MaxFee) is { } text ? asset.Parse(text) : (Amount?)null;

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

    private static async Task<int> PayOneAsync(Session session, string from, string to, string amountText)
    {
        var asset = await session.AssetAsync();
        var order = new NewPayment(
            to,
            asset.Code,
            asset.Parse(amountText),
            session.Get(Memo),
            MaxFeeOf(session, asset)
        );
        return await (
            session.Get(DryRun)
                ? QuoteAsync(session, from, to, asset, order.Amount)
                : PayAsync(session, asset, key => session.Hub.PayAsync(from, order, key))
        );
    }

    private static string FeeNote(Amount fee, Asset asset) => fee.IsZero ? "" : $", for {asset.WithCode(fee)} in fees";

    private static async Task<int> QuoteAsync(Session session, string from, string to, Asset asset, Amount amount)
    {
        try
        {
            var quote = await session.Hub.QuoteAsync(from, to, asset.Code, amount, MaxFeeOf(session, asset));
            session.Output.Result(quote, () =>
            {
                Output.Say(
                    $"{asset.WithCode(amount)} from {quote.From} to {quote.To} would go over "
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

    private static Argument<string?> Optional(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.ZeroOrOne };
}
