namespace Tallyway.Gateway.Channels;

/// <summary>The operator's side of collateral: chains, tokens, and channels that are watched for others.</summary>
internal sealed class ChainOperations(Calls calls, Resolver resolver, GatewaySettings settings)
{
    private static readonly Address Guards = new(Service.Channels, Partition.HubWide);

    public async Task<Outcome> ListAsync() =>
        Outcome.Ok(
            new Api.Page<Api.Chain>(
                await Task.WhenAll(
                    settings.Chains.Select(async id =>
                        View(await calls.AskAsync(Address.OfChain(id), new GetChain()).Surely())
                    )
                ),
                null
            )
        );

    public async Task<Outcome> ReplaceAsync(Caller caller, long chain, string hash, bool cancels)
    {
        if (!settings.Chains.Contains(chain))
            return settings.NoChain ?? new Problem(ProblemCode.NoChain, $"This hub does not watch the chain {chain}.");

        var known = hash.ToLowerInvariant();
        var replace = new ReplaceTransaction(
            caller.KeyFor(owner: null, "transaction", chain, known, cancels),
            known,
            cancels
        );
        return Outcome.Of(await calls.CallAsync(Address.OfChain(chain), replace), signed => View(signed.Transaction));
    }

    public async Task<Outcome> AddTokenAsync(Caller caller, string code, Api.NewToken token)
    {
        if (
            new[] { token.Address, token.Holder }.FirstOrDefault(address =>
                address is not null && !Rules.IsAddress(address)
            ) is
            { } wrong
        )
        {
            return new Problem(ProblemCode.InvalidRequest, $"{Rules.Quote(wrong)} is not an Ethereum address.");
        }
        if (settings.NoChain is { } problem)
            return problem;
        if ((await resolver.AssetAsync(code)).IsRefused(out var asset, out problem))
            return problem;
        long? onlyChain = settings.Chains is [var only] ? only : null;
        if ((token.Chain ?? onlyChain) is not { } chain || !settings.Chains.Contains(chain))
        {
            return new Problem(
                ProblemCode.NoChain,
                $"'chain' is one of this hub's: {string.Join(", ", settings.Chains)}."
            );
        }

        var address = token.Address?.ToLowerInvariant() ?? Nitro.NoAddress;
        var asked = await calls.AskAsync(
            Address.OfChain(chain),
            new CheckToken(address, token.Holder?.ToLowerInvariant()),
            TimeSpan.FromSeconds(30)
        );
        if (asked.IsRefused(out var known, out problem))
            return problem;
        if (known.Decimals - asset.Decimals is < 0 or > 36)
        {
            return new Problem(
                ProblemCode.TokenRefused,
                $"The token has {known.Decimals} decimals and {asset.Code} {asset.Decimals}. "
                    + "A token needs as many as its asset, or up to 36 more."
            );
        }
        var added = new Token(chain, address, known.Decimals - asset.Decimals, token.Dust ?? Amount.Zero);
        var add = new AddToken(caller.KeyFor(owner: null, ChannelOperations.KeyScope(asset), added), added);
        return Outcome.Of(
            await calls.CallAsync(asset.At(Service.Channels), add),
            done => View(done.Token, asset),
            StatusCodes.Status201Created
        );
    }

    public async Task<Outcome> ListTokensAsync(string code)
    {
        if ((await resolver.AssetAsync(code)).IsRefused(out var asset, out var problem))
            return problem;
        return Outcome.Ok(
            new Api.Page<Api.Token>([.. (await TokensOfAsync(asset)).Select(token => View(token, asset))], null)
        );
    }

    /// <summary>A hub without a chain need not run Channels, so it is not asked.</summary>
    public async Task<IReadOnlyList<Token>> TokensOfAsync(Asset asset) =>
        settings.Chains.Count == 0
            ? []
            : (await calls.AskAsync(asset.At(Service.Channels), new ListTokens()).Surely()).Tokens;

    public async Task<Outcome> AddGuardAsync(Statement statement)
    {
        if (!statement.IsGenuine() || statement.State.Funding?.Channel is not { Terms.Chain: var chain })
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "This is not a statement of a line with a channel, signed by both its accounts."
            );
        }
        if (!statement.HasValidClaims())
            return new Problem(ProblemCode.InvalidRequest, "One of the statement's 'claims' opens none of its locks.");

        var add = new AddGuard(statement.WithSecrets(settings.Keys.Seal));
        return settings.Chains.Contains(chain)
            ? Outcome.Of(await calls.CallAsync(Guards, add), View, StatusCodes.Status201Created)
            : new Problem(ProblemCode.NoChain, $"The channel is on the chain {chain}, which this hub does not watch.");
    }

    public async Task<Outcome> ListGuardsAsync(Paging paging) =>
        paging.Check()
        ?? settings.NoChain
        ?? Outcome.Of(await calls.AskAsync(Guards, new ListGuards(paging.After, paging.Size + 1)), list =>
            paging.Cut(list.Items.Select(View), guard => guard.Channel)
        );

    public async Task<Outcome> RemoveGuardAsync(string channel) =>
        settings.NoChain ?? Outcome.Of(await calls.AskAsync(Guards, new RemoveGuard(channel.ToLowerInvariant())), View);

    private static Api.Token View(Token token, Asset asset) =>
        new(token.Chain, token.Address, asset.Decimals + token.Scale, token.Dust);

    private static Api.Guard View(GuardAdded guard) =>
        new(
            guard.Channel,
            guard.Statement.State.Funding!.Channel!.Terms.Chain,
            guard.Statement.Line.First.Name,
            guard.Statement.Line.Second.Name,
            guard.Statement.State.Number
        );

    private static Api.Chain View(ChainStatus chain) =>
        new(
            chain.Id,
            chain.Block,
            chain.Time.ToDateTime(),
            chain.GasAddress,
            chain.Gas,
            chain.GasIsLow,
            Contracts.All.ToDictionary(contract => contract.Name, contract => contract.Address),
            [.. chain.Sent.Select(View)],
            chain.Trouble ?? TroubleOf(chain.Blocked)
        )
        {
            GasNeeded = chain.GasNeeded,
            Node = chain.Node,
            WhyNoTraces = chain.WhyNoTraces,
        };

    private static Api.PendingTransaction View(SentTransaction sent) =>
        new(sent.Job, sent.From, sent.Nonce, sent.Price.Max, sent.Hashes)
        {
            Tip = sent.Price.Tip,
            Cancelled = sent.IsCancelled,
        };

    private static string? TroubleOf(IReadOnlyList<BlockedJob> blocked) =>
        blocked is [var first, ..]
            ? $"Payouts that are held up: {blocked.Count}. Cannot {first.Job}. {first.Reason}"
            : null;
}
