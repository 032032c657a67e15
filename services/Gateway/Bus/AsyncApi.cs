using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;
using Tallyway.Gateway.Events;

namespace Tallyway.Gateway.Bus;

/// <summary>The AsyncAPI document. It is made from the OpenAPI one, as the commands are made from the routes.</summary>
internal sealed class AsyncApi(BusRoutes busRoutes, [FromKeyedServices("v1")] IOpenApiDocumentProvider openApi)
{
    private JsonObject? _document;

    public async Task<IResult> GetAsync() => Results.Json(_document ??= await DescribeAsync(), RequestJson.Options);

    private static JsonObject Ref(string path) => new() { ["$ref"] = $"#/{path}" };

    private static JsonObject Channel(string? address, string description, JsonObject messages) =>
        new()
        {
            ["address"] = address,
            ["description"] = description,
            ["messages"] = messages,
        };

    private static JsonObject OnExchange(JsonObject channel, string exchange)
    {
        channel["bindings"] = JsonSerializer.SerializeToNode(
            new
            {
                amqp = new
                {
                    @is = "routingKey",
                    exchange = new
                    {
                        name = exchange,
                        type = "topic",
                        durable = true,
                    },
                },
            }
        );
        return channel;
    }

    private static JsonObject Message(string type, JsonNode payload) =>
        new()
        {
            ["name"] = type,
            ["payload"] = payload,
            ["bindings"] = new JsonObject { ["amqp"] = new JsonObject { ["messageType"] = type } },
        };

    /// <summary>The route's body, with its parameters as further fields.</summary>
    private static JsonObject Payload(BusCommand command, JsonNode route, JsonNode schemas)
    {
        var body = (string?)route["requestBody"]?["content"]?["application/json"]?["schema"]?["$ref"];
        var payload = body is null ? [] : schemas[body.Split('/')[^1]]!.DeepClone().AsObject();
        payload["type"] = "object";
        payload["additionalProperties"] = false;
        var fields = payload["properties"] ??= new JsonObject();
        var required = (payload["required"] ??= new JsonArray()).AsArray();
        foreach (
            var parameter in (route["parameters"]?.AsArray() ?? []).Where(parameter =>
                (string?)parameter!["in"] != "header"
            )
        )
        {
            var name = command.FieldOf((string)parameter!["name"]!);
            fields[name] = parameter["schema"]!.DeepClone();
            if ((bool?)parameter["required"] is true)
                required.Add(name);
        }
        return payload;
    }

    private static JsonObject Answer(JsonNode route) =>
        new()
        {
            ["anyOf"] = new JsonArray(
                route["responses"]!.AsObject().First(response => response.Key != "default").Value!["content"]![
                    "application/json"
                ]!["schema"]!.DeepClone(),
                Ref($"components/schemas/{nameof(Api.ApiProblem)}")
            ),
        };

    private async Task<JsonObject> DescribeAsync()
    {
        var http = JsonNode.Parse(
            await (await openApi.GetOpenApiDocumentAsync()).SerializeAsJsonAsync(OpenApiSpecVersion.OpenApi3_1)
        )!;
        var routes = http["paths"]!
            .AsObject()
            .SelectMany(path => path.Value!.AsObject())
            .Select(method => method.Value!)
            .ToLookup(route => (string?)route["operationId"]);
        var schemas = http["components"]!["schemas"]!.DeepClone();
        var commands = new JsonObject();
        var replies = new JsonObject();
        var operations = new JsonObject();
        var channels = new JsonObject
        {
            ["commands"] = OnExchange(
                Channel(
                    "command",
                    "Any routing key will do. The property `type` names the command, "
                        + "and `message_id` is its idempotency key.",
                    commands
                ),
                PublicBus.Commands
            ),
            ["replies"] = Channel(
                null,
                "The queue that a command names in `reply_to`. A reply has the command's `correlation_id`.",
                replies
            ),
        };
        foreach (var (type, busRoute) in busRoutes.ByType)
        {
            var route = routes[type].Single();
            commands[type] = Message(type, Payload(busRoute.Command, route, schemas));
            replies[type] = Message(type, Answer(route));
            operations[type] = new JsonObject
            {
                ["action"] = "receive",
                ["summary"] = route["summary"]!.DeepClone(),
                ["channel"] = Ref("channels/commands"),
                ["messages"] = new JsonArray(Ref($"channels/commands/messages/{type}")),
                ["reply"] = new JsonObject
                {
                    ["channel"] = Ref("channels/replies"),
                    ["messages"] = new JsonArray(Ref($"channels/replies/messages/{type}")),
                },
            };
        }
        foreach (var kind in PublicEvent.All)
        {
            var message = new JsonObject
            {
                [kind.Key] = Message(kind.Key, Ref($"components/schemas/{kind.Body.Name}")),
            };
            channels[kind.Key] = OnExchange(
                Channel(kind.Key, "At least once. A repeat has the same `message_id`.", message),
                PublicBus.Events
            );
            operations[kind.Key] = new JsonObject
            {
                ["action"] = "send",
                ["summary"] = kind.Summary,
                ["channel"] = Ref($"channels/{kind.Key}"),
            };
        }
        return new JsonObject
        {
            ["asyncapi"] = "3.0.0",
            ["info"] = http["info"]!.DeepClone(),
            ["defaultContentType"] = "application/json",
            ["channels"] = channels,
            ["operations"] = operations,
            ["components"] = new JsonObject { ["schemas"] = schemas },
        };
    }
}
