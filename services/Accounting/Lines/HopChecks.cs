using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>
/// Whether money may cross lines. The checks are the same for a payment that is booked and one that is held.
/// </summary>
internal sealed class HopChecks(Books books, HubProfile hub)
{
    /// <summary>Bounds what waits for a state to be signed.</summary>
    private const int MaxOutgoingLocks = 4 * LineState.MaxLocksPerSide;

    /// <summary>For the consecutive hops of one path.</summary>
    /// <param name="payer">Null if it is on another hub, and likewise the payee.</param>
    public Obstacle? CheckLeg(IReadOnlyList<Transfer> hops, string? payer, string? payee, DateTimeOffset now) =>
        CheckNoLoop(hops) ?? CheckRoom(hops, payer, payee, now) ?? CheckFees([hops]);

    /// <param name="totals">One for each line and direction.</param>
    /// <param name="sentBefore">
    /// What earlier payments of the same step send over a hop, less what they send back.
    /// </param>
    public Obstacle? CheckRoom(
        IEnumerable<Transfer> totals,
        string? payer,
        string? payee,
        DateTimeOffset now,
        Func<Transfer, Balance>? sentBefore = null
    )
    {
        foreach (var hop in totals)
        {
            // This obstacle names no line, which tells the payer that no other route would help.
            if (hop.To == payee && books.Lines.IsDisabled(hop.To))
                return new Obstacle(ProblemCode.AccountDisabled);
            if (CheckHop(hop, sentBefore?.Invoke(hop) ?? Balance.Zero, payer, payee, now) is { } code)
                return hub.ObstacleOn(hop, code);
        }
        return null;
    }

    /// <summary>
    /// Each account in the middle takes in at least what it sends on, and its fee. Paths that end together pay a
    /// line's fee once, on their sum.
    /// </summary>
    public Obstacle? CheckFees(IEnumerable<IReadOnlyList<Transfer>> paths)
    {
        var forwarded = new Dictionary<(string From, string To), (Balance Sent, Balance Kept)>();
        foreach (var (arriving, onward) in paths.SelectMany(hops => hops.Zip(hops.Skip(1))))
        {
            var (sent, kept) = forwarded.GetValueOrDefault((onward.From, onward.To));
            forwarded[(onward.From, onward.To)] = (sent + onward.Amount, kept + arriving.Amount - onward.Amount);
        }

        foreach (var ((from, to), (sent, kept)) in forwarded.Where(line => !line.Value.Sent.IsZero))
        {
            if (kept.BaseUnits < books.Lines.Get(from, to).Me.Fee.On(sent.BaseUnits))
                return hub.ObstacleOn(new Transfer(from, to, Amount.Clamp(sent)), ProblemCode.FeeTooLow);
        }
        return null;
    }

    /// <summary>
    /// An account that forwards swaps one claim for another. Another hub answers for its own accounts.
    /// </summary>
    private static bool Consents(LineSide side, string? endOfPath) =>
        side.Account == endOfPath || side.Forwards || Names.IsRemote(side.Account);

    /// <summary>Each hop is checked on its own, so a line that is crossed twice could pass its limit.</summary>
    private Obstacle? CheckNoLoop(IReadOnlyList<Transfer> hops)
    {
        // A circle ends where it began, which for a leg that passes through is on another hub.
        var isCircle = hops.Count > 2 && hops[0].From == hops[^1].To;
        var expected = isCircle ? hops.Count : hops.Count + 1;
        var accounts = hops.Select(hop => hop.To).Append(hops[0].From).Distinct().Count();
        return accounts < expected ? hub.ObstacleOn(hops[^1], ProblemCode.NoRoute) : null;
    }

    /// <summary>The <see cref="ProblemCode"/> that stops a hop, or null.</summary>
    private string? CheckHop(Transfer hop, Balance sentBefore, string? payer, string? payee, DateTimeOffset now)
    {
        if (books.Lines.Find(hop.From, hop.To) is not { IsPaused: false } line)
            return ProblemCode.NoRoute;

        // After a restore, the line's room may have been used up in the time that was lost.
        if (books.PeerLines.IsFrozen(hop.Line))
            return ProblemCode.PeerUnreachable;

        // The line's channel may be closing without our knowing, and would not pay for this.
        if (books.Backings.IsChainViewStale(hop.Line, now))
            return ProblemCode.PeerUnreachable;

        if (books.Lines.IsDisabled(hop.From) || books.Lines.IsDisabled(hop.To))
            return ProblemCode.AccountDisabled;

        // Nobody has one claim swapped for another without their consent.
        if (!Consents(line.Me, payer) || !Consents(line.Peer, payee))
            return ProblemCode.NoRoute;

        // Nobody is owed more than they granted, counting fees and all that is held.
        if (sentBefore + hop.Amount > line.SendRoom)
            return ProblemCode.InsufficientCapacity;

        if (Names.IsRemote(hop.To) && books.PeerLines[hop.Line].OutgoingLegs.Count >= MaxOutgoingLocks)
            return ProblemCode.InsufficientCapacity;
        return null;
    }
}
