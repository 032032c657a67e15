namespace Tallyway.Tests.Api;

[Trait("Area", "core")]
[Collection(nameof(EmbeddedHub))]
public class BadInputTests(EmbeddedHub hub)
{
    [Fact]
    public async Task Negative_fractional_and_huge_amounts_are_refused_on_every_call()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        var ann = net["ann"];
        var bob = net["bob"];
        var asset = net.Asset;
        foreach (
            var amount in new[]
            {
                "-1",
                "1.5",
                "1e2",
                "",
                " 1",
                "0x10",
                $"{Amount.Max.BaseUnits + 1}",
                new string('9', 2_000),
            }
        )
        {
            Answer[] answers =
            [
                await net.PostPaymentAsync("ann", "bob", $"\"{amount}\""),
                await hub.SendAsync(
                    "PUT",
                    $"/v1/accounts/{bob}/lines/{ann}/{asset}",
                    $$"""{"creditGranted": "{{amount}}"}"""
                ),
                await hub.SendAsync(
                    "GET",
                    $"/v1/accounts/{ann}/quote?to={bob}&asset={asset}&amount={Uri.EscapeDataString(amount)}"
                ),
                await hub.SendAsync("GET", $"/v1/accounts/{ann}/history?minAmount={Uri.EscapeDataString(amount)}"),
                await hub.SendAsync(
                    "POST",
                    "/v1/payments/batch",
                    $$"""{"asset": "{{asset}}", "payments": [{"from": "{{ann}}", "to": "{{bob}}", "key": "k", "amount": "{{amount}}"}]}"""
                ),
                await hub.SendAsync(
                    "POST",
                    $"/v1/assets/{asset}/import",
                    $$"""{"lines": [{"account": "x", "peer": "y", "creditGranted": "{{amount}}", "creditReceived": "0", "balance": "0"}]}"""
                ),
            ];
            Assert.All(answers, answer =>
                Assert.Equal((amount, 400, ProblemCode.InvalidAmount), (amount, answer.Status, answer.Code))
            );
        }
        Assert.Equal(ProblemCode.InvalidAmount, (await net.PostPaymentAsync("ann", "bob", "\"0\"")).Code);
        Assert.Equal(ProblemCode.InvalidAmount, (await net.PostPaymentAsync("ann", "bob", "1")).Code);
        Assert.Equal(
            (100, 0),
            (
                (int)(await net.LineAsync("bob", "ann")).CreditGranted.BaseUnits,
                (await hub.Operator.ListPaymentsAsync(ann)).Items.Count
            )
        );
    }

    [Theory]
    [InlineData("POST", "ANN/payments", """{"to": "BOB", "asset": "ASSET"}""", 400, "lacks 'amount'")]
    [InlineData(
        "POST",
        "ANN/payments",
        """{"to": null, "asset": "ASSET", "amount": "1"}""",
        400,
        "'to' cannot be null"
    )]
    [InlineData(
        "POST",
        "ANN/payments",
        """{"to": "BOB", "asset": "ASSET", "amount": "1", "amount": "2"}""",
        400,
        "twice"
    )]
    [InlineData(
        "POST",
        "ANN/payments",
        """{"to": "BOB", "asset": "ASSET", "amount": "1", "memo": "\u0000"}""",
        400,
        "control"
    )]
    [InlineData(
        "POST",
        "ANN/payments",
        """{"to": "BOB", "asset": "ASSET", "amount": "1", "memo": "\ud800"}""",
        400,
        "memo"
    )]
    [InlineData("POST", "ANN/payments", """{"to": "ANN", "asset": "ASSET", "amount": "1"}""", 400, "itself")]
    [InlineData(
        "POST",
        "ANN/payments",
        """{"to": "nobody", "asset": "ASSET", "amount": "1"}""",
        404,
        "no account 'nobody'"
    )]
    [InlineData("POST", "ANN/payments", """{"to": "BOB", "asset": "NONE", "amount": "1"}""", 404, "no asset")]
    [InlineData(
        "POST",
        "ANN/payments",
        """{"to": "BOB", "asset": "ASSET", "amount": "1", "memo": "LONG"}""",
        413,
        "at most 16384 bytes"
    )]
    [InlineData("POST", "ANN/payments", "{", 400, "not valid JSON")]
    [InlineData("POST", "ANN/payments", "null", 400, "JSON object")]
    [InlineData("PUT", "BOB/lines/ANN/ASSET", """{"creditGrant": "1"}""", 400, "'creditGrant' is not a field")]
    [InlineData("PUT", "BOB/lines/BOB/ASSET", "{}", 400, "itself")]
    [InlineData("GET", "ANN/capacity?asset=ASSET", null, 400, "'to'")]
    [InlineData("GET", "ANN/lines?limit=1001", null, 400, "'limit'")]
    [InlineData("GET", "ANN/history?since=soon", null, 400, "'since'")]
    [InlineData("GET", "ANN/history?after=x", null, 400, "'after'")]
    [InlineData("GET", "ANN/history?key=%00", null, 400, "key")]
    [InlineData("GET", "ANN/payments/7", null, 400, "'id'")]
    [InlineData("GET", "ANN/nothing", null, 404, "no such route")]
    [InlineData("DELETE", "ANN/payments", null, 405, "GET")]
    public async Task A_bad_request_gets_a_problem_that_names_the_cause(
        string method,
        string path,
        string? body,
        int status,
        string cause
    )
    {
        var net = await hub.NetworkAsync("bob grants ann 100");

        var answer = await hub.SendAsync(method, $"/v1/accounts/{Fill(path)}", Fill(body));

        Assert.Equal(
            (status, "application/problem+json"),
            (answer.Status, answer.Response.Content.Headers.ContentType?.MediaType)
        );
        Assert.Contains(cause, answer["detail"]);
        Assert.NotNull(answer.Code);

        string? Fill(string? text) =>
            text
                ?.Replace("ANN", net["ann"])
                .Replace("BOB", net["bob"])
                .Replace("ASSET", net.Asset)
                .Replace("LONG", new string('x', 20_000));
    }
}
