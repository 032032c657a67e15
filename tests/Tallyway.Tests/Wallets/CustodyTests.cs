using System.Security.Cryptography;
using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tally.Benchmarks;
using Tallyway.Tally.Chains;
using Tallyway.Tests.Chains;

namespace Tallyway.Tests.Wallets;

[Trait("Area", "wallets")]
public sealed class CustodyTests : IAsyncLifetime, IDisposable
{
    private const string Ether = "ETHER";
    private const string Coin = "COIN";
    private const int Period = 600;

    private readonly List<Wallet> _wallets = [];
    private TestChain _chain = null!;
    private TestHub _hub = null!;
    private string _coin = "";

    public async Task InitializeAsync()
    {
        await (_chain = new TestChain()).StartAsync();
        await (_hub = new TestHub("--chain-url", _chain.Url.AbsoluteUri)).InitializeAsync();
        await _hub.Operator.CreateAccountAsync("house");
        var shop = (await _hub.Operator.CreateAccountAsync("shop")).Address;
        await _chain.MintAsync(_coin = await _chain.DeployAsync("TestToken", 6, 0), shop, 1_000_000);
        foreach (
            var (asset, token) in new (Asset, NewToken)[]
            {
                (new(Ether, 9), new()),
                (new(Coin, 6), new(_coin, Holder: shop)),
            }
        )
        {
            await _hub.Operator.CreateAssetAsync(asset);
            await _hub.Operator.AddTokenAsync(asset.Code, token);
            await _hub.Operator.SetLineAsync("shop", "house", asset.Code, new(10_000));
        }
    }

    public void Dispose() => _wallets.ForEach(wallet => wallet.Dispose());

    public async Task DisposeAsync()
    {
        await _hub.DisposeAsync();
        await _chain.DisposeAsync();
    }

    [Fact]
    public async Task A_wallet_takes_out_exactly_its_own_with_or_without_the_hub()
    {
        var file = Path.Combine(_hub.Folder, "kit.json");
        var users = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => FundAsync()));
        var closer = users[0];
        var spender = users[1];
        var cheat = users[2];
        var idler = users[3];
        var lucky = users[4];
        var unanswered = users[5];
        await _hub.RunScriptAsync(["Wallets/self-custody.js", "online", file]);
        await NobodyElseMovesItsMoneyAsync(closer);

        // By agreement, with no challenge period. The next channel is another.
        Assert.Equal(PaymentStatus.Settled, (await closer.Wallet.PayAsync(new("shop", Coin, 250), "rent")).Status);
        Assert.Equal(PaymentStatus.Settled, (await closer.Wallet.PayAsync(new("shop", Coin, 250), "rent")).Status);
        await closer.Wallet.SpendAsync(Coin, 5);
        await closer.Wallet.SecureAsync(Coin, 5);
        await (await closer.Wallet.CloseAsync(Coin)).ExitAsync(_chain.Url, closer.Sign);
        await EndsAsync(closer, onChain: 750, owed: 0);
        Assert.NotEqual(closer.Opening.Terms.Id(), (await closer.Wallet.OpenAsync(Coin)).Terms.Id());

        // One transfers by RPC and exits with its last state, one with its first, and the house closes on a third.
        foreach (var user in new[] { spender, cheat, idler, lucky })
            await TransferAsync(user, 400);
        List<Task> exits =
        [
            spender.Wallet.KitOf(Coin).ExitAsync(_chain.Url, spender.Sign),
            await ExitUnansweredAsync(unanswered),
        ];
        await ChallengeAsync(cheat, cheat.Opening);
        await _hub.Operator.ForceWalletChannelAsync(idler.Address, Coin);
        foreach (var user in new[] { spender, cheat, idler, unanswered })
        {
            await Wait.Until(async () =>
                await _chain.Node.StatusAsync(user.Opening.Terms.Id()) is { Turn: 2, FinalizesAt: > 0 }
                && await StageAsync(user) == WalletStage.Challenged
            );
        }
        Assert.Equal(
            ProblemCode.ChannelConflict,
            (await Assert.ThrowsAsync<TallyException>(() => cheat.Wallet.SpendAsync(Coin, 1))).Problem.Code
        );
        await _chain.RpcAsync("evm_increaseTime", Period + 1);
        await Task.WhenAll(exits);
        foreach (var user in new[] { spender, cheat, idler })
            await EndsAsync(user, onChain: 600, owed: 0);
        await EndsAsync(unanswered, onChain: 990, owed: 10);
        Assert.Equal(
            250 + (3 * 400) + 10,
            await _chain.BalanceAsync(_coin, (await _hub.Operator.GetAccountAsync("house")).Address)
        );

        // With the hub down for a whole period an old state does pay, and what it gained becomes the wallet's debt.
        await _hub.StopAsync();
        await ChallengeAsync(lucky, lucky.Opening);
        await _hub.RunScriptAsync(["Wallets/self-custody.js", "exit", file]);
        await lucky.Opening.ExitAsync(_chain.Url, lucky.Sign);
        await _hub.InitializeAsync();
        await EndsAsync(lucky, onChain: 1_000, owed: -400);
        await _hub.AssertAuditPassesAsync();
    }

    private async Task<User> FundAsync()
    {
        var secret = RandomNumberGenerator.GetBytes(32);
        var address = Signatures.AddressOf(secret);
        var sign = new SignDigest(digest => Task.FromResult(Signatures.SignDigest(digest, secret)));
        var wallet = await Wallet.LogInAsync(_hub.Url, (await _hub.Operator.GetHubAsync()).Key, address, sign, _ =>
            Task.CompletedTask
        );
        lock (_wallets)
            _wallets.Add(wallet);
        await Task.WhenAll(LocalChain.FundAsync(_chain.Node, address), _chain.MintAsync(_coin, address, 1_000));
        var kit = await wallet.OpenAsync(Coin, Period);
        await kit.DepositAsync(_chain.Url, 1_000, sign);
        await Wait.Until(async () => (await wallet.GetFundsAsync(Coin)).Collateral == 1_000);
        return new User(address, secret, sign, wallet, kit);
    }

    private async Task NobodyElseMovesItsMoneyAsync(User user)
    {
        var own = $"/v1/accounts/{user.Address}";
        var stranger = RandomNumberGenerator.GetBytes(32);
        foreach (var token in new[] { null, user.Wallet.Login.Token })
        {
            Assert.Equal(
                403,
                (
                    await _hub.SendAsync(
                        "POST",
                        $"{own}/payments",
                        $$"""{"to": "shop", "asset": "{{Coin}}", "amount": "1"}""",
                        token
                    )
                ).Status
            );
            Assert.Equal(403, (await _hub.SendAsync("POST", $"{own}/token", token: token)).Status);
            Assert.Equal(
                400,
                (await _hub.SendAsync("GET", $"{own}/lines/house/{Coin}/statement", token: token)).Status
            );
        }

        Assert.Equal(
            400,
            (
                await _hub.SendAsync(
                    "PUT",
                    $"/v1/accounts/house/lines/{user.Address}/{Coin}",
                    """{"acceptCredit": false}"""
                )
            ).Status
        );
        var permit = new PaymentPermit(
            (await _hub.Operator.GetHubAsync()).Key,
            "shop",
            Coin,
            1,
            0,
            "",
            "k",
            2_000_000_000
        );
        var state = user.Opening.Terms.StateAfter(0, WalletStep.Spend, 1, 2).HashIn(user.Opening.Terms.Id());
        Func<Task>[] forgeries =
        [
            () =>
                _hub.Operator.PayFromWalletAsync(
                    user.Address,
                    new(permit, Signatures.SignDigest(permit.Digest(), stranger))
                ),
            () =>
                _hub.Operator.PayFromWalletAsync(
                    user.Address,
                    new(permit with { Amount = 2 }, Signatures.SignDigest(permit.Digest(), user.Secret))
                ),
            () =>
                _hub.Operator.StepWalletAsync(
                    user.Address,
                    Coin,
                    new(WalletStep.Spend, 1, 2, Signature: Signatures.Sign(state, stranger))
                ),
            () =>
                _hub.Operator.StepWalletAsync(
                    user.Address,
                    Coin,
                    new(WalletStep.Spend, 2, 2, Signature: Signatures.Sign(state, user.Secret))
                ),
        ];
        foreach (var forgery in forgeries)
            Assert.Equal(ProblemCode.Forbidden, (await Assert.ThrowsAsync<TallyException>(forgery)).Problem.Code);
        Assert.Equal(
            ProblemCode.InsufficientCapacity,
            (await Assert.ThrowsAsync<TallyException>(() => user.Wallet.SpendAsync(Coin, 1_001))).Problem.Code
        );
    }

    /// <summary>What has gone by RPC cannot be secured as well.</summary>
    private async Task TransferAsync(User user, int amount)
    {
        await user.Wallet.SpendAsync(Coin, amount);
        using var socket = new RpcWallet(user.Secret);
        await socket.ConnectAsync(_hub.Url, new(Coin, "1"), default);
        await socket.TransferAsync(
            Signatures.AddressOf(RandomNumberGenerator.GetBytes(32)),
            Coin,
            Units.Format(amount, 6),
            default
        );
        var refused = await Assert.ThrowsAsync<TallyException>(() =>
            user.Wallet.Hub.StepWalletAsync(user.Address, Coin, new(WalletStep.Secure, 1))
        );
        Assert.Equal(ProblemCode.InsufficientCapacity, refused.Problem.Code);
    }

    /// <summary>The house puts a state on the chain whose signature the wallet never got.</summary>
    private async Task<Task> ExitUnansweredAsync(User user)
    {
        var (terms, state, _) = await user.Wallet.SpendAsync(Coin, 10);
        await _chain.DoAsync(new Press(terms.Id(), Pressure.Checkpoint, terms.ToFixedPart(), state));
        return (user.Opening with { Unanswered = [state with { Signatures = [state.Signatures[0]] }] }).ExitAsync(
            _chain.Url,
            user.Sign
        );
    }

    private Task ChallengeAsync(User user, WalletKit kit) =>
        _chain.DoAsync(
            new Press(
                kit.Terms.Id(),
                Pressure.Challenge,
                kit.Terms.ToFixedPart(),
                kit.State,
                Signatures.Sign(Nitro.ChallengeHash(kit.State.HashIn(kit.Terms.Id())), user.Secret)
            )
        );

    private static async Task<WalletStage> StageAsync(User user) =>
        (await user.Wallet.GetFundsAsync(Coin)).Channel!.Stage;

    private async Task EndsAsync(User user, Amount onChain, Balance owed)
    {
        await Wait.Until(async () => await StageAsync(user) == WalletStage.Closed);
        Assert.Equal(
            (onChain, owed),
            (await _chain.BalanceAsync(_coin, user.Address), (await user.Wallet.GetFundsAsync(Coin)).Owed)
        );
    }

    private sealed record User(string Address, byte[] Secret, SignDigest Sign, Wallet Wallet, WalletKit Opening);
}
