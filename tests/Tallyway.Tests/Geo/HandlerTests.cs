using System.Text.Json;

namespace Tallyway.Tests.Geo;

[Trait("Area", "geo")]
[Collection(nameof(EmbeddedHub))]
public class HandlerTests(EmbeddedHub hub)
{
    [Fact]
    public async Task Nodes_are_created_trust_and_pay_each_other_and_are_disabled()
    {
        var ann = await CreateAsync("/api/v1/nodes/");
        var bob = await CreateAsync("/api/v1/nodes-handlers");
        Assert.Equal("""{"data":{"count":0,"uuids":[]}}""", (await As(ann, "GET", "/")).Text);

        Assert.Equal(200, (await As(bob, "POST", $"/{ann.Uuid}/trust-lines/77?amount=500")).Status);
        Assert.Equal(200, (await As(bob, "PUT", $"/{ann.Uuid}/trust-lines/", """{"amount": "2000"}""")).Status);
        var paid = await As(ann, "POST", $"/{bob.Uuid}/transactions/?amount=500&purpose=Rent&Equivalent=77");

        Assert.Equal(201, paid.Status);
        Assert.Equal(
            "Rent",
            (await hub.Operator.GetPaymentAsync(bob.Uuid, Data(paid).GetProperty("transaction_uuid").GetGuid())).Memo
        );
        Assert.Equal(
            """{"data":{"max_amount":"1500"}}""",
            (await As(ann, "GET", $"/{bob.Uuid}/transactions/max/")).Text
        );
        Assert.Equal($$$"""{"data":{"count":1,"uuids":["{{{ann.Uuid}}}"]}}""", (await As(bob, "GET", "")).Text);
        Assert.Equal(200, (await As(bob, "DELETE", $"/{ann.Uuid}/trust-lines")).Status);
        Assert.Equal(
            $$$"""{"data":{"count":1,"trust_lines":[{"uuid":"{{{ann.Uuid}}}","incoming_trust_amount":"0","outgoing_trust_amount":"0","balance":"500"}]}}""",
            (await As(bob, "GET", "/trust-lines/")).Text
        );
        Assert.Equal(201, (await As(bob, "POST", $"/{ann.Uuid}/transactions?amount=500")).Status);
        Assert.Equal(0, Data(await As(bob, "GET", "/trust-lines")).GetProperty("count").GetInt32());

        Assert.Equal(200, (await hub.SendAsync("DELETE", $"/api/v1/nodes-handlers/{ann.Uuid}/")).Status);
        Assert.Equal(412, (await hub.SendAsync("DELETE", $"/api/v1/nodes/{ann.Uuid}")).Status);
        Assert.Equal(404, (await hub.SendAsync("DELETE", $"/api/v1/nodes/{Guid.NewGuid()}")).Status);
        Assert.Equal(503, (await As(bob, "PUT", $"/{ann.Uuid}/trust-lines?amount=1")).Status);
    }

    [Fact]
    public async Task It_needs_the_right_token_and_guesses_nothing()
    {
        var ann = await CreateAsync("/api/v1/nodes");
        var bob = await CreateAsync("/api/v1/nodes");
        await As(bob, "POST", $"/{ann.Uuid}/trust-lines/77?amount=5");
        await As(bob, "POST", $"/{ann.Uuid}/trust-lines/78?amount=5");

        Assert.Equal(401, (await hub.SendAsync("GET", "/api/v1/contractors", token: "")).Status);
        Assert.Equal(403, (await hub.SendAsync("GET", "/api/v1/contractors")).Status);
        Assert.Equal(403, (await hub.SendAsync("DELETE", $"/api/v1/nodes/{bob.Uuid}", token: ann.Token)).Status);
        Assert.Equal(404, (await As(ann, "POST", $"/{Guid.NewGuid()}/trust-lines/77?amount=5")).Status);
        Assert.Contains("several equivalents", (await As(ann, "POST", $"/{bob.Uuid}/transactions?amount=1"))["detail"]);
        Assert.Contains(
            "'amount'",
            (await As(ann, "POST", $"/{bob.Uuid}/transactions?amount=1&equivalent=77", """{"amount": 2}"""))["detail"]
        );
        Assert.Equal(
            ProblemCode.InvalidAmount,
            (await As(ann, "POST", $"/{bob.Uuid}/transactions?amount=-1&equivalent=77")).Code
        );
    }

    private static JsonElement Data(Answer answer) => answer.Json.GetProperty("data");

    private Task<Answer> As((string Uuid, string Token) node, string method, string path, string? body = null) =>
        hub.SendAsync(method, $"/api/v1/contractors{path}", body, node.Token);

    private async Task<(string Uuid, string Token)> CreateAsync(string path)
    {
        var created = await hub.SendAsync("POST", path);
        Assert.Equal(201, created.Status);
        return (Data(created).GetProperty("uuid").GetString()!, Data(created).GetProperty("token").GetString()!);
    }
}
