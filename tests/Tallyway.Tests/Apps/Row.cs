using Tallyway.Client;
using Tallyway.Tally.Chains;
using Tallyway.Tests.Chains;
using Tallyway.Tests.Federation;

namespace Tallyway.Tests.Apps;

/// <summary>
/// Three real hubs on two chains. All are peers, but lines run only from a and from z to m, the one in the middle.
/// </summary>
public sealed class Row : IAsyncLifetime, IAsyncDisposable
{
    public const int Margin = 8;
    public const int Challenge = 15;
    public const long SecondId = 31_338;

    private int _webs;

    public TestChain First { get; } = new();

    public TestChain Second { get; } = new(SecondId);

    public Dictionary<string, TestHub> Hubs { get; } = [];

    /// <summary>On the first chain, with 6 decimals.</summary>
    public string Token { get; private set; } = "";

    /// <summary>With 8.</summary>
    public string SecondToken { get; private set; } = "";

    public string Game { get; private set; } = "";

    public async Task InitializeAsync()
    {
        await Task.WhenAll(First.StartAsync(), Second.StartAsync());
        foreach (var name in new[] { "a", "m", "z" })
        {
            Hubs[name] = new TestHub([
                "--name",
                name,
                "--chain-url",
                First.Url.AbsoluteUri,
                .. name == "z" ? [] : new[] { "--chain-url", Second.Url.AbsoluteUri },
            ])
            {
                Settings =
                {
                    ["TALLY_EXPIRY_MARGIN"] = $"{Margin}",
                    ["TALLY_LOCK_SECONDS"] = "30",
                    ["TALLY_SNAPSHOT_EVERY"] = "10",
                    ["TALLY_CHAIN_POLL_MS"] = "500",
                },
            };
        }

        await Task.WhenAll(Hubs.Values.Select(hub => hub.InitializeAsync()));
        Token = await First.DeployAsync("TestToken", 6, 0);
        SecondToken = await Second.DeployAsync("TestToken", 8, 0);
        Game = await First.DeployAsync("CountToTen");
        await Task.WhenAll(
            First.MintAsync(Token, Triangle.Holder, 1_000_000),
            Second.MintAsync(SecondToken, Triangle.Holder, 1_000_000)
        );
        foreach (var hub in Hubs.Values)
        {
            await LocalChain.FundAsync(Second.Node, (await hub.Operator.ListChainsAsync()).Items[0].GasAddress);
            await Task.WhenAll(
                Hubs.Values.Where(other => other != hub)
                    .Select(other => hub.Operator.AddPeerAsync(new NewPeer(other.File.PeerUrl)))
            );
        }
    }

    public async Task DisposeAsync()
    {
        await Task.WhenAll(Hubs.Values.Select(hub => hub.DisposeAsync()));
        await First.DisposeAsync();
        await Second.DisposeAsync();
    }

    async ValueTask IAsyncDisposable.DisposeAsync() => await DisposeAsync();

    /// <summary>A new asset in a token of the first chain, and accounts with money in their wallets.</summary>
    public async Task<Market> MarketAsync(string accounts, string? token = null)
    {
        var hubs = Hubs.Where(hub => accounts.Contains($"@{hub.Key}")).ToDictionary();
        var market = new Market(
            First,
            await Web.CreateAsync(hubs, Interlocked.Increment(ref _webs), []),
            token ?? Token
        );
        await Task.WhenAll(
            hubs.Values.Select(hub =>
                hub.Operator.AddTokenAsync(
                    market.Asset,
                    new NewToken(market.Token, LocalChain.Id, Holder: Triangle.Holder)
                )
            )
        );
        await Task.WhenAll(accounts.Split(' ').Select(market.AddAsync));
        return market;
    }

    /// <summary>Runs cases side by side, and names the ones that fail.</summary>
    public static async Task AllAsync(params IEnumerable<(string Name, Func<Task> Run)> cases)
    {
        var failures = await Task.WhenAll(
            cases.Select(async each =>
                await Record.ExceptionAsync(each.Run) is { } error ? $"{each.Name}: {error}" : null
            )
        );
        Assert.True(failures.All(failure => failure is null), string.Join('\n', failures));
    }
}

[CollectionDefinition(nameof(Row))]
public sealed class SharedRow : ICollectionFixture<Row>;
