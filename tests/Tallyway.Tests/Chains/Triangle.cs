using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tally.Chains;
using Tallyway.Tests.Federation;

namespace Tallyway.Tests.Chains;

/// <summary>
/// Three real hubs on one chain. a and b are peers. c has little patience, and test peers that misbehave.
/// </summary>
public sealed class Triangle : IAsyncLifetime, IAsyncDisposable
{
    /// <summary>For channels whose challenge period a test waits out.</summary>
    public const int ShortChallenge = 20;

    /// <summary>Of the hub c, in seconds. It is also the time that c has to send a deposit of its own.</summary>
    public const int ShortPatience = 15;

    public const string Holder = "0x000000000000000000000000000000000000c0de";

    private int _webs;

    public TestChain Chain { get; } = new();

    public Dictionary<string, TestHub> Hubs { get; } = [];

    /// <summary>With 6 decimals.</summary>
    public string Token { get; private set; } = "";

    public async Task InitializeAsync()
    {
        await Chain.StartAsync();
        foreach (var name in new[] { "a", "b", "c" })
        {
            Hubs[name] = new TestHub(
                "--name",
                name,
                "--chain-url",
                (name == "b" ? Chain.Provider.Url : Chain.Url).AbsoluteUri
            )
            {
                Settings =
                {
                    ["TALLY_EXPIRY_MARGIN"] = "10",
                    ["TALLY_SNAPSHOT_EVERY"] = "40",
                    ["TALLY_CHANNEL_PATIENCE"] = name == "c" ? $"{ShortPatience}" : "1800",
                },
            };
        }

        await Task.WhenAll(Hubs.Values.Select(hub => hub.InitializeAsync()));
        Token = await Chain.DeployAsync("TestToken", 6, 0);
        await Chain.MintAsync(Token, Holder, 1_000_000);
        await Hubs["a"].Operator.AddPeerAsync(new NewPeer(Hubs["b"].File.PeerUrl));
        await Hubs["b"].Operator.AddPeerAsync(new NewPeer(Hubs["a"].File.PeerUrl));
    }

    public async Task DisposeAsync()
    {
        await Task.WhenAll(Hubs.Values.Select(hub => hub.DisposeAsync()));
        await Chain.DisposeAsync();
    }

    async ValueTask IAsyncDisposable.DisposeAsync() => await DisposeAsync();

    /// <summary>
    /// A new asset with 2 decimals in that token, and accounts whose wallets have ether and 10,000 base units of the
    /// asset.
    /// </summary>
    public async Task<Market> MarketAsync(string token, string accounts, Amount dust = default)
    {
        var hubs = Hubs.Where(hub => accounts.Contains($"@{hub.Key}")).ToDictionary();
        var market = new Market(Chain, await Web.CreateAsync(hubs, Interlocked.Increment(ref _webs), []), token);
        foreach (var hub in hubs.Values)
            await hub.Operator.AddTokenAsync(market.Asset, new NewToken(token, Dust: dust, Holder: Holder));
        await Task.WhenAll(accounts.Split(' ').Select(market.AddAsync));
        return market;
    }
}

/// <summary>One test's accounts, with their wallets and channels.</summary>
public sealed class Market(TestChain chain, Web web, string token)
{
    private readonly Dictionary<string, (Guid Id, string Address, Amount Opening)> _wallets = [];

    public Web Web => web;

    public string Asset => web.Asset;

    public string Token => token;

    public Guid IdOf(string account) => _wallets[account].Id;

    public string AddressOf(string account) => _wallets[account].Address;

    public Amount InToken(long amount) =>
        new(amount * System.Numerics.BigInteger.Pow(10, token == Nitro.NoAddress ? 16 : 4));

    public async Task AddAsync(string account)
    {
        await web.AddAsync(account);
        var created = await web.At(account).GetAccountAsync(web[account]);
        var address = created.Address.ToLowerInvariant();
        await LocalChain.FundAsync(chain.Node, address);
        if (token != Nitro.NoAddress)
            await chain.MintAsync(token, address, InToken(10_000));
        var opening = await chain.BalanceAsync(token, address);
        lock (_wallets)
            _wallets[account] = (created.Id, address, opening);
    }

    /// <summary>The account's deposits then take one transaction, and wait for no approval to be confirmed.</summary>
    public Task ApproveDepositsAsync(string account) => chain.ApproveAsync(token, AddressOf(account));

    /// <summary>What the wallet has gained, in the token's units.</summary>
    public async Task<Balance> GainAsync(string account) =>
        (Balance)await chain.BalanceAsync(token, AddressOf(account)) - _wallets[account].Opening;

    public async Task AssertGainAsync(string account, long gain) =>
        Assert.Equal(gain < 0 ? -InToken(-gain) : InToken(gain), await GainAsync(account));

    public Task<Channel> ChannelAsync(string account, string peer) =>
        web.At(account).GetChannelAsync(web[account], NameOf(peer), Asset);

    public async Task<Channel> UntilAsync(string account, string peer, Func<Channel, bool> holds)
    {
        Channel? channel = null;
        try
        {
            await Wait.Until(async () =>
                (
                    channel = (await web.At(account).ListChannelsAsync(web[account], Asset)).Items.SingleOrDefault(
                        found => found.Peer.Split('@')[0] == NameOf(peer).Split('@')[0]
                    )
                )
                    is not null
                && holds(channel)
            );
        }
        catch (Xunit.Sdk.TrueException)
        {
            Assert.Fail($"Never happened. {channel}");
        }

        return channel!;
    }

    /// <summary>Waits until both sides have nothing left to wait for.</summary>
    public async Task<Channel> SettledAsync(string account, string peer, ChannelStage stage = ChannelStage.Open)
    {
        var channel = await UntilAsync(account, peer, mine => mine.WaitingFor is null && mine.Stage == stage);
        if (_wallets.ContainsKey(peer))
        {
            await UntilAsync(peer, account, theirs =>
                theirs.WaitingFor is null && (theirs.Stage, theirs.Id) == (stage, channel.Id)
            );
        }
        return channel;
    }

    public async Task<Channel> OpenAsync(string account, string peer, ChannelProposal proposal)
    {
        await web.SetAsync(account, peer, new LineChange());
        await web.At(account).ProposeChannelAsync(web[account], web[peer], Asset, proposal);
        await UntilAsync(peer, account, channel => channel.WaitingFor?.Contains("to accept") is true);
        await web.At(peer).AnswerChannelAsync(web[peer], web[account], Asset, accept: true);
        return await SettledAsync(account, peer);
    }

    public Task<Channel> DepositAsync(string account, string peer, Amount amount) =>
        web.At(account).DepositAsync(web[account], NameOf(peer), Asset, new(amount));

    public Task<Channel> WithdrawAsync(string account, string peer, Amount amount) =>
        web.At(account).WithdrawAsync(web[account], NameOf(peer), Asset, new(amount));

    public Task<Channel> CloseAsync(string account, string peer, bool alone = false) =>
        web.At(account).CloseChannelAsync(web[account], NameOf(peer), Asset, alone);

    public async Task PayAsync(string from, string to, Amount amount) =>
        Assert.Null((await web.PayAsync(from, to, amount)).Failure);

    /// <summary>Opens a virtual channel within one hub, and pays one voucher in it.</summary>
    public async Task PayByVoucherAsync(string from, string to, Amount capacity, Amount voucher, int seconds)
    {
        await web.CapacityAsync(from, to, (await web.LineAsync(from, to)).CanSend);
        var opened = await web.At(from).OpenVirtualChannelAsync(web[from], new(web[to], Asset, capacity, seconds));
        await web.At(from).IssueVouchersAsync(web[from], Asset, opened.Id, new([voucher], Deliver: true));
    }

    private string NameOf(string account) => account.Contains("@rogue") ? account : web[account];
}

[CollectionDefinition(nameof(Triangle))]
public sealed class SharedTriangle : ICollectionFixture<Triangle>;
