namespace Tallyway.Gateway.Fronts.Geo;

internal static class GeoRoutes
{
    public static void Map(RouteGroupBuilder v1, WebApplication app)
    {
        var geo = v1.MapGroup("").WithTags("GEO");
        geo.MapPost("/geo/nodes", (GeoLines lines, Caller caller, Api.GeoNode node) => lines.AttachAsync(caller, node))
            .Describe<Api.GeoAttachment>(
                "geo.attach",
                "Find the account of a GEO node. The operator's token also makes it, or gives it addresses."
            );
        geo.MapPost(
                "/accounts/{account}/geo",
                (GeoCommands commands, Caller caller, string account, Api.GeoCommand body) =>
                    commands.RunAsync(caller, account, body.Command)
            )
            .Describe<Api.GeoResult>("geo.run", "Run one line of a GEO node's command pipe.")
            .WithMetadata(new Admission(MaxBodyBytes: 64 * 1024));
        MapHandler(app.MapGroup("/api/v1").WithMetadata(new Admission()).ExcludeFromDescription());
    }

    private static void MapHandler(RouteGroupBuilder api)
    {
        foreach (var nodes in new[] { api.MapGroup("/nodes"), api.MapGroup("/nodes-handlers") })
        {
            nodes.WithMetadata(Admission.Operator);
            nodes.MapPost("", (GeoHandler handler, Caller caller) => handler.CreateNodeAsync(caller));
            nodes.MapDelete("/{uuid}", (GeoHandler handler, Caller caller, string uuid) =>
                handler.DisableNodeAsync(caller, uuid)
            );
        }

        const string line = "/contractors/{uuid}/trust-lines/{equivalent_id?}";
        api.MapGet("/contractors", (GeoHandler handler, Caller caller) => handler.ListContractorsAsync(caller));
        api.MapGet(
            "/contractors/trust-lines/{equivalent_id?}",
            (GeoHandler handler, Caller caller, HandlerParameters given) => handler.ListLinesAsync(caller, given)
        );
        api.MapMethods(
            line,
            [HttpMethods.Post, HttpMethods.Put],
            (GeoHandler handler, Caller caller, string uuid, HandlerParameters given) =>
                handler.SetLineAsync(caller, uuid, given)
        );
        api.MapDelete(line, (GeoHandler handler, Caller caller, string uuid, HandlerParameters given) =>
            handler.SetLineAsync(caller, uuid, given, Amount.Zero)
        );
        api.MapPost(
            "/contractors/{uuid}/transactions",
            (GeoHandler handler, Caller caller, string uuid, HandlerParameters given) =>
                handler.PayAsync(caller, uuid, given)
        );
        api.MapGet(
            "/contractors/{uuid}/transactions/max",
            (GeoHandler handler, Caller caller, string uuid, HandlerParameters given) =>
                handler.MeasureAsync(caller, uuid, given)
        );
    }
}
