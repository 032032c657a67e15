using Tallyway.Client;

namespace Tallyway.Tests.Api;

[Trait("Area", "core")]
[Collection(nameof(EmbeddedHub))]
public class AccessTests(EmbeddedHub hub)
{
    [Fact]
    public async Task Every_route_in_the_description_needs_a_token_and_keeps_an_account_to_its_own()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        var invoice = await hub.Operator.IssueInvoiceAsync(net["ann"], new NewInvoice(net.Asset, 1));
        var document = await hub.SendAsync("GET", "/openapi/v1.json", token: "");
        var operations = (
            from path in document.Json.GetProperty("paths").EnumerateObject()
            where path.Name.StartsWith("/v1", StringComparison.Ordinal) && !path.Name.Contains("/logins")
            from method in path.Value.EnumerateObject()
            select (
                Path: path.Name,
                Method: method.Name.ToUpperInvariant(),
                ForOperator: method.Value.TryGetProperty("description", out _)
            )
        ).ToList();
        Assert.True(operations.Count >= 27, $"{operations.Count} operations");

        foreach (var (path, method, forOperator) in operations)
        {
            var url =
                path.Replace("{alias}", "x")
                    .Replace("{address}", "x")
                    .Replace("{hub}", "x")
                    .Replace("{gives}", "x")
                    .Replace("{channel}", "x")
                    .Replace("{account}", net["bob"])
                    .Replace("{peer}", net["ann"])
                    .Replace("{asset}", net.Asset)
                    .Replace("{id}", path.Contains("parked") ? "1" : $"{Guid.Empty}")
                + $"?to={net["ann"]}&asset={net.Asset}&amount=1";
            var body = method switch
            {
                "POST" when path.EndsWith("/wallet/payments", StringComparison.Ordinal) =>
                    $$"""{"signature": "", "permit": {"hub": "", "to": "x", "asset": "{{net.Asset}}", "amount": "1", "maxFee": "0", "memo": "", "key": "k", "expiresAt": 1} }""",
                "POST" when path.EndsWith("/states", StringComparison.Ordinal) => """{"step": "close"}""",
                "POST" when path.EndsWith("/payments", StringComparison.Ordinal) =>
                    $$"""{"to": "{{net["ann"]}}", "asset": "{{net.Asset}}", "amount": "1"}""",
                "POST" when path.EndsWith("/payments/all", StringComparison.Ordinal) =>
                    $$"""{"to": "{{net["ann"]}}", "asset": "{{net.Asset}}"}""",
                "POST" when path.EndsWith("/any-amount", StringComparison.Ordinal) =>
                    $$"""{"asset": "{{net.Asset}}"}""",
                "POST" when path.EndsWith("/settle", StringComparison.Ordinal) =>
                    $$"""{"secret": "{{new string('0', 64)}}"}""",
                "POST" when path.EndsWith("/virtual-channels", StringComparison.Ordinal) =>
                    $$"""{"to": "{{net["ann"]}}", "asset": "{{net.Asset}}", "amount": "1"}""",
                "POST" when path.EndsWith("/rebalances", StringComparison.Ordinal) =>
                    $$"""{"out": "x", "in": "y", "asset": "{{net.Asset}}", "amount": "1"}""",
                "POST" when path.EndsWith("/swaps", StringComparison.Ordinal) =>
                    $$"""{"asset": "{{net.Asset}}", "maxSend": "1"}""",
                "POST" when path.EndsWith("/apps", StringComparison.Ordinal) =>
                    $$"""{"asset": "{{net.Asset}}", "contract": "x", "participants": []}""",
                "POST" when path.EndsWith("/calls", StringComparison.Ordinal) => """{"data": "0x"}""",
                "POST" when path.EndsWith("}/{id}/vouchers", StringComparison.Ordinal) => """{"amounts": ["1"]}""",
                "POST" when path.EndsWith("/vouchers", StringComparison.Ordinal) =>
                    $$"""{"vouchers": ["{{net.Asset}}:{{Guid.Empty}}:1:0x{{new string('0', 130)}}"]}""",
                "PUT" when path.Contains("/offers/") => """{"give": "1", "take": "1", "size": "1"}""",
                "POST" when path.EndsWith("/geo", StringComparison.Ordinal) => """{"command": ""}""",
                "POST" when path.EndsWith("/invoices", StringComparison.Ordinal) =>
                    $$"""{"asset": "{{net.Asset}}", "amount": "1"}""",
                "POST" when path.EndsWith("/invoice-payments", StringComparison.Ordinal) =>
                    $$"""{"invoice": "{{invoice.Text}}"}""",
                "POST" when path.EndsWith("/messages", StringComparison.Ordinal) => """{"text": "Hello"}""",
                "POST" when path.EndsWith("/keystore", StringComparison.Ordinal) =>
                    """{"password": "long enough for it"}""",
                "POST" when path.Contains("/approvals/") => """{"approve": true}""",
                "POST" when path.Split('/')[^1] is "deposit" or "request" or "withdraw" => """{"amount": "1"}""",
                "PUT" when path.Contains("/contacts/") => $$"""{"target": "{{net["ann"]}}"}""",
                _ => method == "GET" ? null : "{}",
            };

            body = path.EndsWith(".csv", StringComparison.Ordinal) ? null : body;
            Assert.Equal((path, 401), (path, (await hub.SendAsync(method, url, body, token: "")).Status));
            Assert.Equal((path, 401), (path, (await hub.SendAsync(method, url, body, token: "tly_wrong")).Status));
            if (forOperator || path.Contains("{account}"))
                Assert.Equal((path, 403), (path, (await hub.SendAsync(method, url, body, net.TokenOf("ann"))).Status));
        }
    }

    [Fact]
    public async Task The_picture_of_the_network_has_only_an_accounts_own_lines()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "cy grants bob 100");
        using var ann = new TallyClient(hub.Url, net.TokenOf("ann"));

        Assert.Equal([net["bob"]], (await ann.GetNetworkAsync(net.Asset)).Lines.Select(line => line.Peer));
        Assert.Equal(
            ProblemCode.Forbidden,
            (await Assert.ThrowsAsync<TallyException>(() => ann.GetNetworkAsync(net.Asset, net["bob"]))).Problem.Code
        );
        Assert.Equal(
            (net["bob"], 1, 2),
            await hub.Operator.GetNetworkAsync(net.Asset, limit: 1) is var (centre, lines, total)
                ? (centre, lines.Count, total)
                : default
        );
    }

    [Fact]
    public async Task A_batch_cannot_spend_from_another_account()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "ann grants bob 100");
        using var ann = new TallyClient(hub.Url, net.TokenOf("ann"));

        var batch = await ann.PayBatchAsync(
            new PaymentBatch(
                net.Asset,
                [
                    new(net["bob"], net["ann"], 9, "a"),
                    new(net["ann"], net["bob"], 2, "b"),
                    new(net["ann"], "nobody", 2, "c"),
                ]
            )
        );

        Assert.Equal(
            [ProblemCode.Forbidden, null, ProblemCode.AccountNotFound],
            batch.Results.Select(result => result.Problem?.Code)
        );
        Assert.Equal(-2, await net.BalanceAsync("ann"));
    }

    [Fact]
    public async Task A_rotated_token_stops_at_once_and_no_token_is_stored()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        using var ann = new TallyClient(hub.Url, net.TokenOf("ann"));

        var token = (await ann.RotateTokenAsync(net["ann"])).Token!;

        Assert.Equal(401, (await hub.SendAsync("GET", "/v1/hub", token: net.TokenOf("ann"))).Status);
        Assert.Equal(net["ann"], (await hub.SendAsync("GET", "/v1/hub", token: token))["account"]);
        Assert.Equal(
            0L,
            await hub.SqlAsync(
                """
                select (select count(*) from accounting.mt_events where data::text like '%tly\_%')
                     + (select count(*) from accounting.receipts where encode(answer, 'escape') like '%tly\_%')
                """
            )
        );
        Assert.DoesNotContain("tly_", hub.Printed);
    }

    [Fact]
    public async Task A_disabled_account_cannot_sign_in_pay_be_paid_or_forward_until_it_is_enabled()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "cy grants bob 100");

        Assert.True((await hub.Operator.DisableAccountAsync(net["bob"])).Disabled);

        Assert.Equal(ProblemCode.NoRoute, (await net.PayAsync("ann", "cy", 1)).Failure?.Code);
        Assert.Equal(ProblemCode.AccountDisabled, (await net.PayAsync("ann", "bob", 1)).Failure?.Code);
        Assert.Equal(ProblemCode.AccountDisabled, (await net.PayAsync("bob", "cy", 1)).Failure?.Code);
        Assert.Equal(401, (await hub.SendAsync("GET", "/v1/hub", token: net.TokenOf("bob"))).Status);
        Assert.True((await hub.Operator.GetAccountAsync(net["bob"])).Disabled);
        await hub.Operator.EnableAccountAsync(net["bob"]);
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("ann", "cy", 1)).Status);
    }

    [Fact]
    public async Task An_account_answers_to_its_name_in_any_case_its_id_and_its_address()
    {
        var net = await hub.NetworkAsync();
        var ann = await net.AccountAsync("ann");

        foreach (
            var reference in new[]
            {
                ann.Name.ToUpperInvariant(),
                $"{ann.Name}@hub",
                $"{ann.Id}",
                ann.Address.ToLowerInvariant(),
            }
        )
        {
            Assert.Equal(ann.Name, (await hub.SendAsync("GET", $"/v1/accounts/{reference}", token: ann.Token))["name"]);
        }
        Assert.Equal(
            ProblemCode.AccountExists,
            (await hub.SendAsync("POST", "/v1/accounts", $$"""{"name": "{{ann.Name.ToUpperInvariant()}}"}""")).Code
        );
        Assert.Equal(400, (await hub.SendAsync("POST", "/v1/accounts", $$"""{"name": "{{ann.Address}}"}""")).Status);
    }
}
