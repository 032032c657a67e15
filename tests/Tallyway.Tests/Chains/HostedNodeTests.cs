using System.Numerics;
using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tally.Chains;
using Tallyway.Tally.Hubs;
using Tallyway.Tests.Federation;
using Tallyway.Tests.Production;
using Xunit.Abstractions;

namespace Tallyway.Tests.Chains;

/// <summary>One real hub on a chain of its own, behind a provider that wants a login.</summary>
[Trait("Area", "chain")]
public sealed class HostedNodeTests(HostedNodeTests.Site site, ITestOutputHelper output)
    : IClassFixture<HostedNodeTests.Site>
{
    private const string Ann = "ann@h";
    private const string Bob = "bob@h";
    private const long Gwei = 1_000_000_000;

    private TestChain Chain => site.Chain;

    private TestHub Hub => site.Hub;

    [Fact]
    public async Task A_transaction_that_lacks_gas_money_keeps_its_price_and_a_small_top_up_sends_it()
    {
        var market = await site.MarketAsync();
        await market.OpenAsync(Ann, Bob, new ChannelProposal(100));
        var gas = (await StatusAsync()).GasAddress;
        var start = await Chain.Node.HeadAsync();
        await Chain.RpcAsync("anvil_setBalance", gas, "0x0");

        await market.CloseAsync(Ann, Bob);
        await Wait.Until(async () => (await StatusAsync()).Trouble?.Contains("lacks the gas money") is true);
        await Chain.BlocksAsync(30);
        var jammed = await StatusAsync();
        Assert.True(jammed.GasIsLow);
        Assert.InRange(Assert.Single(jammed.Pending).MaxGasPrice.BaseUnits, 1, 4 * Gwei);

        // The alarm is for the transaction and the channel together, and what it asks for is enough.
        await Chain.RpcAsync("anvil_setBalance", gas, $"0x{jammed.GasNeeded!.Value.BaseUnits:x}");
        await market.SettledAsync(Ann, Bob, ChannelStage.Closed);
        var cost = Assert.Single(await Chain.TransactionsAsync(start), sent => sent.From == gas).Cost;
        output.WriteLine($"It asked for {jammed.GasNeeded} wei, and the close cost {cost}.");
        Assert.InRange(cost.BaseUnits, 1, BigInteger.Pow(10, 15) / 2);
        await LocalChain.FundAsync(Chain.Node, gas);
    }

    [Fact]
    public async Task The_operator_lists_bumps_and_cancels_a_deposit_which_is_then_given_up()
    {
        var market = await site.MarketAsync();
        var channel = await market.OpenAsync(Ann, Bob, new ChannelProposal(100));

        await Chain.HeldAsync(async () =>
        {
            await market.DepositAsync(Ann, Bob, 7);
            await Wait.Until(async () => (await StatusAsync()).Pending.Count > 0);
            var first = (await StatusAsync()).Pending[0];
            Assert.Contains(first.Hashes[0], (await Hub.TallyAsync("chain", "tx", "list")).Succeeded().Out);

            (await Hub.TallyAsync("chain", "tx", "bump", first.Hashes[0])).Succeeded();
            Assert.True((await StatusAsync()).Pending[0].Tip > first.Tip);
            (await Hub.TallyAsync("chain", "tx", "cancel", first.Hashes[0])).Succeeded();
            var cancelling = (await StatusAsync()).Pending[0].Hashes[^1];
            await Wait.Until(async () =>
                await Chain.Node.RequestAsync<object?>("eth_getTransactionByHash", cancelling) is not null
            );
        });

        var after = await market.UntilAsync(Ann, Bob, seen => seen is { WaitingFor: null, Stage: ChannelStage.Open });
        Assert.Equal(100, after.Collateral);
        Assert.Equal(market.InToken(100), await Chain.HoldingsAsync(market.Token, channel.Id!));
        Assert.Contains("is pending", (await Hub.TallyAsync("chain", "tx", "bump", "0x12")).Error);
    }

    [Fact]
    public async Task A_trace_is_asked_for_with_the_login_and_again_after_each_passing_error()
    {
        var market = await site.MarketAsync();
        await market.OpenAsync(Ann, Bob, new ChannelProposal(100));
        var failures = new Queue<int?>([429, 502, 429, 500]);
        site.Provider.Served.Clear();
        site.Provider.Fails = method =>
            method.StartsWith("debug_", StringComparison.Ordinal) && failures.TryDequeue(out var status)
                ? status
                : null;

        await market.CloseAsync(Ann, Bob);
        await market.SettledAsync(Ann, Bob, ChannelStage.Closed);

        Assert.Empty(failures);
        Assert.Contains("debug_traceTransaction", site.Provider.Served);
        Assert.DoesNotContain("401", site.Provider.Refusals);
        Assert.DoesNotContain("without its trace", Hub.Printed);
        Assert.DoesNotContain("p@ss", Hub.Printed + (await Hub.SendAsync("GET", "/v1/chains")).Text);
    }

    [Fact]
    public async Task A_reorganisation_below_the_depth_halts_the_line_whose_deposit_is_gone_and_no_other()
    {
        var sound = await site.MarketAsync();
        await sound.OpenAsync(Ann, Bob, new ChannelProposal(100));
        var market = await site.MarketAsync();
        var before = await Chain.Node.HeadAsync();
        var channel = await market.OpenAsync(Ann, Bob, new ChannelProposal(100));
        await market.PayAsync(Ann, Bob, 30);

        await UndoDepositAsync(market, before);

        Assert.NotNull((await market.Web.PayAsync(Ann, Bob, 1)).Failure);
        await sound.PayAsync(Ann, Bob, 1);
        var audit = await Hub.Operator.AuditAsync(market.Asset);
        Assert.Contains("holds 0", Assert.Single(audit.Assets[0].Faults));

        await Chain.DepositAsync(market.Token, channel.Id!, market.InToken(100));
        await market.SettledAsync(Ann, Bob);
        await market.PayAsync(Ann, Bob, 1);
        await Hub.AssertAuditPassesAsync(market.Asset);
    }

    [Fact]
    public async Task A_channel_that_lost_its_deposit_is_not_booked_as_paid_when_it_is_closed()
    {
        var market = await site.MarketAsync();
        var before = await Chain.Node.HeadAsync();
        var channel = await market.OpenAsync(Ann, Bob, new ChannelProposal(100, ChallengeSeconds: 10));
        await market.PayAsync(Ann, Bob, 30);
        await UndoDepositAsync(market, before);

        await market.CloseAsync(Bob, Ann, alone: true);
        await market.UntilAsync(Ann, Bob, seen => seen.WaitingFor?.Contains("locks to end") is true);
        await Chain.BlocksAsync();
        Assert.Equal(30, await market.Web.BalanceAsync(Bob));

        await Chain.DepositAsync(market.Token, channel.Id!, market.InToken(100));
        await market.SettledAsync(Ann, Bob, ChannelStage.Closed);
        await market.AssertGainAsync(Bob, 30);
    }

    [Fact]
    public async Task The_chains_metrics_have_the_names_that_the_alerts_use()
    {
        using var http = new HttpClient();
        var names = MonitoringTests
            .MetricsInUse()
            .Where(name => name.StartsWith("tally_chain_", StringComparison.Ordinal));
        await Hub.SendAsync("GET", "/v1/accounts/nobody");
        await Wait.Until(async () =>
            (await http.GetStringAsync($"{site.MetricsUrl}/metrics")).Contains("tally_chain_")
        );

        var scraped = await http.GetStringAsync($"{site.MetricsUrl}/metrics");
        Assert.All(names, name => Assert.Contains($"\n{name}{{", scraped));
    }

    /// <summary>Ann's wallet is emptied too, or the hub would make her deposit again.</summary>
    private async Task UndoDepositAsync(Market market, long blockBefore)
    {
        await Chain.HeldAsync(async () =>
        {
            await Chain.RpcAsync("anvil_reorg", await Chain.Node.HeadAsync() - blockBefore, Array.Empty<object>());
            await Chain.RpcAsync("anvil_setBalance", market.AddressOf(Ann), "0x0");
        });
        await market.UntilAsync(Ann, Bob, seen => seen.WaitingFor?.Contains("reorganisation") is true);
    }

    private async Task<Client.Chain> StatusAsync() => (await Hub.Operator.ListChainsAsync()).Items[0];

    public sealed class Site : IAsyncLifetime, IAsyncDisposable
    {
        private int _markets;

        public TestChain Chain { get; } = new();

        public Provider Provider { get; private set; } = null!;

        public TestHub Hub { get; private set; } = null!;

        public string MetricsUrl { get; } = $"http://127.0.0.1:{Machine.FreePort()}";

        public async Task InitializeAsync()
        {
            await Chain.StartAsync();
            Provider = new Provider(Chain.Url) { Login = "hub:p@ss" };
            Hub = new TestHub("--name", "h", "--chain-url", $"http://hub:p%40ss@{Provider.Url.Authority}/")
            {
                Settings = { ["TALLY_METRICS_URL"] = MetricsUrl },
            };
            await Hub.InitializeAsync();
        }

        public async Task<Market> MarketAsync()
        {
            var web = await Web.CreateAsync(new Dictionary<string, TestHub> { ["h"] = Hub }, ++_markets, []);
            var market = new Market(Chain, web, Nitro.NoAddress);
            await Hub.Operator.AddTokenAsync(market.Asset, new NewToken());
            await Task.WhenAll(market.AddAsync(Ann), market.AddAsync(Bob));
            return market;
        }

        public async ValueTask DisposeAsync()
        {
            await Hub.DisposeAsync();
            Provider.Dispose();
            await Chain.DisposeAsync();
        }

        Task IAsyncLifetime.DisposeAsync() => DisposeAsync().AsTask();
    }
}
