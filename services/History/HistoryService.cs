using Tallyway.History.Recording;
using Tallyway.History.Wallets;

namespace Tallyway.History;

/// <summary>
/// Read models: each account's payments, its statement with a running balance, and its double-entry rows.
/// </summary>
public static class HistoryService
{
    public static void AddTo(ServiceHost host) =>
        host.AddService(
            Service.History,
            _ => new ServiceDefinition(self =>
                self.Partition == Partition.HubWide ? new WalletArchive() : new HistoryProjection(self)
            )
            {
                FixedPartitions = [Partition.HubWide],
                WriteRows = (partition, rows) =>
                    partition == Partition.HubWide ? WalletTables.Write(rows) : Tables.Write(partition, rows),
                GathersFeeds = true,
                ConcurrentQueries = 4,
            },
            Tables.Migration,
            WalletTables.Migration,
            Tables.RefundsAndHolds,
            Tables.ClearingsAndSearch
        );
}
