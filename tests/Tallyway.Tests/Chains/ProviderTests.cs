using Tallyway.ChainWatcher;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults;
using Xunit.Abstractions;

namespace Tallyway.Tests.Chains;

/// <summary>The watcher behind a hosted node. No block comes here but those that a test mines.</summary>
[Trait("Area", "chain")]
public sealed class ProviderTests(ProviderTests.Anvil anvil, ITestOutputHelper output)
    : IClassFixture<ProviderTests.Anvil>,
        IDisposable
{
    private const int Depth = ChainProfile.DefaultDepth;

    private readonly Provider _provider = new(anvil.Chain.Url);

    private TestChain Chain => anvil.Chain;

    public void Dispose() => _provider.Dispose();

    [Fact]
    public Task Behind_500_credits_a_second_no_round_is_lost() =>
        Chain.HeldAsync(async () =>
        {
            _provider.CreditsPerSecond = 500;
            var watcher = new DrivenWatcher([_provider]);

            await watcher.ReadUpToAsync(await MineAsync(20) - Depth);
            await watcher.ReadUpToAsync(await MineAsync(1) - Depth);

            Assert.Contains("429", _provider.Refusals);
            Assert.All(watcher.Troubles, Assert.Null);
        });

    [Fact]
    public Task A_limit_on_the_range_is_learnt_once() =>
        Chain.HeldAsync(async () =>
        {
            _provider.MaxLogRange = 10;
            var watcher = new DrivenWatcher([_provider]);

            await watcher.ReadUpToAsync(await MineAsync(280 + Depth) - Depth);

            output.WriteLine($"{_provider.RefusedRanges} refusals for {watcher.Status.Block} blocks");
            Assert.InRange(_provider.RefusedRanges, 1, 9);
        });

    [Theory]
    [InlineData(12, "12")]
    [InlineData(2, "safe")]
    public Task An_idle_hub_uses_under_three_million_credits_a_day(int blockSeconds, string depth) =>
        Chain.HeldAsync(async () =>
        {
            const int seconds = 600;
            await MineAsync(70);
            var watcher = new DrivenWatcher([_provider], $"TALLY_CHAIN_DEPTH={depth}");
            await watcher.TickAsync(60);
            var (blockBefore, creditsBefore) = (watcher.Status.Block, _provider.Credits);

            for (var block = 0; block < seconds / blockSeconds; block++)
            {
                await MineAsync(1);
                await watcher.TickAsync(blockSeconds);
            }

            var perDay = (_provider.Credits - creditsBefore) * 86_400 / seconds;
            output.WriteLine($"{perDay} credits a day");
            Assert.InRange(perDay, 1, 3_000_000);
            Assert.True(watcher.Status.Block - blockBefore >= (seconds - 31) / blockSeconds);
        });

    [Fact]
    public Task A_small_lag_is_no_trouble_and_a_node_that_fails_or_lags_far_gives_way_to_the_next() =>
        Chain.HeldAsync(async () =>
        {
            using var second = new Provider(Chain.Url);
            var watcher = new DrivenWatcher([_provider, second]);
            await watcher.ReadUpToAsync(await MineAsync(70) - Depth);

            _provider.Lag = 1;
            await watcher.TickAsync(70);
            Assert.All(watcher.Troubles, Assert.Null);
            Assert.Empty(second.Served);

            _provider.Lag = 40;
            await watcher.ReadUpToAsync(await MineAsync(1) - Depth);
            Assert.Equal(second.Url.Authority, watcher.Status.Node);

            _provider.Lag = 0;
            second.Fails = _ => 503;
            await watcher.ReadUpToAsync(await MineAsync(1) - Depth);
            Assert.Equal((_provider.Url.Authority, null), (watcher.Status.Node, watcher.Status.Trouble));
        });

    [Fact]
    public Task A_node_that_is_down_is_asked_ever_more_seldom() =>
        Chain.HeldAsync(async () =>
        {
            _provider.Fails = _ => 503;
            await new DrivenWatcher([_provider]).TickAsync(300);
            Assert.InRange(_provider.Refusals.Count, 10, 25);
        });

    [Fact]
    public Task A_node_that_cannot_trace_is_reported_before_any_trace_is_needed() =>
        Chain.HeldAsync(async () =>
        {
            await MineAsync(20);
            var traces = new DrivenWatcher([_provider]);
            await traces.TickAsync(2);
            _provider.Traces = false;
            var doesNot = new DrivenWatcher([_provider]);
            await doesNot.TickAsync(2);

            Assert.Null(traces.Status.WhyNoTraces);
            Assert.NotNull(doesNot.Status.WhyNoTraces);
        });

    [Theory]
    [InlineData("safe")]
    [InlineData("finalized")]
    public Task A_depth_can_be_the_nodes_own_word(string tag) =>
        Chain.HeldAsync(async () =>
        {
            await MineAsync(70);
            var watcher = new DrivenWatcher([_provider], $"TALLY_CHAIN_DEPTH=3 31337={tag}");
            await watcher.TickAsync(5);

            var named = await Chain.Node.RequestAsync<Nethereum.RPC.Eth.DTOs.Block>("eth_getBlockByNumber", tag, false);
            Assert.Equal((long)named.Number.Value, watcher.Status.Block);
            Assert.True(watcher.Status.Block < await Chain.Node.HeadAsync() - 3);
        });

    [Fact]
    public void Each_chain_has_its_own_depth_and_margins()
    {
        string[] chains = ["TALLY_CHAINS=1=http://127.0.0.1:1 42161=http://127.0.0.1:2 31337=http://127.0.0.1:3"];
        var settings = DrivenWatcher.SettingsOf([
            .. chains,
            "TALLY_CHAIN_DEPTH=1=500",
            "TALLY_EXPIRY_MARGIN=42161=80000",
        ]);
        var profiles = settings.Chains.Select(chain => ChainWatcherService.ProfileOf(chain, new HubKeys("hub")));

        Assert.Equal(
            [(500, null), (0, BlockTag.Safe), (12, null)],
            profiles.Select(chain => (chain.Depth, chain.Finality))
        );
        Assert.Equal([50_400, 50_400, 3_600], settings.MinChallengeSeconds.Values);
        Assert.Equal(80_000, settings.ExpiryMargin);
        var misspelt = DrivenWatcher.SettingsOf([.. chains, "TALLY_EXPIRY_MARGIN=4216=80000"]);
        Assert.Contains("'4216'", Assert.Throws<SettingException>(() => misspelt.ExpiryMargin).Message);
    }

    /// <summary>Gives the new head.</summary>
    private async Task<long> MineAsync(int blocks)
    {
        await Chain.RpcAsync("anvil_mine", blocks);
        return await Chain.Node.HeadAsync();
    }

    public sealed class Anvil : IAsyncLifetime, IAsyncDisposable
    {
        public TestChain Chain { get; } = new();

        public Task InitializeAsync() => Chain.StartAsync();

        public ValueTask DisposeAsync() => Chain.DisposeAsync();

        Task IAsyncLifetime.DisposeAsync() => DisposeAsync().AsTask();
    }
}
