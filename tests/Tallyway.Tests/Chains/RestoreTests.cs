using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tests.Apps;
using Tallyway.Tests.Federation;

namespace Tallyway.Tests.Chains;

/// <summary>
/// The hub n is backed up once, goes on, is away for longer than its locks and challenge periods last, and is restored.
/// Each case has an asset of its own, and does its part in each of those times.
/// </summary>
[Trait("Area", "chain")]
public sealed class RestoreTests : IAsyncLifetime, IAsyncDisposable
{
    private const string Ann = "ann@n";
    private const string Al = "al@n";
    private const string Bob = "bob@s";

    private readonly TestChain _chain = new();
    private readonly Dictionary<string, TestHub> _hubs = [];
    private int _markets;

    private TestHub North => _hubs["n"];

    public async Task InitializeAsync()
    {
        await _chain.StartAsync();
        foreach (var name in new[] { "n", "s" })
        {
            _hubs[name] = new TestHub("--name", name, "--chain-url", _chain.Url.AbsoluteUri)
            {
                Settings = { ["TALLY_EXPIRY_MARGIN"] = "5", ["TALLY_LOCK_SECONDS"] = "50" },
            };
        }
        await Task.WhenAll(_hubs.Values.Select(hub => hub.InitializeAsync()));
        await North.Operator.AddPeerAsync(new NewPeer(_hubs["s"].File.PeerUrl));
        await _hubs["s"].Operator.AddPeerAsync(new NewPeer(North.File.PeerUrl));
        await Wait.Until(async () => (await North.Operator.ListPeersAsync()).Items.Single().Connected);
    }

    public async Task DisposeAsync()
    {
        await Task.WhenAll(_hubs.Values.Select(hub => hub.DisposeAsync()));
        await _chain.DisposeAsync();
    }

    async ValueTask IAsyncDisposable.DisposeAsync() => await DisposeAsync();

    [Fact]
    public async Task A_restored_hub_ends_up_with_what_really_happened()
    {
        var cases = await Task.WhenAll(
            WithdrawalAsync("a withdrawal", Bob),
            WithdrawalAsync("a withdrawal within the hub", Al),
            HeldPaymentAsync("a lock that was settled", approve: true),
            HeldPaymentAsync("a lock that was handed back", approve: false),
            RepeatedPaymentAsync(),
            ExitWithAnOldStateAsync(),
            ExitWithAVoucherAsync()
        );

        await RunAsync(cases, each => each.JustBeforeTheBackup);
        var backup = Path.Combine(North.Folder, "backup");
        await North.StopAsync();
        (await Programs.RunAsync(["cp", "-a", North.Data, backup])).Succeeded();
        await North.InitializeAsync();

        await RunAsync(cases, each => each.InTheLostTime);
        await North.StopAsync();
        var failures = await Record.ExceptionAsync(() => RunAsync(cases, each => each.WhileItIsAway));
        Directory.Delete(North.Data, recursive: true);
        Directory.Move(backup, North.Data);
        North.Settings["TALLY_RESTORED"] = "monday";
        await North.InitializeAsync();

        // The operator takes a moment, in which the hub reads the chain.
        await Wait.Until(async () =>
            (await North.Operator.ListFrozenAsync()).Items.All(line => line.PeerState is not null)
        );
        await _chain.BlocksAsync(20);
        (await North.TallyAsync("recovery", "accept")).Succeeded();

        await RunAsync(cases, each => each.Afterwards);
        Assert.Null(failures);
    }

    private static Task RunAsync(Case[] cases, Func<Case, Func<Task>?> part) =>
        Row.AllAsync(cases.Where(each => part(each) is not null).Select(each => (each.Name, part(each)!)));

    private async Task<Case> WithdrawalAsync(string name, string peer)
    {
        var market = await MarketAsync(Ann, peer);
        await market.OpenAsync(Ann, peer, new ChannelProposal(1_000));
        Channel? successor = null;
        return new Case(name)
        {
            InTheLostTime = async () =>
            {
                await market.WithdrawAsync(Ann, peer, 100);
                await market.UntilAsync(Ann, peer, channel => channel.Collateral == 900);
                successor = await market.SettledAsync(Ann, peer);
            },
            Afterwards = async () =>
            {
                var channel = await market.UntilAsync(Ann, peer, now => now.Collateral != 1_000);
                var line = await market.Web.LineAsync(Ann, peer);
                Assert.Equal(
                    (ChannelStage.Open, successor!.Id, 900, 0),
                    (channel.Stage, channel.Id, channel.Collateral, line.Balance)
                );

                await market.Web.CapacityAsync(Ann, peer, 900);
                await market.PayAsync(Ann, peer, 900);
                await market.Web.AssertAtRestAsync();
            },
        };
    }

    /// <summary>The payee's approval keeps the lock open while the backup is taken.</summary>
    private async Task<Case> HeldPaymentAsync(string name, bool approve)
    {
        var market = await MarketAsync(Ann, Bob);
        var web = market.Web;
        var channel = await market.OpenAsync(Ann, Bob, new ChannelProposal(100));
        await web.SetAsync(Bob, Ann, new LineChange(ApprovePayments: true));
        await web.CapacityAsync(Ann, Bob, 100);

        var expiry = DateTimeOffset.MinValue;
        var paid = approve ? 30 : 0;
        return new Case(name)
        {
            JustBeforeTheBackup = async () =>
                expiry = (await web.StartPaymentAsync(Ann, Bob, 30, "held")).WaitingUntil!.Value,
            InTheLostTime = async () =>
            {
                var question = (await web.At(Bob).ListApprovalsAsync(web[Bob])).Items.Single();
                await web.At(Bob).ReviewAsync(web[Bob], web.Asset, question.Id, approve);
                Assert.Equal(approve, (await web.FinalAsync(Ann, "held")).Failure is null);
                await web.AssertAtRestAsync();
            },
            WhileItIsAway = () => Wait.Until(() => DateTimeOffset.UtcNow > expiry.AddSeconds(6)),
            Afterwards = async () =>
            {
                Assert.Equal(
                    approve ? PaymentStatus.Settled : PaymentStatus.Failed,
                    (await web.FinalAsync(Ann, "held")).Status
                );
                Assert.Equal(0, (await _chain.Node.StatusAsync(channel.Id!)).Turn);

                await market.CloseAsync(Ann, Bob);
                await market.SettledAsync(Ann, Bob, ChannelStage.Closed);
                await market.AssertGainAsync(Bob, paid);
                Assert.Equal(0, await web.BalanceAsync(Ann));
                await web.AssertAtRestAsync();
            },
        };
    }

    /// <summary>
    /// Both payments cross a line within the hub too, so correcting the line to the peer is not enough.
    /// </summary>
    private async Task<Case> RepeatedPaymentAsync()
    {
        var market = await MarketAsync(Ann, Al, Bob);
        var web = market.Web;
        await web.SetAsync(Al, Ann, new LineChange(100));
        await web.SetAsync(Bob, Al, new LineChange(100));
        await web.CapacityAsync(Ann, Bob, 100);
        return new Case("a payment that is sent again")
        {
            InTheLostTime = async () =>
            {
                Assert.Null((await web.PayAsync(Ann, Bob, 30, "rent")).Failure);
                await web.CapacityAsync(Bob, Ann, 30);
                await market.PayAsync(Bob, Ann, 4);
                await web.AssertAtRestAsync();
            },
            Afterwards = async () =>
            {
                Assert.Null((await web.PayAsync(Ann, Bob, 30, "rent")).Failure);
                await web.AssertAtRestAsync();
                Assert.Equal([-26, 0, 26], await Task.WhenAll(new[] { Ann, Al, Bob }.Select(web.BalanceAsync)));
            },
        };
    }

    /// <summary>With no hub and no guard for a whole period, the old state stands. The audit must say so.</summary>
    private async Task<Case> ExitWithAnOldStateAsync()
    {
        var market = await MarketAsync(Ann, Al);
        var web = market.Web;
        await market.OpenAsync(Ann, Al, new ChannelProposal(100, ChallengeSeconds: Triangle.ShortChallenge));
        var kit = await ExitKit.ExportAsync(North, web[Ann], web[Al], web.Asset);
        await market.PayAsync(Ann, Al, 70);
        return new Case("an old state that nobody answers")
        {
            WhileItIsAway = async () => Assert.Contains("paid 1.00", (await kit.ExitAsync(_chain)).Succeeded().Out),
            Afterwards = async () =>
            {
                await market.SettledAsync(Ann, Al, ChannelStage.Closed);
                var fault = Assert.Single((await North.Operator.AuditAsync(web.Asset)).Assets[0].Faults);
                Assert.Contains("70 base units that a channel did not pay", fault);

                await web.SetAsync(Al, Ann, new LineChange(70));
                await North.AssertAuditPassesAsync(web.Asset);
            },
        };
    }

    private async Task<Case> ExitWithAVoucherAsync()
    {
        var market = await MarketAsync(Ann, Al);
        var web = market.Web;
        await market.OpenAsync(Ann, Al, new ChannelProposal(200, ChallengeSeconds: Triangle.ShortChallenge));
        ExitKit? kit = null;
        return new Case("a voucher with the hub gone")
        {
            JustBeforeTheBackup = async () =>
            {
                await market.PayByVoucherAsync(Ann, Al, capacity: 195, voucher: 190, seconds: 65);
                kit = await ExitKit.ExportAsync(North, web[Al], web[Ann], web.Asset);
            },
            WhileItIsAway = async () => Assert.Contains("paid 1.90", (await kit!.ExitAsync(_chain)).Succeeded().Out),
            Afterwards = async () =>
            {
                await market.SettledAsync(Ann, Al, ChannelStage.Closed);
                Assert.Equal(0, await web.BalanceAsync(Ann));
                await North.AssertAuditPassesAsync(web.Asset);
            },
        };
    }

    private async Task<Market> MarketAsync(params string[] accounts)
    {
        var market = new Market(
            _chain,
            await Web.CreateAsync(_hubs, Interlocked.Increment(ref _markets), []),
            Nitro.NoAddress
        );
        await Task.WhenAll(_hubs.Values.Select(hub => hub.Operator.AddTokenAsync(market.Asset, new NewToken())));
        await Task.WhenAll(accounts.Select(market.AddAsync));
        return market;
    }

    private sealed record Case(string Name)
    {
        public Func<Task>? JustBeforeTheBackup { get; init; }

        public Func<Task>? InTheLostTime { get; init; }

        public Func<Task>? WhileItIsAway { get; init; }

        public Func<Task>? Afterwards { get; init; }
    }
}
