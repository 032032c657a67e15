using Nethereum.KeyStore;
using Tallyway.Client;
using Tallyway.Protocol;

namespace Tallyway.Tests.Compatibility.Recording;

/// <summary>Fills two new hubs with some of everything, and notes what to ask about it later.</summary>
/// <param name="north">Its commands are repeated after an upgrade. Those of <c>hubs.North.Operator</c> are not.</param>
internal sealed class Sample(SampleHubs hubs, TallyClient north)
{
    private const int LongestInvoice = 366 * 86_400;

    public List<Request> Questions { get; } = [];

    public string Invoice { get; private set; } = "";

    public string App { get; private set; } = "";

    private TallyClient South => hubs.South.Operator;

    public async Task FillAsync(string paidFile)
    {
        await AddAccountsAsync();
        await AddCreditAsync();
        await PayFileAsync(paidFile);
        await AddInvoicesAsync();
        await AddSwapAsync();
        await AddChannelAsync();
        await AddAppAsync();
        await AddWalletAsync();
        await AddPeerAsync();

        // These run out within a minute, and must still be open when the hubs stop.
        await AddPendingPaymentAsync();
        await AddVirtualChannelAsync();
    }

    private async Task AddAccountsAsync()
    {
        await north.CreateAssetAsync(new Asset("USD", Decimals: 2, AutoClear: false));
        await north.CreateAssetAsync(new Asset("EUR", Decimals: 2));
        await north.CreateAssetAsync(new Asset("ETH", Decimals: 9));
        await north.AddTokenAsync("ETH", new NewToken());
        foreach (var name in new[] { "cy", "dan", "shop", "house", "vera", "max", "zoe" })
            await north.CreateAccountAsync(name);
        var ann = await north.CreateAccountAsync("ann");
        await north.SetContactAsync("ann", "grocer", "shop");

        var secret = Hex.Keccak("an imported key for tests"u8.ToArray());
        var keystore = new KeyStorePbkdf2Service().EncryptAndGenerateKeyStoreAsJson(
            SampleHubs.KeystorePassword,
            secret,
            Signatures.AddressOf(secret)
        );
        await hubs.North.Operator.ImportKeystoreAsync(new("imported", keystore, SampleHubs.KeystorePassword));

        Ask("/v1/hub", "/v1/chains", "/v1/assets", "/v1/assets/ETH/tokens", "/v1/accounts");
        AskAbout("ann", "contacts");
        Questions.Add(new Request("GET", "/v1/accounts/ann/balances", Token: ann.Token));
    }

    private async Task AddCreditAsync()
    {
        await north.SetLineAsync("cy", "ann", "USD", new LineChange(10_000));
        await north.SetLineAsync("shop", "ann", "USD", new LineChange(2_000));
        await north.SetLineAsync("shop", "cy", "USD", new LineChange(10_000));
        await north.SetLineAsync("cy", "shop", "USD", new LineChange(FlatFee: 3, FeePerMillion: 1_000));
        await north.SendMessageAsync("ann", "cy", "USD", "Thanks");
        await PayAsync("ann", new NewPayment("shop", "USD", 2_500, Memo: "Over two paths"));
        Assert.NotNull((await north.PayAsync("ann", new NewPayment("shop", "USD", 1_000_000))).Failure);

        await north.ImportAsync("USD", new LineImport([new ImportedLine("dan", "ann", 500, 400, -125)]));
        await north.DisableAccountAsync("dan");

        foreach (var account in new[] { "ann", "cy", "dan", "shop" })
            AskAbout(account, "lines", "balances", "payments", "history", "entries");
        AskAbout("ann", "messages", "history.csv", "capacity?to=shop&asset=USD", "capacity?to=dan&asset=USD");
        AskAbout("ann", "quote?to=shop&asset=USD&amount=1000");
    }

    private async Task PayFileAsync(string file)
    {
        string[] rows = ["from,to,amount,memo,key", "ann,cy,1.50,Rent,", "ann,cy,1.50,Rent,", "cy,shop,2,,row-3"];
        await File.WriteAllLinesAsync(file, rows);
        var paid = await hubs.North.TallyAsync("pay", "--file", file, "--asset", "USD", "--json");
        Assert.Equal(3, paid.Succeeded().Json.GetProperty("settled").GetInt32());
    }

    private async Task AddInvoicesAsync()
    {
        var paid = await north.IssueInvoiceAsync("cy", new NewInvoice("USD", 120, "Paid"));
        await north.SettleAsync("ann", await north.PayInvoiceAsync("ann", new InvoicePayment(paid.Text)));
        Invoice = (await north.IssueInvoiceAsync("shop", new NewInvoice("USD", 340, "Open", LongestInvoice))).Text;
        AskAbout("cy", "invoices");
    }

    private async Task AddSwapAsync()
    {
        await north.SetLineAsync("ann", "cy", "EUR", new LineChange(1_000));
        await north.SetOfferAsync("cy", "USD", "EUR", new OfferTerms(Give: 10, Take: 11, Size: 500));
        await north.SettleAsync("ann", await north.SwapAsync("ann", new NewSwap("USD", 200, "EUR", 100)));
        Ask("/v1/assets/USD/offers");
    }

    private async Task AddChannelAsync()
    {
        (await hubs.North.TallyAsync("chain", "faucet", "ann")).Succeeded();
        (await hubs.North.TallyAsync("chain", "faucet", "cy")).Succeeded();
        await north.SetChannelPolicyAsync("cy", "ETH", new ChannelPolicy(Accept: true, MaxCollateral: 1_000));
        await north.SetLineAsync("ann", "cy", "ETH", new LineChange());
        await north.ProposeChannelAsync("ann", "cy", "ETH", new ChannelProposal(Deposit: 300, PeerDeposit: 200));
        await Wait.Until(async () =>
            await north.GetChannelAsync("ann", "cy", "ETH") is { Stage: ChannelStage.Open, WaitingFor: null }
        );
        await PayAsync("ann", new NewPayment("cy", "ETH", 120));
        AskAbout("ann", "channels", "lines/cy/ETH/statement");
        AskAbout("cy", "channel-policies/ETH");
    }

    private async Task AddAppAsync()
    {
        var terms = new NewApp("ETH", Contracts.ConsensusApp.Address, [new("ann", 30), new("cy", 20)], "0x00");
        App = (await north.CreateAppAsync("ann", terms)).Id;
        await north.AcceptAppAsync("cy", "ETH", App);
        await Wait.Until(async () => (await north.GetAppAsync("ann", "ETH", App)).Stage == AppStage.Open);

        var move = new AppCall("0x01", [25, 25], ByAgreement: true);
        await north.CallAppAsync("ann", "ETH", App, move);
        await north.CallAppAsync("cy", "ETH", App, move);
        AskAbout("ann", "apps", $"apps/ETH/{App}/states", $"apps/ETH/{App}/proof");
    }

    private async Task AddWalletAsync()
    {
        var address = SampleWallet.Address;
        var hubKey = (await north.GetHubAsync()).Key;
        using var wallet = await Wallet.LogInAsync(hubs.North.Url, hubKey, address, SampleWallet.SignAsync, _ =>
            Task.CompletedTask
        );
        (await hubs.North.TallyAsync("chain", "faucet", address)).Succeeded();
        var kit = await wallet.OpenAsync("ETH");
        await kit.DepositAsync(new Uri(hubs.North.File.ChainUrl!), 1_000, SampleWallet.SignAsync);
        await Wait.Until(async () => (await wallet.GetFundsAsync("ETH")).Collateral == 1_000);
        await wallet.SpendAsync("ETH", 400);
        await north.SetLineAsync("shop", "house", "ETH", new LineChange(10_000));
        await north.SettleAsync(address, await SampleWallet.PayAsync(north, "shop", 150, key: "before the upgrade"));

        // The wallet's own login lasts a day, which would change the list of its keys.
        await wallet.Hub.RevokeSessionKeyAsync(address, address);
        var policy = new LoginPolicy(
            Application: "chess",
            Challenge: "",
            Scope: "transfer",
            address,
            SampleWallet.SessionKey,
            SampleWallet.FarFuture,
            [new PolicyAllowance("ETH", "0.0000001")]
        );
        var login = await Wallet.DelegateAsync(hubs.North.Url, policy, SampleWallet.SignAsync);
        await north.RegisterApplicationAsync("chess", new ApplicationTerms(address));
        await north.LimitActionAsync("transfer", new LimitTerms(Count: 100));

        Ask("/v1/applications", "/v1/action-limits");
        foreach (var subject in new[] { "wallet/funds", "wallet/session-keys", "payments" })
            Questions.Add(new Request("GET", $"/v1/accounts/{address}/{subject}", Token: login.Token));
    }

    private async Task AddPeerAsync()
    {
        await South.CreateAssetAsync(new Asset("USD", Decimals: 2));
        await South.CreateAccountAsync("bob");
        await South.AddPeerAsync(new NewPeer(hubs.PeerUrls["north"]));
        await hubs.North.Operator.AddPeerAsync(new NewPeer(hubs.PeerUrls["south"]));
        await Wait.Until(async () => (await north.ListPeersAsync()).Items.Single().Connected);

        await South.SetLineAsync("bob", "ann@north", "USD", new LineChange(5_000));
        await north.SetLineAsync("ann", "bob@south", "USD", new LineChange(1_000));
        await PayAsync("ann", new NewPayment("bob@south", "USD", 700, Memo: "To another hub"));
        await South.SettleAsync("bob", await South.PayAsync("bob", new NewPayment("ann@north", "USD", 50)));
        AskAbout("ann", "lines/bob@south/USD/statement");
    }

    /// <summary>No chain decides this lock, so it stays for as long as south is away.</summary>
    private async Task AddPendingPaymentAsync()
    {
        await South.SetLineAsync("bob", "ann@north", "USD", new LineChange(ApprovePayments: true));
        var payment = await north.PayAsync("ann", new NewPayment("bob@south", "USD", 300, Memo: "Never approved"));
        await Wait.Until(async () => (await South.ListApprovalsAsync("bob")).Items.Count == 1);
        Ask("/v1/assets/USD/locks");
        AskAbout("ann", $"payments/{payment.Id}");
    }

    /// <summary>A hub that starts after the deadline closes it at its voucher, and forgets it a day later.</summary>
    private async Task AddVirtualChannelAsync()
    {
        await north.SetLineAsync("max", "vera", "EUR", new LineChange(100));
        await north.SetLineAsync("zoe", "max", "EUR", new LineChange(100));
        var channel = await north.OpenVirtualChannelAsync("vera", new NewVirtualChannel("zoe", "EUR", 60, 45));
        await north.IssueVouchersAsync("vera", "EUR", channel.Id, new NewVouchers([10, 15]));
        AskAbout("max", "lines");
    }

    private async Task PayAsync(string payer, NewPayment payment) =>
        await north.SettleAsync(payer, await north.PayAsync(payer, payment));

    private void Ask(params IEnumerable<string> paths) =>
        Questions.AddRange(paths.Select(path => new Request("GET", path)));

    private void AskAbout(string account, params string[] subjects) =>
        Ask(subjects.Select(subject => $"/v1/accounts/{account}/{subject}"));
}
