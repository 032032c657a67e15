namespace Tallyway.Gateway.Hub;

internal static class HubRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var hub = v1.MapGroup("").WithTags("Hub");
        hub.MapGet("/hub", (GatewaySettings settings, Caller caller) =>
                Outcome.Ok(
                    new Api.HubInfo(
                        settings.HubName,
                        ServiceHost.Version,
                        caller.Account?.Name,
                        settings.Keys.PublicKey,
                        settings.TraceUrl
                    )
                )
            )
            .Describe<Api.HubInfo>("hub.get", "Say which hub this is, and whose token was presented.");
        hub.MapGet("/status", (StatusOperations status) => status.GetAsync())
            .Describe<Api.HubStatus>(
                "hub.status",
                "Show the last minute's payments, and each service's health and lag."
            )
            .WithMetadata(Admission.Operator);
        hub.MapGet("/slots", (StatusOperations status) => status.ListSlotsAsync())
            .Describe<Api.Page<Api.Slot>>("slot.list", "List each service's slots, with the replica that holds it.")
            .WithMetadata(Admission.Operator);
        hub.MapGet("/disputes", (StatusOperations status) => status.ListDisputesAsync())
            .Describe<Api.Page<Api.Dispute>>(
                "dispute.list",
                "List the channels that are being settled through a chain, the most urgent first."
            )
            .WithMetadata(Admission.Operator);
        hub.MapPost("/audit", (AuditOperation audit, string? asset) => audit.RunAsync(asset is "" ? null : asset))
            .Describe<Api.Audit>(
                "hub.audit",
                "Rebuild every balance from the journal, and compare it with the live state and the read models."
            )
            .WithMetadata(Admission.Operator);
    }
}
