using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.Wallets;

/// <summary>
/// A wallet's funds and keys. A token only lets a request in: what takes money from the wallet carries its signature.
/// </summary>
internal sealed class WalletOperations(
    Calls calls,
    Resolver resolver,
    Logins logins,
    PaymentOperations payments,
    GatewaySettings settings
)
{
    public async Task<Outcome> LogInAsync(Api.NewLogin login) =>
        (await logins.LogInAsync(login.Policy, login.Signature)).IsRefused(out var done, out var problem)
            ? problem
            : new Outcome(
                StatusCodes.Status201Created,
                new Api.Login(
                    done.Login.Wallet.Name,
                    done.Login.Wallet.Tag!,
                    done.Login.Key.Address,
                    done.Login.Key.ExpiresAt,
                    done.Token
                )
            );

    /// <summary>For each asset that the wallet has had to do with.</summary>
    public async Task<List<(Asset Asset, WalletFunds Funds)>> ReadFundsAsync(
        string wallet,
        IEnumerable<Asset> assets
    ) =>
        [
            .. from pair in await Task.WhenAll(
                assets.Select(async asset =>
                    (
                        Asset: asset,
                        List: await calls.AskAsync(asset.At(Service.Accounting), new GetWalletFunds([wallet])).Surely()
                    )
                )
            )
            where pair.List.Items[0] is not null
            orderby pair.Asset.Code
            select (pair.Asset, pair.List.Items[0]!),
        ];

    public async Task<Outcome> ListFundsAsync(Caller caller, string account) =>
        (await ScopeAsync(caller, account)).IsRefused(out var scope, out var problem)
            ? problem
            : Outcome.Ok(
                new Api.Page<Api.WalletFunds>(
                    [
                        .. (await ReadFundsAsync(scope.Account.Name, scope.Assets)).Select(pair =>
                            WalletViews.View(pair.Asset, pair.Funds)
                        ),
                    ],
                    null
                )
            );

    public async Task<Outcome> StepAsync(Caller caller, string account, string asset, Api.NewWalletState state)
    {
        if ((await ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (settings.NoChain is { } noChain)
            return noChain;
        if (state.Step is WalletStep.Spend or WalletStep.Secure != state.Amount is { IsZero: false })
        {
            return new Problem(
                ProblemCode.InvalidAmount,
                "To spend and to secure take an 'amount' of more than zero, and the other steps take none."
            );
        }
        WalletOpening? opening = null;
        if (state.Step == WalletStep.Open && (await OpeningAsync(scope, state)).IsRefused(out opening, out problem))
            return problem;

        // A signature fits one state, so it is its own idempotency key.
        var signature = state.Signature?.ToLowerInvariant();
        var key = (caller with { Key = signature }).KeyFor(
            scope.Account,
            $"wallet/{scope.Asset.Code}",
            state with
            {
                Signature = null,
            }
        );
        var step = new StepWalletChannel(
            key,
            scope.Account.Name,
            state.Step,
            state.Amount ?? Amount.Zero,
            state.Turn,
            opening,
            signature
        );
        return Outcome.Of(await calls.CallAsync(scope.Asset.At(Service.Accounting), step), changed =>
            WalletViews.View(changed.Channel)
        );
    }

    public async Task<Outcome> ForceAsync(Caller caller, string account, string asset) =>
        (await ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem)
            ? problem
            : Outcome.Of(
                await calls.AskAsync(scope.Asset.At(Service.Accounting), new ForceWalletChannel(scope.Account.Name)),
                changed => WalletViews.View(changed.Channel)
            );

    public async Task<Outcome> PayAsync(Caller caller, string account, Api.WalletPayment payment)
    {
        var permit = payment.Permit;
        if ((await ScopeAsync(caller, account, permit.To, permit.Asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (permit.Hub != settings.Keys.PublicKey || permit.ExpiresAt < DateTimeOffset.UtcNow.ToUnixTimeSeconds())
        {
            return new Problem(
                ProblemCode.Forbidden,
                "The permit has expired, or its 'hub' is not the key that GET /v1/hub shows."
            );
        }
        return
            Signatures.AddressThatSignedDigest(permit.Digest(), payment.Signature.ToLowerInvariant())
            == scope.Account.Name
            ? await payments.SendAsync(
                caller with
                {
                    Key = permit.Key,
                },
                scope,
                new Api.NewPayment(permit.To, permit.Asset, permit.Amount, permit.Memo, permit.MaxFee)
            )
            : new Problem(ProblemCode.Forbidden, "This is not the wallet's signature on the permit.");
    }

    public async Task<Outcome> ListKeysAsync(Caller caller, string account) =>
        (await ScopeAsync(caller, account)).IsRefused(out var scope, out var problem)
            ? problem
            : Outcome.Of(
                await calls.AskAsync(Address.Wallets, new ListSessionKeys(scope.Account.Name)),
                list => new Api.Page<Api.SessionKey>([.. list.Keys.Select(WalletViews.View)], null)
            );

    public async Task<Outcome> RevokeAsync(Caller caller, string account, string address)
    {
        if ((await ScopeAsync(caller, account)).IsRefused(out var scope, out var problem))
            return problem;
        address = address.ToLowerInvariant();
        var revoke = new RevokeSessionKey(
            caller.KeyFor(scope.Account, "wallets", address),
            scope.Account.Name,
            address,
            caller.SessionKey is { } own ? [own] : null
        );
        return Outcome.Of(await calls.CallAsync(Address.Wallets, revoke), revoked => new Api.RevokedKey(
            revoked.Address
        ));
    }

    public async Task<IReadOnlyList<AppSession>> ReadSessionsAsync(ListAppSessions list) =>
        (await calls.AskAsync(Address.WalletArchive, list).Surely()).Items;

    public async Task<Outcome> ListSessionsAsync(Caller caller, string account, Paging paging)
    {
        if (!paging.TryAfter(out int skipped))
            return Paging.BadCursor;
        if (paging.Check() is { } problem)
            return problem;
        if ((await ScopeAsync(caller, account)).IsRefused(out var scope, out problem))
            return problem;
        var sessions = await ReadSessionsAsync(
            new ListAppSessions(scope.Account.Name, null, null, new Window(skipped, paging.Size + 1, OldestFirst: true))
        );
        return Outcome.Ok(paging.Trim(sessions.Select(WalletViews.View), _ => $"{skipped + paging.Size}"));
    }

    private async Task<Result<Scope>> ScopeAsync(
        Caller caller,
        string account,
        string? other = null,
        string? asset = null
    )
    {
        var scope = await resolver.ScopeAsync(caller with { ReachesWallets = true }, account, other, asset);
        if (scope is { Problem: null, Value.Account: { IsWallet: false } hosted })
            return new Problem(ProblemCode.AccountNotFound, $"'{hosted.Name}' is a hosted account, and no wallet.");
        return scope;
    }

    private async Task<Result<WalletOpening>> OpeningAsync(Scope scope, Api.NewWalletState state)
    {
        if (
            (await calls.AskAsync(scope.Asset.At(Service.Channels), new ListTokens()).Surely()).Tokens.FirstOrDefault(
                token => token.Chain == (state.Chain ?? token.Chain)
            )
            is not { } token
        )
        {
            return new Problem(
                ProblemCode.NoChain,
                $"{scope.Asset.Code} has no token on that chain. The operator adds one with 'tally asset token'."
            );
        }

        const int oneDay = 86_400;
        var shortest = settings.MinChallengeSeconds.GetValueOrDefault(token.Chain, oneDay);
        var seconds = state.ChallengeSeconds ?? Math.Max(shortest, oneDay);
        if (seconds < shortest || seconds > ChannelTerms.MaxChallengeSeconds)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"The challenge period is from {shortest} to {ChannelTerms.MaxChallengeSeconds} seconds on this hub."
            );
        }

        var house = (await resolver.LookUpAsync([House.Name], scope.Asset.Code).Surely()).Accounts[0]!;
        var channel = new ChannelTerms(token.Chain, token.Address, token.Scale, seconds, Reserve: 0, token.Dust);
        var generation = Math.Max(0, state.Generation ?? DateTimeOffset.UtcNow.ToUnixTimeSeconds());
        return new WalletOpening(
            new WalletTerms(
                scope.Asset.ToTerms(),
                channel,
                scope.Account.Name,
                house.Address.ToLowerInvariant(),
                generation
            ),
            house.ToKey()
        );
    }
}
