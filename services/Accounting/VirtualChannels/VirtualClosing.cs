using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.VirtualChannels;

/// <summary>
/// Sees a virtual channel to its end. Only the payee's hub can end it, since only it knows the highest voucher.
/// </summary>
internal sealed class VirtualClosing(Books books, Address self, HubProfile hub)
{
    private readonly VoucherNotes _notes = new(books, self, hub);

    public Decision Close(CloseVirtuals close)
    {
        if (Chosen(close).IsRefused(out var chosen, out var problem))
            return Decision.RefuseForNow(problem);

        var events = new List<Event>();
        var closing = new List<VirtualChannel>();
        foreach (var channel in chosen)
        {
            var after = channel.Stage == VirtualStage.Closed ? channel : channel with { Stage = VirtualStage.Closing };
            if (after != channel)
                events.Add(new VirtualChanged(after));
            closing.Add(after);
            books.Holds.Due.Add(channel.Group);
        }
        return Decision.Record(events).AndReply(new VirtualList(closing));
    }

    public Decision Advance(VirtualChannel channel, Leg leg, DateTimeOffset now)
    {
        if (leg.End is { } end)
            return End(channel, leg, end, now);

        // A dispute within the hub lasts as long as money is held on its line.
        if (channel.Stage != VirtualStage.Closing && leg.Transfers.Any(IsInLocalDispute))
        {
            books.Holds.Due.Add(channel.Group);
            return Decision.Record(new VirtualChanged(channel with { Stage = VirtualStage.Closing }));
        }
        return leg.Out is null ? AdvanceAtPayee(channel, leg, now) : AdvanceAtPayer(channel);
    }

    private static Decision End(VirtualChannel channel, Leg leg, LockEnd end, DateTimeOffset now)
    {
        var ended = LegEndings.End([leg], end, now) with { Payer = channel.Payer, Payee = channel.Payee };
        var closed = channel with { Stage = VirtualStage.Closed, Redeemed = end.Paid ?? Amount.Zero };
        return Decision.Record(ended, new VirtualChanged(closed));
    }

    private Result<List<VirtualChannel>> Chosen(CloseVirtuals close)
    {
        var own = books.VirtualChannels.Of(close.Account).ToDictionary(channel => channel.Id);
        if (close.Ids is null)
            return own.Values.Where(channel => channel.Stage != VirtualStage.Closed).ToList();

        var chosen = new List<VirtualChannel>();
        foreach (var id in close.Ids.Distinct())
        {
            if (!own.TryGetValue(id, out var channel))
                return VoucherRules.NotFound(id);
            chosen.Add(channel);
        }
        return chosen;
    }

    /// <summary>Until its lock has ended, the payer's hub repeats what the payee's has not acknowledged.</summary>
    private Decision AdvanceAtPayer(VirtualChannel channel) =>
        channel.Stage switch
        {
            VirtualStage.Open => _notes.SendUndelivered(channel),
            VirtualStage.Closing => _notes.SendToPayee(channel, SecretStep.Close),
            _ => _notes.SendToPayee(channel, SecretStep.Voucher),
        };

    private bool IsInLocalDispute(Transfer hop) => books.Backings.Find(hop.Line) is { IsProvisional: true };

    private Decision AdvanceAtPayee(VirtualChannel channel, Leg leg, DateTimeOffset now)
    {
        if (VoucherRules.TakesVouchers(channel, hub, now))
            return Decision.None;

        var end = VoucherRules.HighestOf(channel) is { } highest
            ? LockEnd.Settled(hub.Keys.Seal(highest.Pack()), highest.Total)
            : LockEnd.HandedBack(ProblemCode.Cancelled);
        return End(channel, leg, end, now);
    }
}
