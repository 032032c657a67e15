using static Tallyway.Client.Connection;

namespace Tallyway.Client;

// Chains, tokens and channels. A command returns once it is stored; GetChannelAsync shows how it goes on.
public sealed partial class TallyClient
{
    public Task<Page<Chain>> ListChainsAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Chain>>("v1/chains", cancel);

    /// <param name="hash">Of any version of the transaction.</param>
    public Task<PendingTransaction> BumpTransactionAsync(long chain, string hash, CancellationToken cancel = default) =>
        CommandAsync<PendingTransaction>(
            HttpMethod.Post,
            Url($"v1/chains/{chain}/transactions/{hash}/bump"),
            null,
            null,
            cancel
        );

    /// <summary>An earlier version may still be mined in its place.</summary>
    public Task<PendingTransaction> CancelTransactionAsync(
        long chain,
        string hash,
        CancellationToken cancel = default
    ) =>
        CommandAsync<PendingTransaction>(
            HttpMethod.Post,
            Url($"v1/chains/{chain}/transactions/{hash}/cancel"),
            null,
            null,
            cancel
        );

    public Task<Token> AddTokenAsync(string asset, NewToken token, CancellationToken cancel = default) =>
        CommandAsync<Token>(HttpMethod.Post, Url($"v1/assets/{asset}/tokens"), token, null, cancel);

    public Task<Page<Token>> ListTokensAsync(string asset, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Token>>(Url($"v1/assets/{asset}/tokens"), cancel);

    public Task<Channel> ProposeChannelAsync(
        string account,
        string peer,
        string asset,
        ChannelProposal proposal,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Channel>(HttpMethod.Post, ChannelUrl(account, peer, asset), proposal, key, cancel);

    public Task<Channel> AnswerChannelAsync(
        string account,
        string peer,
        string asset,
        bool accept,
        Guid? request = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Channel>(
            HttpMethod.Post,
            ChannelUrl(account, peer, asset, accept ? "/accept" : "/reject"),
            new ChannelAnswer(request),
            null,
            cancel
        );

    public Task<Channel> DepositAsync(
        string account,
        string peer,
        string asset,
        ChannelAmount amount,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Channel>(HttpMethod.Post, ChannelUrl(account, peer, asset, "/deposit"), amount, key, cancel);

    /// <summary>Asks the peer to deposit.</summary>
    public Task<Channel> RequestCollateralAsync(
        string account,
        string peer,
        string asset,
        ChannelAmount amount,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Channel>(HttpMethod.Post, ChannelUrl(account, peer, asset, "/request"), amount, key, cancel);

    public Task<Channel> WithdrawAsync(
        string account,
        string peer,
        string asset,
        ChannelAmount amount,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Channel>(HttpMethod.Post, ChannelUrl(account, peer, asset, "/withdraw"), amount, key, cancel);

    public Task<Channel> CloseChannelAsync(
        string account,
        string peer,
        string asset,
        bool alone = false,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Channel>(
            HttpMethod.Post,
            ChannelUrl(account, peer, asset, "/close"),
            new ChannelClosing(alone),
            key,
            cancel
        );

    public Task<Channel> GetChannelAsync(
        string account,
        string peer,
        string asset,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Channel>(ChannelUrl(account, peer, asset), cancel);

    public Task<Page<Channel>> ListChannelsAsync(
        string account,
        string? asset = null,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<Channel>>(
            Url($"v1/accounts/{account}/channels", [("asset", asset), .. Paging(limit, after)]),
            cancel
        );

    public Task<ChannelPolicy> SetChannelPolicyAsync(
        string account,
        string asset,
        ChannelPolicy policy,
        CancellationToken cancel = default
    ) =>
        CommandAsync<ChannelPolicy>(
            HttpMethod.Put,
            Url($"v1/accounts/{account}/channel-policies/{asset}"),
            policy,
            null,
            cancel
        );

    public Task<Page<Approval>> ListApprovalsAsync(string account, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Approval>>(Url($"v1/accounts/{account}/approvals"), cancel);

    public Task<Approval> ReviewAsync(
        string account,
        string asset,
        Guid id,
        bool approve,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Approval>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/approvals/{asset}/{id}"),
            new Review(approve),
            null,
            cancel
        );

    public Task<Guard> AddGuardAsync(Protocol.Statement statement, CancellationToken cancel = default) =>
        CommandAsync<Guard>(HttpMethod.Post, "v1/guards", new NewGuard(statement), null, cancel);

    public Task<Page<Guard>> ListGuardsAsync(
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<Guard>>(Url($"v1/guards", Paging(limit, after)), cancel);

    public Task<Guard> RemoveGuardAsync(string channel, CancellationToken cancel = default) =>
        CommandAsync<Guard>(HttpMethod.Delete, Url($"v1/guards/{channel}"), null, null, cancel);

    private static string ChannelUrl(string account, string peer, string asset, string verb = "") =>
        Url($"v1/accounts/{account}/lines/{peer}/{asset}/channel") + verb;
}
