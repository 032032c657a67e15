using System.ComponentModel;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.History;

/// <summary>The query parameters of the operator's search.</summary>
internal sealed record SearchFilters(
    string? Asset,
    [property: Description("The payer or the payee.")] string? Account,
    [property: Description("The earliest time, inclusive, in ISO 8601.")] DateTimeOffset? Since,
    [property: Description("The latest time, inclusive, in ISO 8601.")] DateTimeOffset? Until,
    [property: Description("The least amount, inclusive, in base units.")] string? MinAmount,
    [property: Description("The greatest amount, inclusive, in base units.")] string? MaxAmount,
    string? Status,
    [property: Description("Some text that the memo has in it, in any case.")] string? Memo
);

/// <summary>Finds payments of more than one account: by the operator's search, or by their keys.</summary>
internal sealed class PaymentSearchOperations(
    Calls calls,
    Resolver resolver,
    HistoryOperations history,
    CsvExport export
)
{
    private const int MaxSearchText = 100;
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    /// <summary>Its columns are not those of a file to pay, so that nobody pays an export by mistake.</summary>
    private static readonly CsvLayout<Payment> Layout = new(
        "payments",
        ["time", "id", "asset", "payer", "payee", "amount", "fee", "status", "code", "memo", "key"],
        payment => payment.Asset,
        (_, payment) =>
            [
                payment.CreatedAt,
                payment.Id,
                payment.Asset,
                payment.From,
                payment.To,
                payment.Amount,
                PaymentViews.FeeOf(payment.Paths),
                payment.State.ToString().ToLowerInvariant(),
                payment.Failure?.Code,
                payment.Memo,
                payment.Key,
            ]
    );

    public async Task<Outcome> SearchAsync(SearchFilters filters, Paging paging)
    {
        if ((await SelectAsync(filters, paging)).IsRefused(out var search, out var problem))
            return problem;
        return Outcome.Of(
            await history.ReadAsync(search.Assets, search.Request.Filter, _ => search.Request),
            page => new Api.Page<Api.Payment>(
                [.. page.Items.Select(PaymentViews.View)],
                HistoryOperations.CursorOf(page.Next)
            )
        );
    }

    public async Task<IResult> ExportAsync(SearchFilters filters)
    {
        var (assets, request) = await SelectAsync(filters, CsvExport.Pages).Surely();
        return export.Of(assets, request.Filter, filter => request with { Filter = filter }, Layout);
    }

    public async Task<Outcome> LookUpAsync(Caller caller, Api.PaymentLookup lookup)
    {
        if (lookup.Keys.Count > Limits.PaymentsPerBatch)
            return new Problem(ProblemCode.TooLarge, $"A lookup has at most {Limits.PaymentsPerBatch} keys.");
        if (lookup.Keys.Any(key => key is null))
            return new Problem(ProblemCode.InvalidRequest, "A key cannot be null.");

        var found = await resolver.LookUpAsync(lookup.Keys.Select(key => key.From), lookup.Asset).Surely();
        var ids = lookup.Keys.Zip(found.Accounts, (key, payer) => IdOf(caller, payer, key.Key)).ToList();
        var payments = await FindAsync(found.Assets[0], [.. ids.OfType<Guid>()]);
        var inOrder = ids.Select(id => id is { } known ? payments.GetValueOrDefault(known) : null);
        var views = inOrder.Select(payment => payment is null ? null : PaymentViews.View(payment));
        return Outcome.Ok(new Api.FoundPayments([.. views.Select(view => new Api.FoundPayment(view))]));
    }

    /// <summary>By id, with all that was committed before now.</summary>
    public async Task<Dictionary<Guid, Payment>> FindAsync(Asset asset, IReadOnlyList<Guid> ids)
    {
        if (ids.Count == 0)
            return [];
        if (await resolver.CatchUpAsync(Service.History, [asset]) is { } behind)
            throw new HubAwayException(behind);

        var found = await calls.AskAsync(asset.At(Service.History), new FindPayments(ids), Patience).Surely();
        return found.Items.ToDictionary(payment => payment.Id);
    }

    /// <summary>Another account's key finds nothing, as if that account did not exist.</summary>
    private static Guid? IdOf(Caller caller, Account? payer, string key) =>
        payer is not null && caller.MayActFor(payer) ? Caller.IdOf(payer, PaymentOperations.KeyScope, key) : null;

    private async Task<Result<Search>> SelectAsync(SearchFilters filters, Paging paging)
    {
        if (!HistoryOperations.TryParseStatus(filters.Status, out var state))
            return HistoryOperations.BadStatus;
        if (filters.Memo?.Length > MaxSearchText || Rules.CheckMemo(filters.Memo) is not null)
            return new Problem(ProblemCode.InvalidRequest, $"'memo' is a text of at most {MaxSearchText} characters.");

        var common = new Filters(
            filters.Asset,
            filters.Since,
            filters.Until,
            filters.MinAmount,
            filters.MaxAmount,
            Counterparty: null,
            Key: null
        );
        if (HistoryOperations.BoundsOf(common, paging).IsRefused(out var bounds, out var problem))
            return problem;

        var found = await resolver
            .LookUpAsync(filters.Account is null ? [] : [filters.Account], filters.Asset)
            .Surely();
        if (filters.Account is not null && Resolver.Existing(filters.Account, found.Accounts[0]).Problem is { } unknown)
            return unknown;
        if (await resolver.CatchUpAsync(Service.History, found.Assets) is { } behind)
            return behind;

        var filter = bounds with
        {
            Account = found.Accounts is [{ } party] ? party.Name : null,
            Asset = filters.Asset is null ? null : found.Assets[0].Code,
        };
        return new Search(found.Assets, new SearchPayments(filter, state, filters.Memo));
    }

    private sealed record Search(IReadOnlyList<Asset> Assets, SearchPayments Request);
}
