namespace Tallyway.ChainWatcher.Checks;

/// <summary>For the audit: what the logs show that closed channels have not paid to this hub's accounts.</summary>
/// <param name="time">Of the newest confirmed block.</param>
internal sealed class UnpaidChannels(
    IReadOnlyList<EndedChannel> ended,
    ChainBook book,
    long time,
    List<BlockedJob> blocked
)
{
    private readonly Sight _sight = book.Show(
        time,
        ended.Select(channel => channel.Id),
        hashes: [],
        new Dictionary<string, JobReport>()
    );

    private IEnumerable<EndedChannel> Booked =>
        ended.Where(channel => channel.IsBooked && _sight.ViewOf(channel.Id).IsFinalAt(time));

    public List<string> Faults() => [.. HeldUp(), .. Booked.SelectMany(LeftInAdjudicator)];

    /// <summary>The sweeps that should have been made. Only the vaults' balances show whether they were.</summary>
    public List<Sweep> Vaults() =>
        [.. Booked.SelectMany(channel => SharesOf(channel).SelectMany(share => SweepsOf(channel, share)))];

    private IEnumerable<string> HeldUp() =>
        blocked
            .Where(job => ended.Any(channel => channel.Id == job.Channel))
            .Select(job => $"The closed channel {job.Channel} has not paid out. {job.Reason}")
            .Distinct();

    private IEnumerable<string> LeftInAdjudicator(EndedChannel channel)
    {
        var view = _sight.ViewOf(channel.Id);
        if (view.Outcome is null || view.Left(view.Outcome) is not [var left, ..])
            yield break;

        // An outcome may give out more than there is, as it does for a deposit that never came.
        var afterPayingAll = left.Pay(HeldBy(channel, view), indices: null).Left;
        foreach (var (share, after) in left.Shares.Zip(afterPayingAll.Shares))
        {
            if (share.Amount > after.Amount && IsOurs(channel, share))
            {
                yield return $"The closed channel {channel.Id} has not paid {share.Amount - after.Amount} "
                    + $"of its token's base units to 0x{share.Destination[^40..]}.";
            }
        }
    }

    /// <summary>
    /// The logs do not show what a withdrawal gave a successor, so one that never paid counts as full.
    /// </summary>
    private Amount HeldBy(EndedChannel channel, ChannelView view)
    {
        if (view.Payouts is [.., var last])
            return last.Held - last.Paid;

        var deposited = book.HoldingsOf([channel.Id], channel.Terms.Token).GetValueOrDefault(channel.Id);
        var collateral = SharesOf(channel).Where(share => !share.IsDeposit).SumOf(share => share.Amount);
        var isSuccessor = deposited.IsZero && channel.Line is not null;
        return isSuccessor ? Amount.Clamp(collateral) : deposited;
    }

    private bool IsOurs(EndedChannel channel, Share share) =>
        channel.Owners.Select(Share.DestinationOf).Contains(share.Destination) || SweepsOf(channel, share).Any();

    private IReadOnlyList<Share> SharesOf(EndedChannel channel) => _sight.ViewOf(channel.Id).Outcome?.Shares ?? [];

    private IEnumerable<Sweep> SweepsOf(EndedChannel channel, Share share)
    {
        if (channel.Line is not { } line || share.Lock() is not { } held)
            yield break;

        var escrow = Escrow.Of(held, line, channel.Id, channel.Terms);
        if (_sight.Award(held, escrow.Unit) is not { } award)
            yield break;

        if (!award.IsZero && channel.Owners.Contains(escrow.Payee))
            yield return new Sweep(escrow, ToPayee: true, IsOurs: true);
        if (award < held.Amount && channel.Owners.Contains(escrow.Payer))
            yield return new Sweep(escrow, ToPayee: false, IsOurs: true);
    }
}
