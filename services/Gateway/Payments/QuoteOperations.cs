using System.ComponentModel;
using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway.Payments;

/// <summary>The query parameters that a quote and a capacity share with a payment.</summary>
internal sealed record RouteParameters(
    string? MaxFee,
    [property: Description("The most that fees may add, in millionths of what the payee gets.")] int? MaxFeePerMillion,
    [property: Description("The peer by whose line the payment must leave.")] string? Via,
    [property: Description("The only path: its accounts from payer to payee, with commas between them.")] string? Path
)
{
    public static RouteParameters None { get; } = new(null, null, null, null);
}

/// <summary>What Routing says of a payment without making it.</summary>
internal sealed class QuoteOperations(Calls calls, Resolver resolver, OptionReader options, WalletLines wallets)
{
    /// <summary>A search may have to queue behind others.</summary>
    private static readonly TimeSpan SearchPatience = TimeSpan.FromSeconds(30);

    public async Task<Outcome> QuoteAsync(
        Caller caller,
        string account,
        string to,
        string asset,
        string amountText,
        bool feesFromAmount,
        RouteParameters parameters
    )
    {
        if (!Amount.TryParse(amountText, out var amount))
            return AmountParameter.Invalid("amount");
        var sizing = feesFromAmount ? Sizing.Debited : Sizing.Delivered;
        if ((await ReadAsync(caller, account, to, asset, sizing, parameters)).IsRefused(out var asked, out var problem))
            return problem;
        if (PaymentOperations.CheckAmount(amount) is { } invalid)
            return invalid;

        var order = asked.Order with { Amount = amount };
        var answer = await calls.AskAsync(asked.Asset.At(Service.Routing), new GetQuote(order), SearchPatience);
        if (answer.IsRefused(out var route, out problem))
            return problem;
        return route.Failure is { } failure ? PaymentViews.View(failure) : Outcome.Ok(View(asked, route.Paths));
    }

    public async Task<Outcome> GetCapacityAsync(
        Caller caller,
        string account,
        string to,
        string asset,
        RouteParameters? parameters = null
    )
    {
        var read = await ReadAsync(caller, account, to, asset, Sizing.Delivered, parameters ?? RouteParameters.None);
        if (read.IsRefused(out var asked, out var problem))
            return problem;

        var get = new GetCapacity(asked.Order.From, asked.Order.To, asked.Order.MaxFee, asked.Order.Options);
        var answer = await calls.AskAsync(asked.Asset.At(Service.Routing), get, SearchPatience);
        return Outcome.Of(answer, capacity => new Api.Capacity(
            capacity.Sendable,
            capacity.UpperBound,
            capacity.Estimate
        ));
    }

    private static Api.Quote View(Asked asked, IReadOnlyList<PaymentPath> paths) =>
        new(
            asked.Order.From,
            asked.Order.To,
            asked.Asset.Code,
            Amount.Clamp(paths.SumOf(path => path.Amount)),
            PaymentViews.FeeOf(paths),
            PaymentViews.View(paths),
            Estimate: paths.Any(path => path.LeavesHub())
        );

    private async Task<Result<Asked>> ReadAsync(
        Caller caller,
        string account,
        string to,
        string asset,
        Sizing sizing,
        RouteParameters parameters
    )
    {
        if (!AmountParameter.TryParseOptional(parameters.MaxFee, out var maxFee))
            return AmountParameter.Invalid("maxFee");
        if ((await resolver.ScopeAsync(caller, account, to, asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (PaymentOperations.CheckParties(scope) is { } invalid)
            return invalid;

        var wanted = new AskedOptions(sizing, parameters.MaxFeePerMillion, parameters.Via, parameters.Path?.Split(','));
        if ((await options.ReadAsync(scope, wanted)).IsRefused(out var read, out problem))
            return problem;

        await wallets.EnsureAsync(scope.Peer, scope.Asset);
        var order = new Order(Guid.Empty, scope.Account.Name, scope.Peer.Name, Amount.Zero)
        {
            MaxFee = maxFee,
            Options = OptionReader.IfAny(read),
        };
        return new Asked(scope.Asset, order);
    }

    /// <param name="Order">With no amount yet.</param>
    private sealed record Asked(Asset Asset, Order Order);
}
