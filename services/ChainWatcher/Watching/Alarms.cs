using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// Tells the operator, once for each change, when a chain cannot be read, its node cannot trace, gas money runs low
/// or a payout is refused.
/// </summary>
internal sealed partial class Alarms
{
    private readonly ConcurrentDictionary<long, ChainStatus> _last = [];
    private readonly ILogger _log;

    public Alarms(ILogger<Alarms> log, Meter meter)
    {
        _log = log;
        meter.CreateObservableGauge(
            "tally.chain.lag",
            () => ForEachChain(SecondsBehind),
            unit: "s",
            description: "The age of the newest confirmed block."
        );
        meter.CreateObservableGauge(
            "tally.chain.gas_low",
            () => ForEachChain(chain => chain.GasIsLow ? 1 : 0),
            unit: null,
            description: "1 while the gas account has too little."
        );
        meter.CreateObservableGauge(
            "tally.chain.trouble",
            () => ForEachChain(chain => chain.Trouble is null ? 0 : 1),
            unit: null,
            description: "1 while the chain cannot be read, or a transaction is refused."
        );
        meter.CreateObservableGauge(
            "tally.chain.blocked",
            () => ForEachChain(chain => chain.Blocked.Count),
            unit: null,
            description: "Payouts that the chain refuses for now."
        );
    }

    public void Update(ChainStatus status)
    {
        var before = _last.GetValueOrDefault(status.Id, status with { GasIsLow = false, WhyNoTraces = null });
        _last[status.Id] = status;
        if (status.Trouble is { } trouble && trouble != before.Trouble)
            LogTrouble(status.Id, trouble);
        if (status.GasIsLow && !before.GasIsLow)
            LogLowGas(status.Id, status.GasAddress, status.Gas, status.GasNeeded);
        if (status.WhyNoTraces is { } reason && (reason, status.Node) != (before.WhyNoTraces, before.Node))
            LogNoTraces(status.Id, status.Node, reason);
        foreach (var blocked in status.Blocked.Except(before.Blocked))
            LogBlocked(status.Id, blocked.Job, blocked.Reason);
    }

    /// <summary>Another replica reports on the chain now, and our last reading would only grow older.</summary>
    public void Forget(long chain) => _last.TryRemove(chain, out _);

    /// <summary>A chain that has not been read yet is in trouble, and has no age.</summary>
    private static long SecondsBehind(ChainStatus chain) =>
        chain.Time == default ? 0 : UnixTime.Of(DateTimeOffset.UtcNow).Seconds - chain.Time.Seconds;

    private IEnumerable<Measurement<long>> ForEachChain(Func<ChainStatus, long> read) =>
        _last.Values.Select(chain => new Measurement<long>(
            read(chain),
            new KeyValuePair<string, object?>("tally.chain", chain.Id)
        ));

    [LoggerMessage(LogLevel.Warning, "Chain {Chain}: {Trouble}")]
    private partial void LogTrouble(long chain, string trouble);

    [LoggerMessage(LogLevel.Warning, "Chain {Chain}: cannot {Job}, and keeps trying. {Reason}")]
    private partial void LogBlocked(long chain, string job, string reason);

    [LoggerMessage(
        LogLevel.Warning,
        "Chain {Chain}: gas money is low. {Address} has {Wei} wei, and its transactions and channels need {Needed}."
    )]
    private partial void LogLowGas(long chain, string address, Amount wei, Amount needed);

    [LoggerMessage(
        LogLevel.Warning,
        "Chain {Chain}: the node {Node} cannot trace transactions. {Reason} "
            + "A channel that a peer settles through another contract will wait for one that can."
    )]
    private partial void LogNoTraces(long chain, string? node, string reason);
}
