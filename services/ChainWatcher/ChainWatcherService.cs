using System.Globalization;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Tallyway.ChainWatcher.Watching;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ChainWatcher;

/// <summary>Reads each chain's confirmed logs, and sends the transactions that other services' jobs need.</summary>
public static class ChainWatcherService
{
    public static void AddTo(ServiceHost host) => host.AddService(Service.ChainWatcher, services =>
        {
            var settings = host.Settings;
            var chains = settings.Chains.ToDictionary(
                chain => chain.Id,
                chain => new ChainProfile(
                    chain.Id,
                    new Node(
                        chain.Node
                            ?? throw new SettingException(
                                $"TALLY_CHAINS needs a node's address for the chain {chain.Id}, as in {chain.Id}=https://node.example."
                            )
                    ),
                    settings.Keys,
                    settings.Keys.GasSecret()
                )
                {
                    Depth = settings.Number("TALLY_CHAIN_DEPTH", ChainProfile.DefaultDepth, min: 0, max: 120),
                    LogRange = settings.Number(
                        "TALLY_CHAIN_LOG_RANGE",
                        ChainProfile.DefaultLogRange,
                        min: 1,
                        max: 1_000_000
                    ),
                    PollEvery = TimeSpan.FromMilliseconds(
                        settings.Number("TALLY_CHAIN_POLL_MS", 1_000, min: 10, max: 20_000)
                    ),
                    MaxGasPrice =
                        settings.Number("TALLY_MAX_GAS_GWEI", ChainProfile.DefaultMaxGwei, min: 1, max: 1_000_000)
                        * ChainProfile.Gwei,
                }
            );
            var alarms = new Alarms(
                services.GetRequiredService<ILogger<Alarms>>(),
                services.GetRequiredKeyedService<Instruments>(Service.ChainWatcher).Meter
            );
            return new ServiceDefinition(self => new Watcher(
                chains[long.Parse(self.Partition.Name, CultureInfo.InvariantCulture)]
            ))
            {
                FixedPartitions = [.. chains.Keys.Select(id => Address.OfChain(id).Partition)],
                ConcurrentQueries = (chains.Count * (1 + Evaluation.AtOnce)) + 2,
                Perform = status => alarms.Note((ChainStatus)status),
            };
        });
}

/// <summary>A chain, and how this hub deals with it.</summary>
internal sealed record ChainProfile(long Id, Node Node, HubKeys Keys, byte[] GasSecret)
{
    public const long Gwei = 1_000_000_000;
    public const int DefaultDepth = 12;
    public const int DefaultLogRange = 2_000;
    public const int DefaultMaxGwei = 500;

    /// <summary>How many blocks must follow one before it counts.</summary>
    public int Depth { get; init; }

    /// <summary>The most blocks in one request for logs.</summary>
    public int LogRange { get; init; } = DefaultLogRange;

    public TimeSpan PollEvery { get; init; }

    public Amount MaxGasPrice { get; init; } = DefaultMaxGwei * Gwei;

    public SemaphoreSlim Evaluations { get; } = new(Evaluation.AtOnce);

    /// <param name="account">Null for the hub's gas account, which pays for everything but deposits.</param>
    public byte[] SecretOf(AccountKey? account) => account is null ? GasSecret : Keys.SecretOf(account);

    public string AddressOf(AccountKey? account) => Signatures.AddressOf(SecretOf(account)).ToLowerInvariant();

    public (string Raw, string Hash) Sign(SentTransaction sent) =>
        Node.Sign(
            Id,
            sent.Nonce,
            sent.Call with
            {
                Input = Keys.Unseal(sent.Call.Input),
            },
            sent.Price,
            SecretOf(sent.Key)
        );
}
