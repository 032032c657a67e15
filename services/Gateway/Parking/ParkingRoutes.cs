namespace Tallyway.Gateway.Parking;

internal static class ParkingRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var parked = v1.MapGroup("/parked").WithTags("Parked commands").WithMetadata(Admission.Operator);
        parked
            .MapGet("", (ParkedCommandStore lot, [AsParameters] Paging paging) => lot.ListAsync(paging))
            .Describe<Api.Page<Api.ParkedCommand>>("parked.list", "List the parked bus commands, oldest first.");
        parked
            .MapPost("/{id}/retry", (ParkedCommandStore lot, long id) => lot.RetryAsync(id))
            .Describe<Api.ParkedCommand>("parked.retry", "Put a parked command back on the bus.");
        parked
            .MapDelete("/{id}", (ParkedCommandStore lot, long id) => lot.DiscardAsync(id))
            .Describe<Api.ParkedCommand>("parked.discard", "Delete a parked command without carrying it out.");
    }
}
