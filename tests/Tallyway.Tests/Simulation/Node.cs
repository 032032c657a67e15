using System.Text.Json;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Messages;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Shell;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Tests.Simulation;

/// <summary>One partition: the production core and machine, with lists for a database.</summary>
internal sealed class Node(Address self, Func<Address, Core> create)
{
    private readonly Dictionary<Guid, Receipt> _receipts = [];
    private (byte[] State, int Version, IReadOnlyDictionary<string, long> Positions)? _snapshot;
    private IReadOnlyDictionary<string, long> _committed = new Dictionary<string, long>();
    private Machine? _machine;
    private int _starts;

    public List<Recorded> Journal { get; } = [];

    public List<Letter> Inbox { get; } = [new(new Tick(First: true))];

    public Core Core => (_machine ??= Load()).Core;

    /// <summary>The talk with the chain that it has begun. Its answer comes within the process, and dies with it.</summary>
    public Poll? Poll { get; set; }

    public void Restart()
    {
        (_machine, Poll) = (null, null);
        Inbox.RemoveAll(letter => letter.Body is Polled);
        Inbox.Insert(0, new Letter(new Tick(First: true)));
    }

    /// <summary>Commits a turn, and returns what would leave.</summary>
    public (List<Outgoing> Letters, Turn Turn) Take(List<Letter> batch, DateTimeOffset now, bool takeSnapshot)
    {
        var machine = _machine ??= Load();
        var turn = machine.Take(batch, _receipts, now);
        Assert.True(turn.Faults.Count == 0, turn.Faults.FirstOrDefault().Error?.ToString());
        Journal.AddRange(turn.Events);
        _committed = turn.Writes ? machine.Positions : _committed;
        foreach (var (id, receipt) in turn.Receipts)
        {
            Assert.False(_receipts.GetValueOrDefault(id)?.Final is true, "A final answer was written twice.");
            _receipts[id] = receipt;
        }
        if (takeSnapshot && machine.Core is ISnapshotted core)
        {
            _snapshot = (
                JsonSerializer.SerializeToUtf8Bytes(core.Snapshot(), Wire.Json),
                Journal.Count,
                machine.Positions
            );
        }

        List<Outgoing> sent = [.. machine.Followers.Push(turn.Events), .. turn.Letters];
        foreach (var follow in turn.Follows)
        {
            var reached = (int)Math.Min(Journal.Count, follow.After + 20);
            sent.AddRange(
                machine.Followers.Replay(
                    follow,
                    Journal[(int)follow.After..reached],
                    reached,
                    behind: Journal.Count - reached
                )
            );
        }
        return (sent, turn);
    }

    private Machine Load()
    {
        var core = create(self);
        if (_snapshot is var (state, _, _))
            ((ISnapshotted)core).Restore(new SavedState(new MemoryStream(state)));
        var tail = JsonSerializer.SerializeToUtf8Bytes(Journal[(_snapshot?.Version ?? 0)..], Wire.Json);
        JsonSerializer.Deserialize<List<Recorded>>(tail, Wire.Json)!.ForEach(recorded => core.Apply(recorded.Event));
        return new Machine(
            self,
            core,
            Journal.Count,
            _committed.Count > 0 ? _committed : _snapshot?.Positions ?? _committed,
            Wire.IdOf($"{++_starts}")
        );
    }
}
