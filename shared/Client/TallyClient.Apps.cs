using static Tallyway.Client.Connection;

namespace Tallyway.Client;

// Swaps, rebalancing, virtual channels and app channels.
public sealed partial class TallyClient
{
    public Task<SwapRate> SetOfferAsync(
        string account,
        string takes,
        string gives,
        OfferTerms terms,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<SwapRate>(
            HttpMethod.Put,
            Url($"v1/accounts/{account}/offers/{takes}/{gives}"),
            terms,
            key,
            cancel
        );

    /// <summary>The cheapest first, for each asset that they give.</summary>
    public Task<Page<SwapRate>> ListOffersAsync(string takes, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<SwapRate>>(Url($"v1/assets/{takes}/offers"), cancel);

    /// <summary>
    /// As <see cref="PayAsync"/>. The payment is the one to the maker, and settles only together with the maker's own.
    /// </summary>
    public Task<Payment> SwapAsync(string from, NewSwap swap, string? key = null, CancellationToken cancel = default) =>
        SendPaymentAsync(Url($"v1/accounts/{from}/swaps"), swap, key, cancel);

    /// <summary>As <see cref="PayAsync"/>.</summary>
    public Task<Payment> RebalanceAsync(
        string account,
        Rebalance rebalance,
        string? key = null,
        CancellationToken cancel = default
    ) => SendPaymentAsync(Url($"v1/accounts/{account}/rebalances"), rebalance, key, cancel);

    public Task<VirtualChannel> OpenVirtualChannelAsync(
        string from,
        NewVirtualChannel channel,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<VirtualChannel>(
            HttpMethod.Post,
            Url($"v1/accounts/{from}/virtual-channels"),
            channel,
            key,
            cancel
        );

    public Task<VirtualChannel> GetVirtualChannelAsync(
        string account,
        string asset,
        Guid id,
        CancellationToken cancel = default
    ) => _hub.GetAsync<VirtualChannel>(Url($"v1/accounts/{account}/virtual-channels/{asset}/{id}"), cancel);

    public Task<Page<VirtualChannel>> ListVirtualChannelsAsync(
        string account,
        string? asset = null,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<VirtualChannel>>(
            Url($"v1/accounts/{account}/virtual-channels", [("asset", asset), .. Paging(limit, after)]),
            cancel
        );

    public Task<VoucherBatch> IssueVouchersAsync(
        string from,
        string asset,
        Guid id,
        NewVouchers vouchers,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<VoucherBatch>(
            HttpMethod.Post,
            Url($"v1/accounts/{from}/virtual-channels/{asset}/{id}/vouchers"),
            vouchers,
            key,
            cancel
        );

    /// <summary>
    /// The vouchers are of one channel. Serve a request only if <see cref="Redemption.Gained"/> covers its price.
    /// </summary>
    public Task<Redemption> RedeemAsync(
        string account,
        IReadOnlyList<string> vouchers,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Redemption>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/vouchers"),
            new VoucherBatch(vouchers),
            key,
            cancel
        );

    public Task<Page<VirtualChannel>> CloseVirtualChannelsAsync(
        string account,
        string asset,
        IReadOnlyList<Guid>? ids = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Page<VirtualChannel>>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/virtual-channels/{asset}/close"),
            new VirtualClosing(ids),
            null,
            cancel
        );

    public Task<App> CreateAppAsync(
        string account,
        NewApp app,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<App>(HttpMethod.Post, Url($"v1/accounts/{account}/apps"), app, key, cancel);

    public Task<Page<App>> ListAppsAsync(
        string account,
        string? asset = null,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<App>>(
            Url($"v1/accounts/{account}/apps", [("asset", asset), .. Paging(limit, after)]),
            cancel
        );

    public Task<App> GetAppAsync(string account, string asset, string id, CancellationToken cancel = default) =>
        _hub.GetAsync<App>(AppUrl(account, asset, id), cancel);

    public Task<App> AcceptAppAsync(string account, string asset, string id, CancellationToken cancel = default) =>
        CommandAsync<App>(HttpMethod.Post, AppUrl(account, asset, id, "/accept"), null, null, cancel);

    /// <summary>
    /// Returns the new state. A move that the contract does not support is refused with <c>move_refused</c>.
    /// </summary>
    public Task<AppState> CallAppAsync(
        string account,
        string asset,
        string id,
        AppCall call,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<AppState>(HttpMethod.Post, AppUrl(account, asset, id, "/calls"), call, key, cancel);

    public Task<App> CloseAppAsync(
        string account,
        string asset,
        string id,
        AppClosing closing,
        CancellationToken cancel = default
    ) => CommandAsync<App>(HttpMethod.Post, AppUrl(account, asset, id, "/close"), closing, null, cancel);

    public Task<App> LeaveAppAsync(string account, string asset, string id, CancellationToken cancel = default) =>
        CommandAsync<App>(HttpMethod.Post, AppUrl(account, asset, id, "/leave"), null, null, cancel);

    public Task<App> ResumeAppAsync(string account, string asset, string id, CancellationToken cancel = default) =>
        CommandAsync<App>(HttpMethod.Post, AppUrl(account, asset, id, "/resume"), null, null, cancel);

    /// <summary>The last 256, oldest first.</summary>
    public Task<Page<AppState>> ListAppStatesAsync(
        string account,
        string asset,
        string id,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<AppState>>(AppUrl(account, asset, id, "/states"), cancel);

    public Task<AppProof> GetAppProofAsync(
        string account,
        string asset,
        string id,
        CancellationToken cancel = default
    ) => _hub.GetAsync<AppProof>(AppUrl(account, asset, id, "/proof"), cancel);

    private static string AppUrl(string account, string asset, string id, string verb = "") =>
        Url($"v1/accounts/{account}/apps/{asset}/{id}") + verb;
}
