using System.ComponentModel;
using System.Globalization;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.History;

/// <summary>The query parameters that narrow a list of payments, history or entries.</summary>
internal sealed record Filters(
    string? Asset,
    [property: Description("The earliest time, inclusive, in ISO 8601.")] DateTimeOffset? Since,
    [property: Description("The latest time, inclusive, in ISO 8601.")] DateTimeOffset? Until,
    [property: Description("The least amount, inclusive, in base units.")] string? MinAmount,
    [property: Description("The greatest amount, inclusive, in base units.")] string? MaxAmount,
    string? Counterparty,
    [property: Description("An idempotency key of this account.")] string? Key
)
{
    public static Filters None { get; } = new(null, null, null, null, null, null, null);
}

/// <summary>A checked filter, for a History that has caught up with everything committed before the request.</summary>
internal sealed record Selection(Scope Scope, HistoryFilter Filter);

internal sealed class HistoryOperations(Calls calls, Resolver resolver)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    public static Problem BadStatus { get; } =
        new(ProblemCode.InvalidRequest, "'status' is pending, settled or failed.");

    /// <summary>False if the parameter is there and is not a status.</summary>
    public static bool TryParseStatus(string? status, out PaymentState? state)
    {
        state = Enum.GetValues<PaymentState>()
            .Cast<PaymentState?>()
            .FirstOrDefault(known => $"{known}".Equals(status, StringComparison.OrdinalIgnoreCase));
        return status is null || state is not null;
    }

    /// <summary>The part of a filter that needs no lookup.</summary>
    public static Result<HistoryFilter> BoundsOf(Filters filters, Paging paging)
    {
        if (!AmountParameter.TryParseOptional(filters.MinAmount, out var min))
            return AmountParameter.Invalid("minAmount");
        if (!AmountParameter.TryParseOptional(filters.MaxAmount, out var max))
            return AmountParameter.Invalid("maxAmount");
        if (!TryParseCursor(paging.After, out var after))
            return Paging.BadCursor;
        if ((paging.Check() ?? Rules.CheckKey(filters.Key)) is { } problem)
            return problem;
        return new HistoryFilter(Account: null, paging.Size)
        {
            Since = filters.Since,
            Until = filters.Until,
            MinAmount = min,
            MaxAmount = max,
            Key = filters.Key,
            After = after,
        };
    }

    public static string? CursorOf(HistoryCursor? next) => next is { } place ? $"{place.Sequence}.{place.Leg}" : null;

    public async Task<Outcome> ListPaymentsAsync(
        Caller caller,
        string account,
        Filters filters,
        string? status,
        Paging paging
    )
    {
        if (!TryParseStatus(status, out var state))
            return BadStatus;
        return await ListAsync(
            caller,
            account,
            filters,
            paging,
            filter => new ListPayments(filter, state),
            PaymentViews.SeenBy
        );
    }

    public async Task<Outcome> GetPaymentAsync(
        Caller caller,
        string account,
        Guid id,
        Func<Account, Payment, object> view
    ) =>
        (await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem)
            ? problem
            : Outcome.Of(await FindPaymentAsync(scope, id), payment => view(scope.Account, payment));

    public async Task<Result<Payment>> FindPaymentAsync(Scope scope, Guid id) =>
        scope.Assets.Count == 0
            ? new Problem(ProblemCode.PaymentNotFound, $"'{scope.Account.Name}' has no payment {id}.")
            : await resolver.CatchUpAsync(Service.History, scope.Assets)
                ?? await calls.AskAsync(
                    scope.Assets[0].At(Service.History),
                    new GetPayment(scope.Account.Name, id),
                    Patience
                );

    public async Task<Outcome> ListAsync<T, TView>(
        Caller caller,
        string account,
        Filters filters,
        Paging paging,
        Func<HistoryFilter, Request<Listed<T>>> request,
        Func<Account, T, TView> view
    )
    {
        if ((await SelectAsync(caller, account, filters, paging)).IsRefused(out var selection, out var problem))
            return problem;
        return Outcome.Of(
            await ReadAsync(selection.Scope.Assets, selection.Filter, request),
            page => new Api.Page<TView>(
                [.. page.Items.Select(item => view(selection.Scope.Account, item))],
                CursorOf(page.Next)
            )
        );
    }

    public async Task<Result<Selection>> SelectAsync(Caller caller, string account, Filters filters, Paging paging)
    {
        if (BoundsOf(filters, paging).IsRefused(out var bounds, out var problem))
            return problem;
        var lookup = await resolver.ScopeAsync(caller, account, filters.Counterparty, filters.Asset);
        if (lookup.IsRefused(out var scope, out problem))
            return problem;
        if (await resolver.CatchUpAsync(Service.History, scope.Assets) is { } behind)
            return behind;

        return new Selection(
            scope,
            bounds with
            {
                Account = scope.Account.Name,
                Asset = filters.Asset is null ? null : scope.Asset.Code,
                Counterparty = scope.Other?.Name,
                PaymentOfKey = filters.Key is null
                    ? null
                    : Caller.IdOf(scope.Account, PaymentOperations.KeyScope, filters.Key),
            }
        );
    }

    public async Task<Result<(IReadOnlyList<T> Items, HistoryCursor? Next)>> ReadAsync<T>(
        IReadOnlyList<Asset> assets,
        HistoryFilter filter,
        Func<HistoryFilter, Request<Listed<T>>> request
    )
    {
        if (assets is not [var any, ..])
            return ((IReadOnlyList<T>)[], (HistoryCursor?)null);
        return (await calls.AskAsync(any.At(Service.History), request(filter), Patience)).Map(page =>
            (page.Items, page.Next)
        );
    }

    /// <summary>One page of entries, with all that was committed before now.</summary>
    public async Task<IReadOnlyList<Entry>> ReadFreshAsync(Scope scope, HistoryFilter filter) =>
        await resolver.CatchUpAsync(Service.History, scope.Assets) is { } problem
            ? throw new HubAwayException(problem)
            : (await ReadAsync(scope.Assets, filter, next => new ListEntries(next)).Surely()).Items;

    private static bool TryParseCursor(string? text, out HistoryCursor? cursor)
    {
        cursor =
            text?.Split('.') is [var first, var second]
            && long.TryParse(first, NumberStyles.None, CultureInfo.InvariantCulture, out var sequence)
            && int.TryParse(second, NumberStyles.None, CultureInfo.InvariantCulture, out var leg)
                ? new HistoryCursor(sequence, leg)
                : null;
        return text is null || cursor is not null;
    }
}
