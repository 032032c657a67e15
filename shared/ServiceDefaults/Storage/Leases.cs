using System.Diagnostics;
using Npgsql;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>The right to run the partitions of one slot. The epoch rises each time the slot is taken.</summary>
internal readonly record struct Lease(int Slot, long Epoch);

/// <param name="Keep">False if the slot is now due to another replica, and should be handed over.</param>
/// <param name="Queue">As in <see cref="SlotRow"/>.</param>
internal sealed record HeldLease(Lease Lease, bool Keep, string? Queue);

/// <summary>
/// Shares a service's slots among its live replicas, by the <see cref="SlotPlan"/>. They are rows of <c>members</c>.
/// Those of the first release are in <c>replicas</c>, where they see only each other; see <see cref="Migrations"/>.
/// </summary>
internal sealed class Leases(Database database, string replica)
{
    public static readonly TimeSpan HeartbeatInterval = TimeSpan.FromMilliseconds(500);

    private const string SlotColumns = "slot, owner, epoch, format, queue";

    /// <summary>Others count a replica as dead after this much silence, by the database's clock.</summary>
    private static readonly TimeSpan DeadAfter = TimeSpan.FromSeconds(4);

    /// <summary>
    /// A replica stops trusting its leases sooner, by its own clock, so two never answer for one partition.
    /// </summary>
    private static readonly TimeSpan TrustedFor = TimeSpan.FromSeconds(3);

    /// <summary>All replicas find a server again within this time of each other.</summary>
    private static readonly TimeSpan SteadyAfter = TimeSpan.FromSeconds(2);

    private volatile Heartbeat? _lastHeartbeat;

    /// <summary>When the database last heard us again after a gap. A <see cref="Stopwatch"/> timestamp.</summary>
    private long _heardAgainAt;

    public bool IsAlive => _lastHeartbeat is { IsRecent: true };

    /// <summary>True if nobody else can have taken the slot by now.</summary>
    public bool IsSafe(Lease lease) => _lastHeartbeat is { IsRecent: true } last && last.Held.Contains(lease);

    /// <summary>
    /// Says that this replica lives, takes the free slots that it is due, and gives all that it holds.
    /// </summary>
    /// <param name="serves">It has its bus.</param>
    public async Task<List<HeldLease>> HeartbeatAsync(bool serves, CancellationToken cancel)
    {
        // Trust is counted from before the database hears us, so that it ends before the others can count us dead.
        var started = Stopwatch.GetTimestamp();
        await SayAliveAsync(serves, cancel);
        if (_lastHeartbeat is { IsRecent: false })
            _heardAgainAt = Stopwatch.GetTimestamp();

        // If the database was away, the others' silence is no sign of their death.
        if (Stopwatch.GetElapsedTime(_heardAgainAt) > SteadyAfter)
            await FreeSlotsOfDeadReplicasAsync(cancel);

        var members = await ReadMembersAsync(cancel);
        var slots = await database.QueryAsync($"select {SlotColumns} from leases", [], ReadSlot, cancel);
        var plan = new SlotPlan(members, slots);
        var due = slots.FindAll(slot => slot.Owner is null && plan.HolderOf(slot.Number) == replica);
        var held = slots
            .Where(slot => slot.Owner == replica)
            .Concat(await TakeAsync(due, cancel))
            .Select(slot => new HeldLease(
                new(slot.Number, slot.Epoch),
                plan.HolderOf(slot.Number) == replica,
                slot.Queue
            ))
            .ToList();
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
        await LeaveAsync(cancel);
    }

    /// <summary>Tells the slot's next holder where its envelopes wait.</summary>
    public Task RecordQueueAsync(Lease lease, string queue, CancellationToken cancel) =>
        database.ExecuteAsync(
            "update leases set queue = $3 where slot = $1 and epoch = $2",
            [lease.Slot, lease.Epoch, queue],
            cancel
        );

    public Task ReleaseAsync(Lease lease, CancellationToken cancel) =>
        database.ExecuteAsync(
            "update leases set owner = null where slot = $1 and epoch = $2",
            [lease.Slot, lease.Epoch],
            cancel
        );

    public Task LeaveAsync(CancellationToken cancel) =>
        database.ExecuteAsync(
            """
            with gone as (delete from members where name = $1), old as (delete from replicas where name = $1)
            update leases set owner = null where owner = $1
            """,
            [replica],
            cancel
        );

    private static SlotRow ReadSlot(NpgsqlDataReader row) =>
        new(
            Number: row.GetInt32(0),
            Owner: row.IsDBNull(1) ? null : row.GetString(1),
            Epoch: row.GetInt64(2),
            Format: row.GetInt32(3),
            Queue: row.IsDBNull(4) ? null : row.GetString(4)
        );

    private Task SayAliveAsync(bool serves, CancellationToken cancel) =>
        database.ExecuteAsync(
            """
            insert into members (name, format, serves, since, seen) values ($1, $2, $3, now(), now())
            on conflict (name) do update
            set seen = now(), serves = $3, since = case when members.serves = $3 then members.since else now() end
            """,
            [replica, DataFormat.Current, serves],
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
            with dead as (delete from members where seen < now() - $1 returning name),
                old as (delete from replicas where seen < now() - $1 returning name)
            update leases set owner = null where owner in (select name from dead union all select name from old)
            """,
            [DeadAfter],
            cancel
        );

    private Task<List<Member>> ReadMembersAsync(CancellationToken cancel) =>
        database.QueryAsync(
            """
            select name, format, serves, since < now() - $1 from members
            union all select name, 1, true, true from replicas
            """,
            [SteadyAfter],
            row => new Member(
                row.GetString(0),
                row.GetInt32(1),
                Serves: row.GetBoolean(2),
                IsSteady: row.GetBoolean(3)
            ),
            cancel
        );

    /// <summary>
    /// It is a heartbeat too. A slot taken by a replica that has just been counted dead would stay its own.
    /// </summary>
    private async Task<List<SlotRow>> TakeAsync(List<SlotRow> free, CancellationToken cancel)
    {
        if (free.Count == 0)
            return [];

        return await database.QueryAsync(
            $"""
            with me as (update members set seen = now() where name = $1 returning name)
            update leases set owner = me.name, epoch = epoch + 1, format = $2 from me
            where slot = any($3) and owner is null and format <= $2
            returning {SlotColumns}
            """,
            [replica, DataFormat.Current, free.Select(slot => slot.Number).ToArray()],
            ReadSlot,
            cancel
        );
    }

    /// <param name="StartedAt">A <see cref="Stopwatch"/> timestamp.</param>
    private sealed record Heartbeat(long StartedAt, Lease[] Held)
    {
        public bool IsRecent => Stopwatch.GetElapsedTime(StartedAt) < TrustedFor;
    }
}
