namespace Tallyway.Gateway.Channels;

internal static class ChannelRoutes
{
    private const int Stored = StatusCodes.Status202Accepted;

    public static void Map(RouteGroupBuilder v1)
    {
        var one = v1.MapGroup("/accounts/{account}/lines/{peer}/{asset}/channel").WithTags("Channels");
        one.MapPost(
                "",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.ChannelProposal proposal
                ) => channels.ProposeAsync(caller, new(account, peer, asset), proposal)
            )
            .Describe<Api.Channel>(
                "channel.propose",
                "Propose to back the line with collateral, and open the line if need be.",
                Stored
            );
        one.MapGet("", (ChannelOperations channels, Caller caller, string account, string peer, string asset) =>
                channels.GetAsync(caller, new(account, peer, asset))
            )
            .Describe<Api.Channel>("channel.get", "Get a line's channel, with what it waits for.");
        one.MapPost(
                "/accept",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.ChannelAnswer? answer
                ) => channels.AnswerAsync(caller, new(account, peer, asset), answer?.Request, accepts: true)
            )
            .Describe<Api.Channel>(
                "channel.accept",
                "Accept the peer's proposal, or its request for collateral.",
                Stored
            );
        one.MapPost(
                "/reject",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.ChannelAnswer? answer
                ) => channels.AnswerAsync(caller, new(account, peer, asset), answer?.Request, accepts: false)
            )
            .Describe<Api.Channel>(
                "channel.reject",
                "Reject the peer's request, or take back the account's own.",
                Stored
            );
        one.MapPost(
                "/deposit",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.ChannelAmount deposit
                ) =>
                    channels.RequestAsync(
                        caller,
                        new(account, peer, asset),
                        RequestKind.Deposit,
                        deposit.Amount,
                        Amount.Zero,
                        deposit.ExpiresIn
                    )
            )
            .Describe<Api.Channel>("channel.deposit", "Add collateral from the account's wallet.", Stored);
        one.MapPost(
                "/request",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.ChannelAmount wanted
                ) =>
                    channels.RequestAsync(
                        caller,
                        new(account, peer, asset),
                        RequestKind.Deposit,
                        Amount.Zero,
                        wanted.Amount,
                        wanted.ExpiresIn
                    )
            )
            .Describe<Api.Channel>("channel.request", "Ask the peer to add collateral.", Stored);
        one.MapPost(
                "/withdraw",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.ChannelAmount withdrawal
                ) =>
                    channels.RequestAsync(
                        caller,
                        new(account, peer, asset),
                        RequestKind.Withdraw,
                        withdrawal.Amount,
                        Amount.Zero,
                        withdrawal.ExpiresIn
                    )
            )
            .Describe<Api.Channel>(
                "channel.withdraw",
                "Take money out to the account's wallet, without closing.",
                Stored
            );
        one.MapPost(
                "/close",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.ChannelClosing? closing
                ) => channels.CloseAsync(caller, new(account, peer, asset), closing?.Alone is true)
            )
            .Describe<Api.Channel>(
                "channel.close",
                "Close the channel and pay both sides out. The line stays, with what was not covered as debt.",
                Stored
            );

        var own = v1.MapGroup("/accounts/{account}").WithTags("Channels");
        own.MapGet(
                "/channels",
                (
                    ChannelOperations channels,
                    Caller caller,
                    string account,
                    string? asset,
                    [AsParameters] Paging paging
                ) => channels.ListAsync(caller, account, asset, paging)
            )
            .Describe<Api.Page<Api.Channel>>("channel.list", "List an account's channels, by asset and peer.");
        own.MapPut(
                "/channel-policies/{asset}",
                (ChannelOperations channels, Caller caller, string account, string asset, Api.ChannelPolicy policy) =>
                    channels.SetPolicyAsync(caller, account, asset, policy)
            )
            .Describe<Api.ChannelPolicy>(
                "channel_policy.set",
                "Say what the hub accepts, and how it closes, on the account's behalf."
            );
        own.MapGet(
                "/channel-policies/{asset}",
                (ChannelOperations channels, Caller caller, string account, string asset) =>
                    channels.SetPolicyAsync(caller, account, asset, new())
            )
            .Describe<Api.ChannelPolicy>("channel_policy.get", "Get the account's policy.");

        var chains = v1.MapGroup("").WithTags("Chains");
        chains
            .MapGet("/assets/{asset}/tokens", (ChainOperations operations, string asset) =>
                operations.ListTokensAsync(asset)
            )
            .Describe<Api.Page<Api.Token>>("token.list", "List the asset's token on each chain.");
        var operators = chains.MapGroup("").WithMetadata(Admission.Operator);
        operators
            .MapPost(
                "/assets/{asset}/tokens",
                (ChainOperations operations, Caller caller, string asset, Api.NewToken token) =>
                    operations.AddTokenAsync(caller, asset, token)
            )
            .Describe<Api.Token>(
                "token.add",
                "Let ETH or an ERC-20 token back the asset's lines.",
                StatusCodes.Status201Created
            );
        operators
            .MapGet("/chains", (ChainOperations operations) => operations.ListAsync())
            .Describe<Api.Page<Api.Chain>>(
                "chain.list",
                "List the chains, with the gas account and the transactions that are out."
            );
        operators
            .MapPost(
                "/chains/{chain}/transactions/{hash}/bump",
                (ChainOperations operations, Caller caller, long chain, string hash) =>
                    operations.ReplaceAsync(caller, chain, hash, cancels: false)
            )
            .Describe<Api.PendingTransaction>("transaction.bump", "Offer more for a transaction that is pending.");
        operators
            .MapPost(
                "/chains/{chain}/transactions/{hash}/cancel",
                (ChainOperations operations, Caller caller, long chain, string hash) =>
                    operations.ReplaceAsync(caller, chain, hash, cancels: true)
            )
            .Describe<Api.PendingTransaction>(
                "transaction.cancel",
                "Replace a pending transaction by one that does nothing."
            );
        operators
            .MapPost("/guards", (ChainOperations operations, Api.NewGuard guard) =>
                operations.AddGuardAsync(guard.Statement)
            )
            .Describe<Api.Guard>(
                "guard.add",
                "Watch a channel for someone else, with their newest statement.",
                StatusCodes.Status201Created
            )
            .WithMetadata(Admission.Operator with { MaxBodyBytes = 512 * 1024 });
        operators
            .MapGet("/guards", (ChainOperations operations, [AsParameters] Paging paging) =>
                operations.ListGuardsAsync(paging)
            )
            .Describe<Api.Page<Api.Guard>>("guard.list", "List the channels that are watched for others.");
        operators
            .MapDelete("/guards/{channel}", (ChainOperations operations, string channel) =>
                operations.RemoveGuardAsync(channel)
            )
            .Describe<Api.Guard>("guard.remove", "Stop watching a channel for someone else.");
    }
}
