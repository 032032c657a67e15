using System.Text.Json;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Messages;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Shell;

namespace Tallyway.Tests.Simulation;

/// <summary>One partition: the production core and processor, with lists for a database.</summary>
internal sealed class Node(Address self, Func<Address, Core> create)
{
    private Dictionary<Guid, Receipt> _receipts = [];
    private (byte[] State, int Version, IReadOnlyDictionary<string, long> Positions)? _snapshot;
    private IReadOnlyDictionary<string, long> _committed = new Dictionary<string, long>();
    private BatchProcessor? _processor;
    private int _starts;

    public List<Recorded> Journal { get; } = [];

    public List<Delivery> Inbox { get; } = [new(new Tick(First: true))];

    public Core Core => (_processor ??= Load()).Core;

    /// <summary>
    /// The talk with the chain that it has begun. Its answer comes within the process, and dies with it.
    /// </summary>
    public Poll? Poll { get; set; }

    public void Restart()
    {
        _processor = null;
        Poll = null;
        Inbox.RemoveAll(delivery => delivery.Body is Polled);
        Inbox.Insert(0, new Delivery(new Tick(First: true)));
    }

    /// <summary>Gives what puts its database back to where it is now.</summary>
    public Action BackUp()
    {
        var (events, receipts, snapshot, committed) = (Journal.Count, _receipts.ToDictionary(), _snapshot, _committed);
        return () =>
        {
            Journal.RemoveRange(events, Journal.Count - events);
            (_receipts, _snapshot, _committed) = (receipts, snapshot, committed);
        };
    }

    /// <summary>Commits a batch, and returns what would leave.</summary>
    public (List<Outgoing> Deliveries, BatchResult Result) Take(
        List<Delivery> batch,
        DateTimeOffset now,
        bool takeSnapshot
    )
    {
        var processor = _processor ??= Load();
        var result = processor.Process(batch, _receipts, now);
        Assert.True(result.Faults.Count == 0, result.Faults.FirstOrDefault().Error?.ToString());
        Journal.AddRange(result.Events);
        _committed = result.NeedsCommit ? processor.Positions : _committed;
        foreach (var (id, receipt) in result.Receipts)
        {
            Assert.False(_receipts.GetValueOrDefault(id)?.Final is true, "A final answer was written twice.");
            _receipts[id] = receipt;
        }
        if (takeSnapshot && processor.Core is ISnapshotted core)
        {
            _snapshot = (
                JsonSerializer.SerializeToUtf8Bytes(core.Snapshot(), Wire.Json),
                Journal.Count,
                processor.Positions
            );
        }

        List<Outgoing> sent = [.. processor.Publisher.Push(result.Events), .. result.Sends];
        foreach (var follow in result.Follows)
        {
            var reached = (int)Math.Min(Journal.Count, follow.After + 20);
            sent.AddRange(
                processor.Publisher.Replay(
                    follow,
                    Journal[(int)follow.After..reached],
                    reached,
                    behind: Journal.Count - reached
                )
            );
        }
        return (sent, result);
    }

    private BatchProcessor Load()
    {
        var core = create(self);
        if (_snapshot is var (state, _, _))
            ((ISnapshotted)core).Restore(new SavedState(new MemoryStream(state)));
        var tail = JsonSerializer.SerializeToUtf8Bytes(Journal[(_snapshot?.Version ?? 0)..], Wire.Json);
        JsonSerializer.Deserialize<List<Recorded>>(tail, Wire.Json)!.ForEach(recorded => core.Apply(recorded.Event));
        return new BatchProcessor(
            self,
            core,
            Journal.Count,
            _committed.Count > 0 ? _committed : _snapshot?.Positions ?? _committed,
            Wire.IdOf($"{++_starts}")
        );
    }
}
