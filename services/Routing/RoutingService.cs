namespace Tallyway.Routing;

/// <summary>Keeps each asset's lines as a graph in memory, and finds paths and capacities in it.</summary>
public static class RoutingService
{
    public static void AddTo(ServiceHost host) => host.AddService(Service.Routing, _ =>
        {
            var hub = host.Settings.HubName;
            var maxHops = host.Settings.Number("TALLY_MAX_HOPS", 6, min: 1, max: Changes.MaxHops);
            return new ServiceDefinition(self => new Routes.Router(self, hub, maxHops))
            {
                UsesHubName = true,
                ResumesPartitions = true,
                ConcurrentQueries = 2,
            };
        });
}
