using static Tallyway.Client.Connection;

namespace Tallyway.Client;

/// <summary>
/// The HTTP API of one hub. A refusal is thrown as a <see cref="TallyException"/>. While the hub is busy or restarting
/// a request is repeated for up to 30 seconds, under one idempotency key. Pass your own key to be safe across your own
/// restarts too.
/// </summary>
public sealed partial class TallyClient : IDisposable
{
    private readonly HttpClient? _ownHttp;
    private readonly Connection _hub;

    public TallyClient(Uri url, string token)
        : this(
            new HttpClient(
                new SocketsHttpHandler { RequestHeaderEncodingSelector = (_, _) => System.Text.Encoding.UTF8 }
            ),
            token,
            url
        ) { }

    /// <summary>Uses your <see cref="HttpClient"/>, whose base address is the hub's, and leaves it open.</summary>
    public TallyClient(HttpClient http, string token) => _hub = new Connection(http, token);

    private TallyClient(HttpClient http, string token, Uri url)
        : this(http, token)
    {
        _ownHttp = http;
        http.BaseAddress = new Uri(url.AbsoluteUri.TrimEnd('/') + "/");
        http.Timeout = TimeSpan.FromMinutes(15);
    }

    public void Dispose() => _ownHttp?.Dispose();

    public Task<HubInfo> GetHubAsync(CancellationToken cancel = default) => _hub.GetAsync<HubInfo>("v1/hub", cancel);

    public Task<HubStatus> GetStatusAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<HubStatus>("v1/status", cancel);

    public Task<Page<Slot>> ListSlotsAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Slot>>("v1/slots", cancel);

    public Task<Page<Dispute>> ListDisputesAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Dispute>>("v1/disputes", cancel);

    public Task<Neighbourhood> GetNetworkAsync(
        string asset,
        string? around = null,
        int? limit = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Neighbourhood>(Url($"v1/assets/{asset}/network", ("around", around), ("limit", limit)), cancel);

    public Task<Audit> AuditAsync(string? asset = null, CancellationToken cancel = default) =>
        CommandAsync<Audit>(HttpMethod.Post, Url($"v1/audit", ("asset", asset)), null, null, cancel);

    public Task<Asset> CreateAssetAsync(Asset asset, string? key = null, CancellationToken cancel = default) =>
        CommandAsync<Asset>(HttpMethod.Post, "v1/assets", asset, key, cancel);

    public Task<Asset> GetAssetAsync(string asset, CancellationToken cancel = default) =>
        _hub.GetAsync<Asset>(Url($"v1/assets/{asset}"), cancel);

    public Task<Page<Asset>> ListAssetsAsync(
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<Asset>>(Url($"v1/assets", Paging(limit, after)), cancel);

    /// <summary>Cancels as much debt as runs in circles. No account's total changes.</summary>
    public Task<Clearing> ClearAsync(
        string asset,
        bool dryRun = false,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Clearing>(
            HttpMethod.Post,
            Url($"v1/assets/{asset}/clearing", ("dryRun", dryRun)),
            null,
            key,
            cancel
        );

    public Task<Account> CreateAccountAsync(string name, string? key = null, CancellationToken cancel = default) =>
        CommandAsync<Account>(HttpMethod.Post, "v1/accounts", new NewAccount(name), key, cancel);

    public Task<Account> GetAccountAsync(string account, CancellationToken cancel = default) =>
        _hub.GetAsync<Account>(Url($"v1/accounts/{account}"), cancel);

    public Task<Page<Account>> ListAccountsAsync(
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<Account>>(Url($"v1/accounts", Paging(limit, after)), cancel);

    public Task<Account> DisableAccountAsync(string account, string? key = null, CancellationToken cancel = default) =>
        CommandAsync<Account>(HttpMethod.Post, Url($"v1/accounts/{account}/disable"), null, key, cancel);

    public Task<Account> EnableAccountAsync(string account, string? key = null, CancellationToken cancel = default) =>
        CommandAsync<Account>(HttpMethod.Post, Url($"v1/accounts/{account}/enable"), null, key, cancel);

    public Task<Account> RotateTokenAsync(string account, string? key = null, CancellationToken cancel = default) =>
        CommandAsync<Account>(HttpMethod.Post, Url($"v1/accounts/{account}/token"), null, key, cancel);

    public Task<Page<AccountBalance>> ListBalancesAsync(
        string account,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<AccountBalance>>(Url($"v1/accounts/{account}/balances", Paging(limit, after)), cancel);

    public Task<Line> SetLineAsync(
        string account,
        string peer,
        string asset,
        LineChange change,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Line>(HttpMethod.Put, Url($"v1/accounts/{account}/lines/{peer}/{asset}"), change, key, cancel);

    public Task<Line> CloseLineAsync(
        string account,
        string peer,
        string asset,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Line>(HttpMethod.Delete, Url($"v1/accounts/{account}/lines/{peer}/{asset}"), null, key, cancel);

    public Task<Line> GetLineAsync(string account, string peer, string asset, CancellationToken cancel = default) =>
        _hub.GetAsync<Line>(Url($"v1/accounts/{account}/lines/{peer}/{asset}"), cancel);

    public Task<Page<Line>> ListLinesAsync(
        string account,
        string? asset = null,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<Line>>(
            Url($"v1/accounts/{account}/lines", [("asset", asset), .. Paging(limit, after)]),
            cancel
        );

    public Task<ImportResult> ImportAsync(
        string asset,
        LineImport import,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<ImportResult>(HttpMethod.Post, Url($"v1/assets/{asset}/import"), import, key, cancel);

    public Task<Capacity> GetCapacityAsync(string from, string to, string asset, CancellationToken cancel = default) =>
        _hub.GetAsync<Capacity>(Url($"v1/accounts/{from}/capacity", ("to", to), ("asset", asset)), cancel);

    public Task<Quote> QuoteAsync(
        string from,
        string to,
        string asset,
        Amount amount,
        Amount? maxFee = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Quote>(
            Url($"v1/accounts/{from}/quote", ("to", to), ("asset", asset), ("amount", amount), ("maxFee", maxFee)),
            cancel
        );

    /// <summary>
    /// Returns the payment whether it settled, failed or is still pending. It throws only if none was made.
    /// </summary>
    public Task<Payment> PayAsync(
        string from,
        NewPayment payment,
        string? key = null,
        CancellationToken cancel = default
    ) => SendPaymentAsync(Url($"v1/accounts/{from}/payments"), payment, key, cancel);

    /// <summary>Throws <c>too_late_to_cancel</c> once the payee can claim the payment.</summary>
    public Task<Payment> CancelPaymentAsync(string account, Guid id, CancellationToken cancel = default) =>
        CommandAsync<Payment>(HttpMethod.Post, Url($"v1/accounts/{account}/payments/{id}/cancel"), null, null, cancel);

    public Task<BatchResult> PayBatchAsync(PaymentBatch batch, CancellationToken cancel = default) =>
        _hub.SendAsync<BatchResult>(HttpMethod.Post, "v1/payments/batch", batch, key: null, cancel);

    public Task<Payment> GetPaymentAsync(string account, Guid id, CancellationToken cancel = default) =>
        _hub.GetAsync<Payment>(Url($"v1/accounts/{account}/payments/{id}"), cancel);

    public Task<Page<PaymentStep>> ListPaymentStepsAsync(string account, Guid id, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<PaymentStep>>(Url($"v1/accounts/{account}/payments/{id}/steps"), cancel);

    public Task<Page<Payment>> ListPaymentsAsync(
        string account,
        HistoryQuery? query = null,
        PaymentStatus? status = null,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<Payment>>(
            Url(
                $"v1/accounts/{account}/payments",
                [.. Filters(query), ("status", status?.ToString().ToLowerInvariant()), .. Paging(limit, after)]
            ),
            cancel
        );

    public Task<Page<HistoryItem>> ListHistoryAsync(
        string account,
        HistoryQuery? query = null,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<HistoryItem>>(
            Url($"v1/accounts/{account}/history", [.. Filters(query), .. Paging(limit, after)]),
            cancel
        );

    public Task<Page<LedgerEntry>> ListEntriesAsync(
        string account,
        HistoryQuery? query = null,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<LedgerEntry>>(
            Url($"v1/accounts/{account}/entries", [.. Filters(query), .. Paging(limit, after)]),
            cancel
        );

    /// <summary>Writes all matching history as CSV, with amounts in the asset's units.</summary>
    public Task ExportHistoryAsync(
        string account,
        Stream csv,
        HistoryQuery? query = null,
        CancellationToken cancel = default
    ) => DownloadAsync(Url($"v1/accounts/{account}/history.csv", Filters(query)), csv, cancel);

    /// <summary>Writes all matching double-entry rows as CSV, with amounts in the asset's units.</summary>
    public Task ExportEntriesAsync(
        string account,
        Stream csv,
        HistoryQuery? query = null,
        CancellationToken cancel = default
    ) => DownloadAsync(Url($"v1/accounts/{account}/entries.csv", Filters(query)), csv, cancel);

    public Task<GeoAttachment> AttachGeoNodeAsync(GeoNode node, CancellationToken cancel = default) =>
        CommandAsync<GeoAttachment>(HttpMethod.Post, "v1/geo/nodes", node, null, cancel);

    public Task<GeoResult> RunGeoAsync(string account, string command, CancellationToken cancel = default) =>
        _hub.SendAsync<GeoResult>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/geo"),
            new GeoCommand(command),
            key: null,
            cancel
        );

    public Task<Page<ParkedCommand>> ListParkedAsync(
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<ParkedCommand>>(Url($"v1/parked", Paging(limit, after)), cancel);

    public Task<ParkedCommand> RetryParkedAsync(long id, CancellationToken cancel = default) =>
        CommandAsync<ParkedCommand>(HttpMethod.Post, Url($"v1/parked/{id}/retry"), null, null, cancel);

    public Task<ParkedCommand> DiscardParkedAsync(long id, CancellationToken cancel = default) =>
        CommandAsync<ParkedCommand>(HttpMethod.Delete, Url($"v1/parked/{id}"), null, null, cancel);

    private static (string, object?)[] Paging(int? limit, string? after) => [("limit", limit), ("after", after)];

    private static (string, object?)[] Filters(HistoryQuery? query) =>
        [
            ("asset", query?.Asset),
            ("since", query?.Since),
            ("until", query?.Until),
            ("minAmount", query?.MinAmount),
            ("maxAmount", query?.MaxAmount),
            ("counterparty", query?.Counterparty),
            ("key", query?.Key),
        ];

    private Task<T> CommandAsync<T>(
        HttpMethod method,
        string url,
        object? body,
        string? key,
        CancellationToken cancel
    ) => _hub.SendAsync<T>(method, url, body, key ?? Guid.NewGuid().ToString(), cancel);

    private async Task<Payment> SendPaymentAsync(string url, object order, string? key, CancellationToken cancel)
    {
        try
        {
            return await CommandAsync<Payment>(HttpMethod.Post, url, order, key, cancel).ConfigureAwait(false);
        }
        catch (TallyException refused) when (refused.Problem.Payment is { } failed)
        {
            return failed;
        }
    }

    private async Task DownloadAsync(string url, Stream target, CancellationToken cancel)
    {
        using var response = await _hub.RespondAsync(HttpMethod.Get, url, body: null, key: null, cancel)
            .ConfigureAwait(false);
        await response.Content.CopyToAsync(target, cancel).ConfigureAwait(false);
    }
}
