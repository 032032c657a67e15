using System.Text.Json.Nodes;
using Tallyway.Client;
using Tallyway.Tests.Geo;

namespace Tallyway.Tests.Federation;

[Trait("Area", "federation")]
[Collection(nameof(Diamond))]
public class LineTests(Diamond diamond)
{
    private TestHub A => diamond.Hubs["a"];

    [Fact]
    public async Task A_line_needs_a_peer_an_account_there_and_the_same_asset()
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 1", "cy@c grants bob@b 1");
        await web.CapacityAsync("ann@a", "cy@c", 1);
        await A.Operator.CreateAssetAsync(new Asset("ODD", 2));
        await diamond.Hubs["b"].Operator.CreateAssetAsync(new Asset("ODD", 3));

        Assert.Equal(ProblemCode.AssetMismatch, await RefusalAsync(web["bob@b"], "ODD"));
        Assert.Equal(ProblemCode.AccountNotFound, await RefusalAsync("nobody@b", web.Asset));
        Assert.Equal(ProblemCode.AccountNotFound, await RefusalAsync("ann@nowhere", web.Asset));
        Assert.Equal(ProblemCode.InvalidRequest, await RefusalAsync(web["cy@c"], web.Asset));
        Assert.Equal(404, (await A.SendAsync("GET", $"/v1/accounts/{web["bob@b"]}/lines")).Status);
        Assert.Contains(
            "TLS",
            (await A.SendAsync("POST", "/v1/peers", """{"url": "ws://hub.invalid/peer"}"""))["detail"]
        );

        async Task<string?> RefusalAsync(string peer, string asset) =>
            (
                await A.SendAsync(
                    "PUT",
                    $"/v1/accounts/{web["ann@a"]}/lines/{peer}/{asset}",
                    """{"creditGranted": "1"}"""
                )
            ).Code;
    }

    [Fact]
    public async Task A_cut_of_credit_holds_at_once_and_messages_wait_for_the_link()
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 100");
        diamond.Row.Cut();

        var line = await web.SetAsync("bob@b", "ann@a", new LineChange(10));
        await web.At("bob@b").SendMessageAsync(web["bob@b"], web["ann@a"], web.Asset, "Less <b>credit</b>");
        Assert.Equal((SigningStatus.Pending, (Amount)10), (line.Signing!.Status, line.CanReceive));
        diamond.Row.Mend();

        await web.AssertAtRestAsync();
        var message = Assert.Single((await A.Operator.ListMessagesAsync(web["ann@a"])).Items);
        Assert.Equal((web["bob@b"], "Less <b>credit</b>"), (message.From, message.Text));
        Assert.Equal(10, (await web.LineAsync("ann@a", "bob@b")).CanSend);
    }

    [Theory]
    [InlineData("bob@b")]
    [InlineData("al@a")]
    public async Task A_statement_verifies_offline_until_it_is_altered(string peer)
    {
        var web = await diamond.WebAsync($"{peer} grants ann@a 1000");
        await A.Operator.SetContactAsync(web["ann@a"], "Friend", web[peer]);
        (await A.TallyAsync("pay", web["ann@a"], "contact:friend", "2.50", "--asset", web.Asset)).Succeeded();
        await web.AssertAtRestAsync();

        var text = (await A.TallyAsync("line", "statement", web["ann@a"], web[peer], "--asset", web.Asset))
            .Succeeded()
            .Out;

        Assert.Contains($"{web["ann@a"]} owes {web[peer]} 2.50", (await VerifyAsync(text)).Succeeded().Out);
        Assert.Contains("altered", (await VerifyAsync(text.Replace("250\"", "251\""))).Error);
        Assert.Contains("altered", (await VerifyAsync(text.Replace(web.Asset, "GOLD"))).Error);

        Task<Ran> VerifyAsync(string json) =>
            Programs.RunAsync([.. Programs.Tally, "verify", A.Write("statement.json", json)], folder: A.Folder);
    }

    [Fact]
    public async Task A_key_moves_between_hubs_in_a_keystore_and_signs_there()
    {
        var web = await diamond.WebAsync("al@a grants ann@a 1");
        var (address, file) = await A.Operator.ExportKeystoreAsync(web["ann@a"], "correct horse battery");
        var b = diamond.Hubs["b"].Operator;
        var name = web["moved@b"].Split('@')[0];
        var costly = JsonNode.Parse(file)!;
        costly["crypto"]!["kdfparams"]!["n"] = 1 << 30;

        Assert.Contains("password", await RefusalAsync(file, "wrong"));
        Assert.Contains("too long", await RefusalAsync(costly.ToJsonString(), ""));
        Assert.Contains("not an Ethereum keystore", await RefusalAsync("[]", ""));
        Assert.Equal(
            address,
            (await b.ImportKeystoreAsync(new KeystoreImport(name, file, "correct horse battery"))).Address
        );

        await web.SetAsync("moved@b", "al@a", new LineChange(5));
        var statement = await b.GetStatementAsync(name, web["al@a"], web.Asset);
        Assert.True(
            statement.IsGenuine() && statement.Line.Second.Address.Equals(address, StringComparison.OrdinalIgnoreCase)
        );

        async Task<string> RefusalAsync(string keystore, string password) =>
            (
                await Assert.ThrowsAsync<TallyException>(() =>
                    b.ImportKeystoreAsync(new KeystoreImport(name, keystore, password))
                )
            ).Message;
    }

    [Fact]
    public async Task Geo_nodes_on_three_hubs_find_each_other_by_address()
    {
        await diamond.WebAsync();
        await using var geo = new GeoSite(A);
        await geo.StartAsync("A");
        await geo.StartAsync("B", diamond.Hubs["b"]);
        await geo.StartAsync("C", diamond.Hubs["c"]);
        foreach (var hub in diamond.Hubs.Values)
        {
            await Wait.Until(async () =>
                await hub.SqlAsync("select count(*) from accounting.mt_events where type = 'geo.addresses_learnt'")
                    is >= 2L
            );
        }

        await geo.TrustAsync("BA100", "CB90");

        await Wait.Until(async () =>
            await geo.AskAsync('A', "GET:contractors/transactions/max/fully 1 12 @C 1") == "200 1 12 @C 90"
        );
        await geo.ExpectAsync(
            """
            A CREATE:contractors/transactions 1 12 @C 40 1 => 201 *
            C GET:history/payments 0 9 null null null null null 1 => 200 1 * * 1 @A incoming 40 40
            A GET:contractors/trust-lines 0 9 1 => 200 1 0 1 @B 2 1 1 100 0 -40
            """
        );
        diamond.Row.Cut();
        await geo.ExpectAsync(
            """
            A CREATE:contractors/transactions 1 12 @C 1 1 => 444
            A DELETE:contractors/incoming-trust-line 0 1 => 200
            A GET:contractors/trust-lines/one/id 0 1 => 200 0 3 1 1 0 0 -40
            """
        );
    }
}
