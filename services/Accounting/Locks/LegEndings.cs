namespace Tallyway.Accounting.Locks;

/// <summary>Ends a group of legs: works out which holds become balances, and which are freed.</summary>
internal static class LegEndings
{
    /// <summary>
    /// Null until every lock that the group goes out by has ended. Legs with no such lock follow the others.
    /// </summary>
    public static LegsEnded? EndIfOver(List<Leg> legs, DateTimeOffset now)
    {
        if (legs.Exists(leg => leg.AwaitsPeer))
            return null;
        var ends = legs.Select(leg => leg.End).OfType<LockEnd>();
        return ends.MaxBy(Precedence) is { } end ? End(legs, end, now) : null;
    }

    /// <param name="end">
    /// For the legs that have no end of their own, and for the locks that they all came in by.
    /// </param>
    public static LegsEnded End(List<Leg> legs, LockEnd end, DateTimeOffset now)
    {
        if (end.Paid is { } paid)
            return EndByVoucher(legs, end, paid, now);

        var settled = new List<Transfer>();
        var released = new List<Transfer>();
        foreach (var leg in legs)
        {
            if ((leg.End ?? end).IsSettled)
                settled.AddRange(leg.Transfers);
            else
                released.AddRange(leg.Transfers);
        }
        return new LegsEnded(legs[0].Group, end, settled, released, now);
    }

    public static LegsEnded HandBack(List<Leg> legs, string code, DateTimeOffset now) =>
        End(legs, LockEnd.HandedBack(code), now);

    /// <summary>A voucher settles a part of what is held, and frees the rest.</summary>
    private static LegsEnded EndByVoucher(List<Leg> legs, LockEnd end, Amount paid, DateTimeOffset now)
    {
        var settled = new List<Transfer>();
        var released = new List<Transfer>();
        foreach (var held in legs.SelectMany(leg => leg.Transfers))
        {
            settled.Add(held with { Amount = Amount.Min(paid, held.Amount) });
            if (paid < held.Amount)
                released.Add(held with { Amount = held.Amount - paid });
        }
        return new LegsEnded(legs[0].Group, end, settled, released, now);
    }

    /// <summary>One secret settles the group. A part that was only called back says nothing about the cause.</summary>
    private static int Precedence(LockEnd end) =>
        end switch
        {
            { IsSettled: true } => 2,
            { Reason.Code: ProblemCode.Cancelled } => 0,
            _ => 1,
        };
}
