using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Settlement;

/// <summary>Whether money may cross lines. It is the same check for a payment that is booked and for one that is held.</summary>
internal static class Passage
{
    /// <summary>Bounds what waits for a state to be signed.</summary>
    private const int MaxOutgoingLocks = 4 * LineState.MaxLocksPerSide;

    /// <summary>For the consecutive transfers of one path.</summary>
    public static Obstacle? CheckLeg(
        Books books,
        HubProfile hub,
        IReadOnlyList<Transfer> leg,
        string? payer,
        string? payee,
        DateTimeOffset now
    )
    {
        // No line may be crossed twice. A circle ends where it began, which for a leg that passes through is on another hub.
        var isCircle = leg.Count > 2 && leg[0].From == leg[^1].To;
        if (
            leg.Select(transfer => transfer.To).Append(leg[0].From).Distinct().Count()
            <= leg.Count - (isCircle ? 1 : 0)
        )
        {
            return hub.ObstacleOn(leg[^1], ProblemCode.NoRoute);
        }
        return CheckRoom(books, hub, leg, payer, payee, now) ?? CheckFees(books, hub, leg);
    }

    /// <param name="totals">One for each line and direction.</param>
    public static Obstacle? CheckRoom(
        Books books,
        HubProfile hub,
        IEnumerable<Transfer> totals,
        string? payer,
        string? payee,
        DateTimeOffset now
    )
    {
        foreach (var transfer in totals)
        {
            var (from, to, amount) = transfer;
            if (to == payee && books.IsDisabled(to))
                return new Obstacle(ProblemCode.AccountDisabled);
            var code = books.Find(from, to) switch
            {
                null or { IsPaused: true } => ProblemCode.NoRoute,
                _ when books.Backings.IsBlind(transfer.Line, now) => ProblemCode.PeerUnreachable,
                _ when books.IsDisabled(from) || books.IsDisabled(to) => ProblemCode.AccountDisabled,

                // Nobody has one claim swapped for another without their consent. Another hub answers for its own accounts.
                var line
                    when (from != payer && !line.Me.Forwards && !Names.IsRemote(from))
                        || (to != payee && !line.Peer.Forwards && !Names.IsRemote(to)) => ProblemCode.NoRoute,

                // Nobody is owed more than they granted, counting fees and all that is held.
                var line when amount > line.SendRoom => ProblemCode.InsufficientCapacity,
                _ when Names.IsRemote(to) && books.Border.Crossings[transfer.Line].Outgoing.Count >= MaxOutgoingLocks =>
                    ProblemCode.InsufficientCapacity,
                _ => null,
            };
            if (code is not null)
                return hub.ObstacleOn(transfer, code);
        }
        return null;
    }

    /// <summary>Each account in the middle takes in at least what it sends on and its fee.</summary>
    public static Obstacle? CheckFees(Books books, HubProfile hub, IReadOnlyList<Transfer> path)
    {
        for (var i = 1; i < path.Count; i++)
        {
            if (
                path[i - 1].Amount.BaseUnits - path[i].Amount.BaseUnits
                < books.Find(path[i].From, path[i].To)!.Me.Fee.On(path[i].Amount.BaseUnits)
            )
            {
                return hub.ObstacleOn(path[i], ProblemCode.FeeTooLow);
            }
        }
        return null;
    }
}
