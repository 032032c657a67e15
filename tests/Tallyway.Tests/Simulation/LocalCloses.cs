using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// Within a hub, a channel pays exactly by the books, so a close leaves no debt that collateral covered. The reckoning
/// alone would miss such a loss wherever it fits into the credit that was granted.
/// </summary>
internal static class LocalCloses
{
    public static void AssertPaidByTheBooks(SimulatedHub hub)
    {
        var events = hub.Stored<Event>().ToList();
        var channels = new Dictionary<LineId, OpenChannel?>();
        foreach (var (index, stored) in events.Index())
        {
            if (stored is not BackingChanged { Backing: var backing } || backing.Seats.Any(seat => seat.Key is null))
                continue;

            var channel = channels.GetValueOrDefault(backing.Id);
            channels[backing.Id] = backing.BookedChannel;
            if (channel is null || backing.BookedChannel is not null || events[index - 1] is not LineChanged closed)
                continue;

            var first = backing.Seats[Side.First].Account;
            var left = closed.Line.SeenBy(first).Balance;
            var before = left - MovedBy(events[index - 2], to: first);
            var covered = Math.Clamp(
                (long)before.BaseUnits,
                -(long)channel.First.BaseUnits,
                (long)channel.Second.BaseUnits
            );
            Assert.True(left == before - covered, $"The close of {backing.Id} left {left} of a balance of {before}.");
        }
    }

    private static Balance MovedBy(Event stored, string to) =>
        stored is ChannelTransferred transferred ? Federation.GainOf(to, transferred.Moved()) : Balance.Zero;
}
