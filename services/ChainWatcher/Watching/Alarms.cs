using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// Tells the operator, once for each change, when a chain cannot be read, gas money runs low or a payout is refused.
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
            "tally.chain.blocked",
            () => ForEachChain(chain => chain.Blocked.Count),
            unit: null,
            description: "Payouts that the chain refuses for now."
        );
    }

    public void Update(ChainStatus status)
    {
        var before = _last.GetValueOrDefault(status.Id, status);
        _last[status.Id] = status;
        if (status.Trouble is { } trouble && trouble != before.Trouble)
            LogTrouble(status.Id, trouble);
        if (status.GasIsLow && !before.GasIsLow)
            LogLowGas(status.Id, status.GasAddress, status.Gas);
        foreach (var blocked in status.Blocked.Except(before.Blocked))
            LogBlocked(status.Id, blocked.Job, blocked.Reason);
    }

    private static long SecondsBehind(ChainStatus chain) =>
        UnixTime.Of(DateTimeOffset.UtcNow).Seconds - chain.Time.Seconds;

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
        "Chain {Chain}: gas money is low. {Address} has {Wei} wei, and cannot defend channels without more."
    )]
    private partial void LogLowGas(long chain, string address, Amount wei);
}
