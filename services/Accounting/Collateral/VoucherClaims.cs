using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// The highest vouchers that our payees have redeemed, as claims on the locks of their virtual channels.
/// </summary>
internal sealed class VoucherClaims(Books books, HubProfile hub)
{
    public IEnumerable<Settlement> For(IEnumerable<HashLock> locks)
    {
        foreach (var held in locks.Where(held => held.IsVirtual))
        {
            if (books.VirtualChannels.FindRedeemedFor(held) is not { Signature: { } signature } channel)
                continue;

            var voucher = new Voucher(channel.Redeemed, signature);
            var paid = Amount.Min(voucher.Total, held.Amount);
            if (held.IsOpenedBy(voucher.Pack(), paid))
                yield return new Settlement(held.Id, hub.Keys.Seal(voucher.Pack()), paid);
        }
    }
}
