using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Channels;

internal sealed record LineName(string Account, string Peer, string Asset);

internal sealed class ChannelOperations(Calls calls, Resolver resolver, LineOperations lines, GatewaySettings settings)
{
    /// <summary>
    /// Tokens, channels and apps of one asset share their keys, since one partition of Channels keeps them all.
    /// </summary>
    public static string KeyScope(Asset asset) => $"channels/{asset.Code}";

    public async Task<Outcome> ProposeAsync(Caller caller, LineName line, Api.ChannelProposal proposal)
    {
        if ((await ScopeAsync(caller, line)).IsRefused(out var scope, out var problem))
            return problem;
        var open = new SetLine(
            KeyOf(caller with { Key = null }, scope),
            null,
            scope.Account.Name,
            scope.Peer.Name,
            null,
            null,
            null
        );
        if ((await lines.ChangeAsync(scope, open)).Result.Problem is { } unopened)
            return unopened;

        var (deposit, peerDeposit, transfer, reserve, challengeSeconds, chain, expiresIn) = proposal;
        return await RequestAsync(scope, found => new(
                KeyOf(caller, scope, proposal),
                found.Backing,
                found.Line,
                RequestKind.Open,
                deposit ?? 0,
                peerDeposit ?? 0,
                expiresIn
            )
            {
                Transfer = transfer ?? 0,
                Reserve = reserve ?? 0,
                Chain = chain,
                ChallengeSeconds = challengeSeconds,
            });
    }

    public async Task<Outcome> RequestAsync(
        Caller caller,
        LineName line,
        RequestKind kind,
        Amount own,
        Amount other,
        int? seconds
    ) =>
        (await ScopeAsync(caller, line)).IsRefused(out var scope, out var problem)
            ? problem
            : await RequestAsync(scope, found =>
                new(
                    KeyOf(caller, scope, kind, own, other, seconds),
                    found.Backing,
                    found.Line,
                    kind,
                    own,
                    other,
                    seconds
                )
            );

    public async Task<Outcome> AnswerAsync(Caller caller, LineName line, Guid? request, bool accepts) =>
        (await ScopeAsync(caller, line)).IsRefused(out var scope, out var problem)
            ? problem
            : await SendAsync(
                scope,
                new AnswerRequest(
                    KeyOf(caller, scope, "answer", request, accepts),
                    scope.Account.Name,
                    scope.Peer.Name,
                    request,
                    accepts
                )
            );

    public async Task<Outcome> CloseAsync(Caller caller, LineName line, bool alone) =>
        (await ScopeAsync(caller, line)).IsRefused(out var scope, out var problem)
            ? problem
            : await SendAsync(
                scope,
                new CloseChannel(KeyOf(caller, scope, "close", alone), scope.Account.Name, scope.Peer.Name, alone)
            );

    public async Task<Outcome> GetAsync(Caller caller, LineName line)
    {
        if ((await ScopeAsync(caller, line)).IsRefused(out var scope, out var problem))
            return problem;
        return
            await calls
                .AskAsync(
                    scope.Asset.At(Service.Channels),
                    new ListChannels(scope.Account.Name, scope.Peer.Name, null, 1)
                )
                .Surely()
                is { Items: [var found] }
            ? Outcome.Ok(ChannelViews.View(found, scope.Account.Name))
            : new Problem(
                ProblemCode.NotFound,
                $"'{scope.Account.Name}' has never had a channel with '{scope.Peer.Name}' in this asset."
            );
    }

    public Task<Outcome> ListAsync(Caller caller, string account, string? asset, Paging paging) =>
        lines.ListByAssetAsync(
            caller,
            account,
            asset,
            paging,
            async (own, next, after, limit) =>
                settings.Chains.Count == 0
                    ? []
                    : (
                        await calls
                            .AskAsync(next.At(Service.Channels), new ListChannels(own, null, after, limit))
                            .Surely()
                    ).Items.Select(channel => ChannelViews.View(channel, own)),
            channel => (channel.Asset, channel.Peer)
        );

    public async Task<Outcome> SetPolicyAsync(Caller caller, string account, string asset, Api.ChannelPolicy policy)
    {
        if ((await resolver.ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (settings.NoChain is { } noChain)
            return noChain;
        var closing = policy.Closing is { } mode ? Enum.Parse<ClosingMode>(mode.ToString()) : (ClosingMode?)null;
        Request<ChannelPolicySet> request =
            policy == new Api.ChannelPolicy()
                ? new GetChannelPolicy(scope.Account.Name)
                : new SetChannelPolicy(
                    KeyOf(caller, scope, policy),
                    scope.Account.Name,
                    policy.Accept,
                    policy.MaxCollateral,
                    closing
                );
        return Outcome.Of(
            await calls.CallAsync(scope.Asset.At(Service.Channels), request),
            set => new Api.ChannelPolicy(
                set.Policy.Accepts,
                set.Policy.MaxCollateral,
                Enum.Parse<Api.ClosingMode>(set.Policy.Closing.ToString())
            )
        );
    }

    private static CommandKey KeyOf(Caller caller, Scope scope, params object?[] content) =>
        caller.KeyFor(scope.Account, KeyScope(scope.Asset), [scope.Other?.Id, .. content]);

    private async Task<Result<Scope>> ScopeAsync(Caller caller, LineName line)
    {
        var scope = await resolver.ScopeAsync(caller, line.Account, line.Peer, line.Asset);
        return (scope.Problem ?? settings.NoChain) is { } problem ? problem : scope;
    }

    private async Task<Outcome> RequestAsync(Scope scope, Func<BackingAnswer, RequestChannel> request) =>
        (
            await calls.AskAsync(
                scope.Asset.At(Service.Accounting),
                new GetBacking(scope.Account.Name, scope.Peer.Name, lines.BlankBacking(scope))
            )
        ).IsRefused(out var found, out var problem)
            ? problem
            : await SendAsync(scope, request(found));

    private async Task<Outcome> SendAsync(Scope scope, Command<ChannelAnswer> command) =>
        Outcome.Of(
            await calls.CallAsync(scope.Asset.At(Service.Channels), command),
            answer => ChannelViews.View(answer, scope.Account.Name),
            StatusCodes.Status202Accepted
        );
}
