namespace Tallyway.ServiceDefaults.Storage;

/// <summary>A live replica of a service.</summary>
/// <param name="Format">The <see cref="DataFormat"/> that its code writes.</param>
/// <param name="Serves">It has its bus, so it could serve a slot.</param>
/// <param name="IsSteady">That has not changed in the last moments.</param>
internal sealed record Member(string Name, int Format, bool Serves, bool IsSteady);

/// <param name="Owner">Null for a free slot.</param>
/// <param name="Format">The newest that any of its holders wrote.</param>
/// <param name="Queue">Where its envelopes wait. Null for its first queue.</param>
internal sealed record SlotRow(int Number, string? Owner, long Epoch, int Format, string? Queue);

/// <summary>
/// Says which replica should hold each slot. Every replica works this out from the same two tables. A move makes a
/// partition load again, so a slot stays where it is unless there is a reason.
/// </summary>
internal sealed class SlotPlan
{
    private readonly IReadOnlyList<Member> _members;
    private readonly IReadOnlyList<SlotRow> _slots;
    private readonly Dictionary<int, string?> _holders;

    /// <summary>Only the newest code takes slots, so in a rollout each slot moves once.</summary>
    private readonly List<Member> _takers;

    public SlotPlan(IReadOnlyList<Member> members, IReadOnlyList<SlotRow> slots)
    {
        _members = members;
        _slots = [.. slots.OrderBy(slot => slot.Number)];
        _holders = slots.ToDictionary(slot => slot.Number, slot => slot.Owner);

        var serving = members.Where(member => member.Serves).OrderBy(member => member.Name, StringComparer.Ordinal);
        var newest = serving.Select(member => member.Format).DefaultIfEmpty().Max();
        _takers = [.. serving.Where(member => member.Format == newest)];

        DealFreeSlots();
        RelieveThoseThatCannotServe();
        EvenOut();
    }

    /// <summary>Null if nobody can take it.</summary>
    public string? HolderOf(int slot) => _holders[slot];

    private void DealFreeSlots()
    {
        foreach (var slot in _slots.Where(slot => slot.Owner is null))
            _holders[slot.Number] = LeastLoaded(_takers, slot)?.Name;
    }

    /// <summary>
    /// When the broker is away for all, or has only just come back for some, a move would gain nothing.
    /// </summary>
    private void RelieveThoseThatCannotServe()
    {
        var failing = _members.Where(member => member is { Serves: false, IsSteady: true }).ToList();
        var steady = _takers.FindAll(taker => taker.IsSteady);
        foreach (var slot in _slots.Where(slot => failing.Exists(member => member.Name == slot.Owner)))
            _holders[slot.Number] = LeastLoaded(steady, slot)?.Name ?? slot.Owner;
    }

    /// <summary>While two versions run, the older replicas are about to leave, and their slots will be free.</summary>
    private void EvenOut()
    {
        var steady = _takers.FindAll(taker => taker.IsSteady);
        if (steady.Count < 2 || _members.Any(member => member.Format != steady[0].Format))
            return;

        while (NextEvenMove(steady) is var (slot, taker))
            _holders[slot.Number] = taker.Name;
    }

    /// <summary>Null once no replica has two slots more than another.</summary>
    private (SlotRow Slot, Member Taker)? NextEvenMove(List<Member> steady)
    {
        var fullest = steady.OrderByDescending(LoadOf).First();
        var held = _slots.Where(slot => _holders[slot.Number] == fullest.Name).ToList();
        if (held.Count == 0)
            return null;

        // Assets are dealt to the slots in turn, so giving up every second one shares even a few of them.
        var slot = held.FindLast(slot => slot.Number % 2 == 1) ?? held[^1];
        var taker = LeastLoaded(steady, slot);
        return taker is not null && LoadOf(taker) + 1 < held.Count ? (slot, taker) : null;
    }

    /// <summary>Older code could not read what newer code has stored in the slot.</summary>
    private Member? LeastLoaded(List<Member> candidates, SlotRow slot) =>
        candidates.Where(member => member.Format >= slot.Format).MinBy(LoadOf);

    private int LoadOf(Member member) => _holders.Values.Count(holder => holder == member.Name);
}
