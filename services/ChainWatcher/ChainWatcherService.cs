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

    private const string DepthSetting = "TALLY_CHAIN_DEPTH";

    /// <summary>
    /// OP Mainnet, Base and Arbitrum One. A dozen of their blocks take seconds, and only their sequencer vouches for
    /// those.
    /// </summary>
    private static readonly long[] Rollups = [10, 8_453, 42_161];

    public static void AddTo(ServiceHost host) =>
        host.AddService(Service.ChainWatcher, services => Define(host.Settings, services));

    private static ServiceDefinition Define(Settings settings, IServiceProvider services)
    {
        var chains = settings.Chains.ToDictionary(chain => chain.Id, chain => ProfileOf(chain, settings.Keys));
        var meter = services.GetRequiredKeyedService<Instruments>(Service.ChainWatcher).Meter;
        var alarms = new Alarms(services.GetRequiredService<ILogger<Alarms>>(), meter);
        return new ServiceDefinition(self => new Watcher(chains[ChainIdOf(self)]))
        {
            UsesSeed = true,
            Stopped = self => alarms.Forget(ChainIdOf(self)),
            FixedPartitions = [.. chains.Keys.Select(id => Address.OfChain(id).Partition)],
            ConcurrentQueries = (chains.Count * QueriesPerChain) + SpareQueries,
            Perform = status => alarms.Update((ChainStatus)status),
        };
    }

    private static long ChainIdOf(Address self) => long.Parse(self.Partition.Name, CultureInfo.InvariantCulture);

    internal static ChainProfile ProfileOf(ChainSettings chain, HubKeys keys)
    {
        if (chain.Nodes.Count == 0)
        {
            throw new SettingException(
                $"TALLY_CHAINS needs a node's address for the chain {chain.Id}, as in {chain.Id}=https://node.example."
            );
        }

        var finality = FinalityOf(chain);
        var pollMilliseconds = chain.Number("TALLY_CHAIN_POLL_MS", fallback: 0, min: 10, max: 60_000);
        var maxGwei = chain.Number("TALLY_MAX_GAS_GWEI", ChainProfile.DefaultMaxGwei, min: 1, max: 1_000_000);
        return new ChainProfile(chain.Id, [.. chain.Nodes.Select(url => new Node(url))], keys, keys.GasSecret())
        {
            Finality = finality,
            Depth = finality is null ? chain.Number(DepthSetting, ChainProfile.DefaultDepth, min: 0, max: 100_000) : 0,
            LogRange = chain.Number("TALLY_CHAIN_LOG_RANGE", ChainProfile.DefaultLogRange, min: 1, max: 1_000_000),
            PollEvery = pollMilliseconds > 0 ? TimeSpan.FromMilliseconds(pollMilliseconds) : null,
            IdlePause = IdlePauseOf(chain),
            MaxGasPrice = maxGwei * ChainProfile.Gwei,
        };
    }

    private static BlockTag? FinalityOf(ChainSettings chain) =>
        chain.Find(DepthSetting) switch
        {
            "safe" => BlockTag.Safe,
            "finalized" => BlockTag.Finalized,
            null when Rollups.Contains(chain.Id) => BlockTag.Safe,
            _ => null,
        };

    /// <summary>A pause must use up only a small part of the time that the hub has to answer in.</summary>
    private static TimeSpan IdlePauseOf(ChainSettings chain)
    {
        var seconds = Math.Min(chain.MinChallengeSeconds, chain.ExpiryMargin) / 20.0;
        return TimeSpan.FromSeconds(Math.Clamp(seconds, 1, ChainProfile.LongestIdlePause.TotalSeconds));
    }
}
