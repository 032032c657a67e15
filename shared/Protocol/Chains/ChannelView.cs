namespace Tallyway.Protocol;

/// <summary>A channel as the adjudicator has it.</summary>
/// <param name="FinalizesAt">In Unix seconds. Zero while it is neither challenged nor concluded.</param>
/// <param name="IsClosed">
/// It was concluded or has begun to pay. The adjudicator forgets that in the end; we never do.
/// </param>
/// <param name="State">The one with the number <paramref name="Turn"/>.</param>
public sealed record ChannelView(
    long Turn,
    Candidate? State,
    long FinalizesAt,
    ChannelOutcome? Outcome,
    string StateHash,
    IReadOnlyList<PaidOut> Payouts,
    bool IsClosed
)
{
    private const int MaxSharesToGuess = 8;
    private const int MaxGuesses = 70;

    public static ChannelView Untouched { get; } =
        new(
            Turn: 0,
            State: null,
            FinalizesAt: 0,
            Outcome: null,
            StateHash: Hex.Of(new byte[32]),
            Payouts: [],
            IsClosed: false
        );

    public bool IsUnchallenged => FinalizesAt == 0 && !IsClosed;

    public bool IsFinalAt(long time) => IsClosed || (FinalizesAt != 0 && FinalizesAt <= time);

    public ChannelView After(ChannelFact fact) =>
        fact switch
        {
            PaidOut paid => this with { Payouts = paid.Paid.IsZero ? Payouts : [.. Payouts, paid], IsClosed = true },

            // The adjudicator takes old states of a channel again once it has paid out, and they mean nothing then.
            _ when IsClosed => this,
            Challenged challenged => AfterChallenge(challenged),
            Checkpointed checkpointed => Untouched with { Turn = checkpointed.Turn, State = checkpointed.State },
            Concluded concluded => Untouched with
            {
                FinalizesAt = concluded.Time,
                Outcome = concluded.Outcome,
                IsClosed = true,
            },
            _ => throw new ArgumentException("Not a fact of the adjudicator.", nameof(fact)),
        };

    /// <summary>
    /// The outcome as the payouts so far have left it, which the next must name. If a call could not be read, this has
    /// all that it could be.
    /// </summary>
    public List<ChannelOutcome> Left(ChannelOutcome outcome)
    {
        List<ChannelOutcome> possible = [outcome];
        foreach (var payout in Payouts)
            possible = [.. possible.SelectMany(before => LeftAfter(payout, before)).Take(MaxGuesses)];
        return possible;
    }

    internal Balance PaidInAll() => Balance.Sum(Payouts.Select(payout => (Balance)payout.Paid));

    private static ChannelView AfterChallenge(Challenged challenged) =>
        Untouched with
        {
            Turn = challenged.State.Turn,
            State = challenged.State,
            FinalizesAt = challenged.FinalizesAt,
            Outcome = challenged.State.Outcome,
            StateHash = Hex.Of(challenged.State.HashIn(challenged.Channel)),
        };

    /// <summary>
    /// A payout's log has only its sum. It paid all shares, or those that a call names, or some that add up.
    /// </summary>
    private static IEnumerable<ChannelOutcome> LeftAfter(PaidOut payout, ChannelOutcome before)
    {
        var called = payout.Calls.Where(call => call.Before.IsSameAs(before)).Select(call => call.Indices);
        if (ThatAddUp(called.Prepend(null)).FirstOrDefault() is { } exact)
            return [exact];
        return ThatAddUp(SubsetsOfUnpaidShares(before));

        IEnumerable<ChannelOutcome> ThatAddUp(IEnumerable<IReadOnlyCollection<int>?> choices) =>
            choices
                .Select(indices => before.Pay(payout.Held, indices))
                .Where(result => result.Paid == payout.Paid.BaseUnits)
                .Select(result => result.Left);
    }

    private static IEnumerable<List<int>> SubsetsOfUnpaidShares(ChannelOutcome outcome)
    {
        var unpaid = Enumerable
            .Range(0, outcome.Shares.Count)
            .Where(index => !outcome.Shares[index].Amount.IsZero)
            .ToList();
        if (unpaid.Count > MaxSharesToGuess)
            yield break;
        for (var subset = 1; subset < 1 << unpaid.Count; subset++)
            yield return [.. unpaid.Where((_, bit) => (subset & (1 << bit)) != 0)];
    }
}
