namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Each service has a fixed number of slots, each with one queue and one lease, and a partition always lives in the
/// same slot.
/// So a new asset needs no new queue, and a sender never needs to know which replica holds what.
/// </summary>
internal static class Slots
{
    public const int Count = 8;

    public static int Of(Partition partition) => partition.Number % Count;

    public static string QueueOf(Address address) => QueueOf(address.Service, Of(address.Partition));

    public static string QueueOf(Service service, int slot) =>
        $"{Broker.Internal}.{service.ToString().ToLowerInvariant()}.{slot}";
}
