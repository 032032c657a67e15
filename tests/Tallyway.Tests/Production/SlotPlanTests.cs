using Tallyway.ServiceDefaults.Storage;
using Tallyway.Tests.Compatibility;

namespace Tallyway.Tests.Production;

[Trait("Area", "production")]
public class SlotPlanTests
{
    private readonly List<Member> _members = [];
    private List<SlotRow> _slots = [.. Enumerable.Range(0, 8).Select(slot => new SlotRow(slot, null, 0, 1, null))];

    private long Moves => _slots.Sum(slot => slot.Epoch);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(4)]
    public void A_rollout_moves_each_slot_once_and_never_back(int replicas)
    {
        for (var number = 0; number < replicas; number++)
            Join($"old {number}", format: 2);
        var before = Moves;

        for (var number = 0; number < replicas; number++)
        {
            Join($"new {number}", format: 3);
            Leave($"old {number}");
        }

        Assert.Equal(8, Moves - before);
        Assert.All(_slots.CountBy(slot => slot.Owner!), held => Assert.Equal(8 / replicas, held.Value));
    }

    [Fact]
    public void An_older_replica_leaves_a_newer_ones_slots_free_when_that_dies()
    {
        Join("old", format: 2);
        Join("older", format: 2);
        Join("new", format: 3);
        Leave("older");

        Leave("new");

        Assert.Equal(4, _slots.Count(slot => slot.Owner is null));
    }

    [Fact]
    public void A_replica_without_its_bus_keeps_its_slots_only_while_no_other_has_had_it_for_a_moment()
    {
        Join("a", format: 2);
        Join("b", format: 2);
        var before = Moves;

        Become("a", serves: false, isSteady: true);
        Assert.All(_slots, slot => Assert.Equal("b", slot.Owner));
        Become("b", serves: false, isSteady: true);
        Become("a", serves: true, isSteady: false);

        Assert.Equal(4, Moves - before);
    }

    [Fact]
    public void Whoever_comes_and_goes_the_slots_end_up_even_and_then_stay()
    {
        var random = new Random(16);
        for (var step = 0; step < 2_000; step++)
        {
            var name = $"{random.Next(6)}";
            if (_members.Exists(member => member.Name == name))
                Leave(name);
            else
                Join(name, format: 2);

            var loads = _members.ConvertAll(member => _slots.Count(slot => slot.Owner == member.Name));
            Assert.True(loads.Count == 0 || (loads.Sum() == 8 && loads.Max() - loads.Min() <= 1));
        }
    }

    [Fact]
    public void The_format_is_one_above_that_of_the_newest_release()
    {
        var newest = Release.All.Max(release => int.Parse(release.Name, provider: null));
        Assert.Equal(DataFormat.Current, newest + 1);
    }

    private void Join(string name, int format)
    {
        _members.Add(new Member(name, format, Serves: true, IsSteady: true));
        Settle();
    }

    private void Leave(string name)
    {
        _members.RemoveAll(member => member.Name == name);
        _slots = _slots.ConvertAll(slot => slot.Owner == name ? slot with { Owner = null } : slot);
        Settle();
    }

    private void Become(string name, bool serves, bool isSteady)
    {
        var place = _members.FindIndex(member => member.Name == name);
        _members[place] = _members[place] with { Serves = serves, IsSteady = isSteady };
        Settle();
    }

    /// <summary>As the replicas do it: an owner frees a slot, and a later heartbeat takes it.</summary>
    private void Settle()
    {
        for (var beat = 0; beat < 3; beat++)
        {
            var plan = new SlotPlan(_members, _slots);
            var next = _slots.ConvertAll(slot => Step(slot, plan.HolderOf(slot.Number)));
            Assert.True(beat < 2 || next.SequenceEqual(_slots), "The slots keep moving.");
            _slots = next;
        }
    }

    private SlotRow Step(SlotRow slot, string? holder)
    {
        if (slot.Owner == holder)
            return slot;
        if (slot.Owner is not null)
            return slot with { Owner = null };

        var format = _members.Single(member => member.Name == holder).Format;
        Assert.True(format >= slot.Format);
        return slot with { Owner = holder, Epoch = slot.Epoch + 1, Format = format };
    }
}
