using System.Numerics;

namespace Tallyway.Protocol;

/// <summary>
/// What the chain can enforce of a state. The adjudicator pays the shares in order, while the money lasts.
/// </summary>
public sealed record ChannelOutcome(string Token, IReadOnlyList<Share> Shares)
{
    /// <summary>
    /// Each side gets what its locks leave it, and each lock what collateral covers of it. Deposits that are under way
    /// come last, so one that never arrives takes nothing from the others.
    /// </summary>
    public static ChannelOutcome Of(
        LineHeader line,
        OpenChannel channel,
        Balance balance,
        IReadOnlyList<HashLock> locks,
        Underway? underway = null
    )
    {
        var terms = channel.Terms;
        var channelId = locks.Count > 0 ? channel.IdIn(line) : "";
        var parties = new List<Share>();
        var escrows = new List<Share>();
        foreach (var side in Side.Both)
        {
            var free = channel.AllocationOf(side, side.Orient(balance));
            foreach (var covered in CoveredLocks(channel, side, balance, locks))
            {
                free -= covered.Amount;
                var inToken = covered with { Amount = terms.InToken(covered.Amount) };
                escrows.Add(Share.OfLock(Escrow.Of(inToken, line, channelId, terms)));
            }
            parties.Add(Share.To(line.PartyOf(side).Address, terms.InToken(free)));
        }

        var deposits = (underway?.Begun() ?? []).Select(deposit =>
            Share.OfDeposit(line.PartyOf(deposit.Side).Address, terms.InToken(deposit.Amount))
        );
        return WithoutEmptyShares(terms.Token, [.. parties, .. escrows, .. deposits]);
    }

    /// <summary>
    /// What a channel concludes with. A close pays both sides; a withdrawal pays the asker and moves the rest on.
    /// </summary>
    public static ChannelOutcome FinalOf(LineHeader line, Funding funding, Balance balance)
    {
        var channel = funding.RequireChannel();
        if (funding is not { HasSuccessor: true, Underway: { } withdrawal })
            return Of(line, channel, balance, locks: []);

        var terms = channel.Terms;
        var taken = withdrawal.Request.Own;
        var toAsker = Share.To(line.PartyOf(withdrawal.By).Address, terms.InToken(taken));
        var toSuccessor = new Share(funding.SuccessorAsIs().IdIn(line), terms.InToken(channel.Total() - taken));
        return WithoutEmptyShares(terms.Token, [toAsker, toSuccessor]);
    }

    public List<AssetExit> ToExit() => [new() { Asset = Token, Allocations = [.. Shares.Select(ToAllocation)] }];

    public bool IsSameAs(ChannelOutcome? other) => Token == other?.Token && Shares.SequenceEqual(other.Shares);

    /// <summary>What the adjudicator's <c>transfer</c> leaves, and what it pays.</summary>
    /// <param name="indices">Null for all.</param>
    public (ChannelOutcome Left, BigInteger Paid) Pay(Amount held, IReadOnlyCollection<int>? indices)
    {
        var left = new List<Share>();
        var paid = BigInteger.Zero;
        foreach (var (index, share) in Shares.Index())
        {
            // A share that is passed over still has its money set aside.
            var afforded = Amount.Min(share.Amount, held);
            held -= afforded;

            var isChosen = indices is null || indices.Contains(index);
            var given = isChosen ? afforded : Amount.Zero;
            paid += given.BaseUnits;
            left.Add(share with { Amount = share.Amount - given });
        }
        return (this with { Shares = left }, paid);
    }

    /// <summary>
    /// The side's locks that get an escrow, each with the part of it that collateral covers. That is how much the
    /// side's allocation would fall if the lock settled after those before it. The rest of a lock rests on credit.
    /// </summary>
    private static IEnumerable<HashLock> CoveredLocks(
        OpenChannel channel,
        Side side,
        Balance balance,
        IReadOnlyList<HashLock> locks
    )
    {
        var owed = side.Orient(balance);
        var escrows = 0;
        foreach (var held in locks.Where(held => held.From == side))
        {
            var allocationBefore = channel.AllocationOf(side, owed);
            owed -= held.Amount;
            var covered = allocationBefore - channel.AllocationOf(side, owed);

            var isWorthGas = !covered.IsZero && covered >= channel.Terms.Dust;
            if (!isWorthGas || escrows == ChannelTerms.MaxLocksPerSide)
                continue;
            escrows++;
            yield return held with
            {
                Amount = covered,
            };
        }
    }

    private static Allocation ToAllocation(Share share) =>
        new()
        {
            Destination = Hex.Bytes(share.Destination),
            Amount = share.Amount.BaseUnits,
            Metadata = Hex.Bytes(share.Metadata),
        };

    /// <summary>Even an empty share costs gas, and its receiver could refuse it.</summary>
    private static ChannelOutcome WithoutEmptyShares(string token, List<Share> shares) =>
        new(token, shares.FindAll(share => !share.Amount.IsZero));
}
