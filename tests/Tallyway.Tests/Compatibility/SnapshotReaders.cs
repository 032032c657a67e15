using Tallyway.Accounting.Accounts;
using Tallyway.Accounting.Ledgers;
using Tallyway.Channels;
using Tallyway.Channels.Sagas;
using Tallyway.Messages;
using Tallyway.Payments.Sending;
using Tallyway.Payments.Wallets;
using Tallyway.Routing.Routes;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Compatibility;

/// <summary>Makes the core that reads a stored snapshot.</summary>
internal static class SnapshotReaders
{
    private const string Hub = "north";

    /// <summary>
    /// A core whose format has been raised ignores older snapshots on purpose, and reads its journal.
    /// </summary>
    public static bool IsOfPresentFormat(StoredSnapshot snapshot) => For(snapshot).SnapshotFormat == snapshot.Format;

    public static ISnapshotted For(StoredSnapshot snapshot)
    {
        var service = Enum.Parse<Service>(snapshot.Schema, ignoreCase: true);
        var self = new Address(service, new Partition(1, snapshot.Name));
        var isHubWide = snapshot.Name == "registry";
        var profile = World.Alone with { Name = Hub };
        return service switch
        {
            Service.Accounting when isHubWide => new AccountDirectory(profile),
            Service.Accounting => new Ledger(self, profile),
            Service.Payments when isHubWide => new WalletInstructions(),
            Service.Payments => new PaymentSagas(self),
            Service.Routing => new Router(self, Hub, maxHops: 6),
            Service.Channels => new ChannelSagas(
                self,
                new ChannelRules(Hub, profile.Keys, new Dictionary<long, int>(), TimeSpan.FromHours(1))
            ),
            _ => throw new InvalidOperationException($"No core is known for the snapshots of {self}."),
        };
    }
}
