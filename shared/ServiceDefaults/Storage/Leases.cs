using System.Diagnostics;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>The right to run the partitions of one slot. The epoch rises each time the slot is taken.</summary>
internal readonly record struct Lease(int Slot, long Epoch);

/// <param name="Keep">False if the slot is now due to another replica, and should be handed over.</param>
internal readonly record struct HeldLease(Lease Lease, bool Keep);

/// <summary>
/// Shares a service's slots among its live replicas. Of n replicas, the i-th by name is due every n-th slot from i.
/// </summary>
internal sealed class Leases(Database database, string replica)
{
    public static readonly TimeSpan HeartbeatInterval = TimeSpan.FromMilliseconds(500);

    /// <summary>Others count a replica as dead after this much silence, by the database's clock.</summary>
    private static readonly TimeSpan DeadAfter = TimeSpan.FromSeconds(4);

    /// <summary>
    /// A replica stops trusting its leases sooner, by its own clock, so two never answer for one partition.
    /// </summary>
    private static readonly TimeSpan TrustedFor = TimeSpan.FromSeconds(3);

    private volatile Heartbeat _lastHeartbeat = new(StartedAt: 0, Held: []);

    public bool IsAlive => _lastHeartbeat.IsRecent;

    /// <summary>True if nobody else can have taken the slot by now.</summary>
    public bool IsSafe(Lease lease)
    {
        var last = _lastHeartbeat;
        return last.IsRecent && last.Held.Contains(lease);
    }

    /// <summary>
    /// Says that this replica lives, takes the free slots that it is due, and gives all that it holds.
    /// </summary>
    public async Task<List<HeldLease>> HeartbeatAsync(CancellationToken cancel)
    {
        // Trust is counted from before the database hears us, so that it ends before the others can count us dead.
        var started = Stopwatch.GetTimestamp();
        await database.ExecuteAsync(
            "insert into replicas values ($1, now()) on conflict (name) do update set seen = now()",
            [replica],
            cancel
        );
        await FreeSlotsOfDeadReplicasAsync(cancel);
        var held = await TakeDueSlotsAsync(cancel);
        _lastHeartbeat = new Heartbeat(started, [.. held.Select(slot => slot.Lease)]);
        return held;
    }

    /// <summary>
    /// Makes sure that the slots exist, and frees any that an earlier process of this name left behind.
    /// </summary>
    public async Task JoinAsync(CancellationToken cancel)
    {
        await database.ExecuteAsync(
            "insert into leases select generate_series(0, $1 - 1) on conflict do nothing",
            [Slots.Count],
            cancel
        );
        await database.ExecuteAsync("update leases set owner = null where owner = $1", [replica], cancel);
    }

    public Task ReleaseAsync(Lease lease, CancellationToken cancel) =>
        database.ExecuteAsync(
            "update leases set owner = null where slot = $1 and epoch = $2",
            [lease.Slot, lease.Epoch],
            cancel
        );

    public Task LeaveAsync(CancellationToken cancel) =>
        database.ExecuteAsync(
            "with gone as (delete from replicas where name = $1) update leases set owner = null where owner = $1",
            [replica],
            cancel
        );

    /// <summary>
    /// A slot is free once its owner's row is gone. Deleting the row waits for a heartbeat in flight, and then spares
    /// the row. A replica whose row was deleted finds that it holds nothing. So two replicas cannot both believe that
    /// they hold a slot.
    /// </summary>
    private Task FreeSlotsOfDeadReplicasAsync(CancellationToken cancel) =>
        database.ExecuteAsync(
            """
            with dead as (delete from replicas where seen < now() - $1 returning name)
            update leases set owner = null where owner in (select name from dead)
            """,
            [DeadAfter],
            cancel
        );

    private Task<List<HeldLease>> TakeDueSlotsAsync(CancellationToken cancel) =>
        database.QueryAsync(
            """
            with rank as (
                select count(*) filter (where name < $1) as mine, greatest(count(*), 1) as total from replicas),
            taken as (
                update leases set owner = $1, epoch = epoch + 1 from rank where owner is null and slot % total = mine
                returning slot, epoch)
            select slot, epoch, slot % total = mine from rank,
                (select slot, epoch from leases where owner = $1 union all select * from taken) held
            """,
            [replica],
            row => new HeldLease(new Lease(Slot: row.GetInt32(0), Epoch: row.GetInt64(1)), Keep: row.GetBoolean(2)),
            cancel
        );

    /// <param name="StartedAt">A <see cref="Stopwatch"/> timestamp.</param>
    private sealed record Heartbeat(long StartedAt, Lease[] Held)
    {
        public bool IsRecent => Stopwatch.GetElapsedTime(StartedAt) < TrustedFor;
    }
}
