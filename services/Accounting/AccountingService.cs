using Tallyway.Accounting.Accounts;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting;

/// <summary>Owns accounts, assets and lines. It is the only place where a balance changes.</summary>
public static class AccountingService
{
    public static void AddTo(ServiceHost host) => host.AddService(Service.Accounting, _ =>
        {
            var settings = host.Settings;
            var hub = new HubProfile(
                settings.HubName,
                settings.Keys,
                settings.Number("TALLY_LOCK_SECONDS", 3_600, min: 1, max: 86_400),
                settings.ExpiryMargin,
                settings.Find("TALLY_RESTORED")
            )
            {
                Chains = [.. settings.Chains.Select(chain => chain.Id)],
                MaxWallets = settings.Number("TALLY_MAX_WALLETS", 100_000, min: 0, max: Limits.Accounts),
            };
            return new ServiceDefinition(self => self == Address.Directory ? new Registry(hub) : new Ledger(self, hub))
            {
                FixedPartitions = [Partition.HubWide],
                ResumesPartitions = true,
                ConcurrentQueries = 3,
            };
        });
}
