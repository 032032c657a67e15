using Tallyway.Gateway.Channels;
using Tallyway.Gateway.Wallets;
using static Tallyway.Gateway.Fronts.ClearNode.RpcViews;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>The queries about the hub, and about a wallet's channels, sessions, keys and calls.</summary>
internal sealed class RpcQueries(
    Calls calls,
    Resolver resolver,
    WalletOperations wallets,
    ChainOperations chains,
    RpcFrames frames,
    GatewaySettings settings
)
{
    public object GetConfig() =>
        new
        {
            BrokerAddress = frames.Broker,
            Networks = settings.Chains.Select(id => new
            {
                ChainId = id,
                Name = $"eip155:{id}",
                CustodyAddress = Nitro.NoAddress,
                AdjudicatorAddress = Signatures.Checksummed(Contracts.Adjudicator.Address),
            }),
        };

    /// <summary>An asset with no token is listed on the chain 0, so that clients know its symbol.</summary>
    public async Task<object> GetAssetsAsync(long? chain)
    {
        var lists = await Task.WhenAll(
            (await resolver.AssetsAsync()).Select(async asset =>
            {
                var tokens = await chains.TokensOfAsync(asset);
                return from token in tokens.DefaultIfEmpty(new Token(0, Nitro.NoAddress, 0, 0))
                    where token.Chain == (chain ?? token.Chain)
                    select new
                    {
                        Token = Signatures.Checksummed(token.Address),
                        ChainId = token.Chain,
                        Symbol = Symbol(asset.Code),
                        Decimals = asset.Decimals + token.Scale,
                    };
            })
        );
        return new { Assets = lists.SelectMany(list => list) };
    }

    public async Task<object> GetDefinitionAsync(RpcFilter filter) =>
        await FindSessionAsync(filter.AppSessionId) is { Definition: var definition }
            ? definition with
            {
                Participants = [.. definition.Participants.Select(Signatures.Checksummed)],
            }
            : throw new RpcException("There is no app session with this 'app_session_id'.");

    public async Task<AppSession?> FindSessionAsync(string? id) =>
        Hex.Is(id?.ToLowerInvariant(), 32)
        && await wallets.ReadSessionsAsync(
            new ListAppSessions(null, id!.ToLowerInvariant(), null, new Window(0, 1, false))
        )
            is [var found]
            ? found
            : null;

    public async Task<object> GetChannelsAsync(Account wallet, RpcFilter filter)
    {
        RpcFilter.RequireOwn(wallet, filter.Participant);
        var status = filter.StatusAmong("open", "closed", "challenged", "resizing");
        var channels = (await wallets.ReadFundsAsync(wallet.Name, await resolver.AssetsAsync()))
            .Select(pair => pair.Funds.Channel)
            .OfType<WalletChannel>();
        var page = filter.Page(channels.Where(channel => StatusOf(channel) == (status ?? StatusOf(channel))), channel =>
            DateTimeOffset.FromUnixTimeSeconds(channel.Terms.Generation)
        );
        return new { Channels = page.Select(Channel) };
    }

    public async Task<object> GetSessionsAsync(Account wallet, RpcFilter filter)
    {
        RpcFilter.RequireOwn(wallet, filter.Participant);
        var list = new ListAppSessions(
            wallet.Name,
            null,
            filter.StatusAmong("open", "closed") is { } status ? status == "closed" : null,
            filter.ToWindow()
        );
        return new { AppSessions = (await wallets.ReadSessionsAsync(list)).Select(Session) };
    }

    public async Task<object> GetKeysAsync(Account wallet, RpcFilter filter)
    {
        var keys = (await calls.AskAsync(Address.Wallets, new ListSessionKeys(wallet.Name)).Surely()).Keys;
        var assets = (await resolver.AssetsAsync()).ToDictionary(asset => asset.Code);
        return new
        {
            SessionKeys = filter
                .Page(keys.Where(key => key.Address != wallet.Name), key => key.CreatedAt)
                .Select(key => new
                {
                    Id = key.CreatedAt.ToUnixTimeMilliseconds(),
                    SessionKey = Signatures.Checksummed(key.Address),
                    key.Application,
                    Allowances = key.Allowances.Select(one => new
                    {
                        Asset = Symbol(one.Asset),
                        Allowance = Money(one.Limit, assets[one.Asset]),
                        Used = Money(one.Used, assets[one.Asset]),
                    }),
                    key.Scope,
                    ExpiresAt = Time(key.ExpiresAt),
                    CreatedAt = Time(key.CreatedAt),
                }),
        };
    }

    public async Task<object> GetCallsAsync(Account wallet, RpcFilter filter) =>
        new
        {
            RpcEntries = (
                await calls.AskAsync(Address.WalletArchive, new ListRpcCalls(wallet.Name, filter.ToWindow())).Surely()
            ).Items.Select(row => new
            {
                row.Id,
                Sender = wallet.Address,
                ReqId = row.Call.RequestId,
                row.Call.Method,
                row.Call.Params,
                Timestamp = row.Call.Timestamp / 1_000,
                ReqSig = row.Call.Signatures,
                row.Call.Response,
                ResSig = new[] { row.Call.ResponseSignature },
            }),
        };
}
