using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.ServiceDefaults.Telemetry;

/// <param name="Lag">
/// The messages that wait in its mailbox, and the events that it has yet to fetch from its sources.
/// </param>
internal readonly record struct PartitionReading(long Lag, Sagas Sagas);

/// <summary>The metrics that every partition has. A partition that is handed over stops being reported here.</summary>
internal sealed class PartitionMetrics
{
    private readonly ConcurrentDictionary<Address, Func<PartitionReading>> _running = [];
    private readonly Histogram<double> _batchSeconds;
    private readonly Counter<long> _messages;

    public PartitionMetrics(Meter meter)
    {
        _batchSeconds = meter.CreateHistogram(
            "tally.partition.turn.duration",
            "s",
            "Deciding and committing one batch.",
            tags: null,
            Instruments.Seconds
        );
        _messages = meter.CreateCounter<long>("tally.partition.messages", "{message}", "Messages handled.");
        Gauge("tally.partition.lag", "{message}", "Messages and events that wait to be handled.", reading =>
            reading.Lag
        );
        Gauge("tally.sagas.pending", "{saga}", "Sagas that have not ended.", reading => reading.Sagas.Pending);
        Gauge("tally.sagas.stuck", "{saga}", "Sagas that should have ended by now.", reading => reading.Sagas.Stuck);

        void Gauge(string name, string unit, string description, Func<PartitionReading, long> value) =>
            meter.CreateObservableGauge(
                name,
                () =>
                    _running.Select(partition => new Measurement<long>(value(partition.Value()), Tags(partition.Key))),
                unit,
                description
            );
    }

    public void Watch(Address partition, Func<PartitionReading> read) => _running[partition] = read;

    public void Forget(Address partition) => _running.TryRemove(partition, out _);

    public void RecordBatch(Address partition, int messages, TimeSpan took)
    {
        if (!_messages.Enabled)
            return;
        _messages.Add(messages, Tags(partition));
        _batchSeconds.Record(took.TotalSeconds, Tags(partition));
    }

    private static KeyValuePair<string, object?>[] Tags(Address partition) =>
        [new("tally.service", partition.Service.ToString()), new("tally.partition", partition.Partition.Name)];
}
