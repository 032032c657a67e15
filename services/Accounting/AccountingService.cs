using Tallyway.Accounting.Accounts;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting;

/// <summary>Owns accounts, assets and lines. It is the only place where a balance changes.</summary>
public static class AccountingService
{
    public static void AddTo(ServiceHost host) =>
        host.AddService(Service.Accounting, _ => Define(ProfileFrom(host.Settings)));

    private static ServiceDefinition Define(HubProfile hub) =>
        new(self => self == Address.Directory ? new AccountDirectory(hub) : new Ledger(self, hub))
        {
            UsesSeed = true,
            UsesHubName = true,
            RecallHub = (database, lastName, cancel) => new StoredIdentity(database, hub).RecallAsync(lastName, cancel),
            FixedPartitions = [Partition.HubWide],
            ResumesPartitions = true,
            ConcurrentQueries = 3,
        };

    private static HubProfile ProfileFrom(Settings settings) =>
        new(
            settings.HubName,
            settings.Keys,
            LockTime: TimeSpan.FromSeconds(settings.Number("TALLY_LOCK_SECONDS", 3_600, min: 1, max: 86_400)),
            Margin: TimeSpan.FromSeconds(settings.ExpiryMargin),
            Restored: settings.Find("TALLY_RESTORED")
        )
        {
            Chains = [.. settings.Chains.Select(chain => chain.Id)],
            PeerGas = settings.Number("TALLY_PEER_GAS", HubProfile.DefaultPeerGas, min: 300_000, max: int.MaxValue),
            SigningTime = TimeSpan.FromSeconds(
                settings.Number(
                    "TALLY_SIGNING_SECONDS",
                    Math.Min(settings.ExpiryMargin, 600),
                    min: 1,
                    max: settings.ExpiryMargin
                )
            ),
            MaxWallets = settings.Number("TALLY_MAX_WALLETS", 100_000, min: 0, max: Limits.Accounts),
        };
}
