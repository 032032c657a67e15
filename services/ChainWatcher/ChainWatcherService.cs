using System.Globalization;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Tallyway.ChainWatcher.Checks;
using Tallyway.ChainWatcher.Watching;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ChainWatcher;

/// <summary>Reads each chain's confirmed logs, and sends the transactions that other services' jobs need.</summary>
public static class ChainWatcherService
{
    /// <summary>One poll, and the calls to apps' contracts.</summary>
    private const int QueriesPerChain = 1 + AppStateCheck.MaxAtOnce;

    /// <summary>For checking tokens and for the audit.</summary>
    private const int SpareQueries = 2;

    public static void AddTo(ServiceHost host) =>
        host.AddService(Service.ChainWatcher, services => Define(host.Settings, services));

    private static ServiceDefinition Define(Settings settings, IServiceProvider services)
    {
        var chains = settings.Chains.ToDictionary(
            chain => chain.Id,
            chain => ProfileOf(chain.Id, chain.Node, settings)
        );
        var meter = services.GetRequiredKeyedService<Instruments>(Service.ChainWatcher).Meter;
        var alarms = new Alarms(services.GetRequiredService<ILogger<Alarms>>(), meter);
        return new ServiceDefinition(self => new Watcher(chains[ChainIdOf(self)]))
        {
            FixedPartitions = [.. chains.Keys.Select(id => Address.OfChain(id).Partition)],
            ConcurrentQueries = (chains.Count * QueriesPerChain) + SpareQueries,
            Perform = status => alarms.Update((ChainStatus)status),
        };
    }

    private static long ChainIdOf(Address self) => long.Parse(self.Partition.Name, CultureInfo.InvariantCulture);

    private static ChainProfile ProfileOf(long id, Uri? node, Settings settings)
    {
        if (node is null)
        {
            throw new SettingException(
                $"TALLY_CHAINS needs a node's address for the chain {id}, as in {id}=https://node.example."
            );
        }

        return new ChainProfile(id, new Node(node), settings.Keys, settings.Keys.GasSecret())
        {
            Depth = settings.Number("TALLY_CHAIN_DEPTH", ChainProfile.DefaultDepth, min: 0, max: 120),
            LogRange = settings.Number("TALLY_CHAIN_LOG_RANGE", ChainProfile.DefaultLogRange, min: 1, max: 1_000_000),
            PollEvery = TimeSpan.FromMilliseconds(
                settings.Number("TALLY_CHAIN_POLL_MS", fallback: 1_000, min: 10, max: 20_000)
            ),
            MaxGasPrice =
                settings.Number("TALLY_MAX_GAS_GWEI", ChainProfile.DefaultMaxGwei, min: 1, max: 1_000_000)
                * ChainProfile.Gwei,
        };
    }
}
