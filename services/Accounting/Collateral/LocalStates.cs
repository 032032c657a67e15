using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>Signs states of a line within the hub, which holds the keys of both its accounts.</summary>
internal sealed class LocalStates(Books books, HubProfile hub)
{
    /// <summary>More than a ledger stores in a second, so the clock stays ahead of the version.</summary>
    private const long NumbersPerSecond = 16_384;

    private readonly LocalLocks _locks = new(books, hub);
    private readonly VoucherClaims _vouchers = new(books, hub);

    /// <param name="line">As the first side sees it.</param>
    /// <param name="version">Of the ledger. The state's number rises with it, so no two states can share one.</param>
    /// <param name="above">A number that the state must be above.</param>
    public Statement Sign(Backing backing, Line line, long version, long above = 0)
    {
        var funding = backing.Funding;
        var number = Math.Max(NumberAt(version), Math.Max(above, backing.Proof?.State.Number ?? 0) + 1);
        var locks = funding.Channel is null ? [] : _locks.Of(line);
        var state = new LineState(number, line.Me.ToTerms(), line.Peer.ToTerms(), line.Balance, locks)
        {
            Funding = funding.Moves > 0 ? funding : null,
        };
        if (funding is not { HasSuccessor: true, Underway: { } withdrawal })
            return SignByBoth(backing, state) with { Claims = ClaimsOn(backing, line, locks) };

        // A withdrawal has two channels, and a statement needs a state of each.
        var atOtherStage = withdrawal with { Stage = StageOfOtherChannel(funding, withdrawal), SeenBy = null };
        var other = state with { Funding = funding with { Underway = atOtherStage } };
        return SignByBoth(backing, state) with { Other = SignByBoth(backing, other) };
    }

    /// <summary>The last stage at which a state was signed under the channel that the present one is not.</summary>
    private static RequestStage StageOfOtherChannel(Funding funding, Underway withdrawal)
    {
        var isUnderSuccessor = funding.SignedUnder() == withdrawal.Generation;
        if (!isUnderSuccessor)
            return RequestStage.Prepared;
        return funding.IsFinal ? RequestStage.Final : RequestStage.Draining;
    }

    /// <summary>A restore takes the version back, and accounts may hold states from the time that was lost.</summary>
    private long NumberAt(long version) =>
        version + ((books.PeerLines.RestoredAt?.ToUnixTimeSeconds() ?? 0) * NumbersPerSecond);

    /// <summary>
    /// Those of the last proof stay, in case the chain goes by an earlier state that has their locks.
    /// </summary>
    private List<Settlement>? ClaimsOn(Backing backing, Line line, IEnumerable<HashLock> locks)
    {
        List<Settlement> claims = [.. _locks.ClaimsOn(line), .. _vouchers.For(locks), .. backing.Proof?.Claims ?? []];
        return claims.Count == 0 ? null : [.. claims.DistinctBy(claim => claim.Lock)];
    }

    private Statement SignByBoth(Backing backing, LineState state)
    {
        var hash = state.HashIn(backing.Header);
        var signatures = backing.Seats.Select(seat => Signatures.Sign(hash, hub.Keys.SecretOf(seat.Key!)));
        return new Statement(backing.Header, state, [.. signatures]);
    }
}
