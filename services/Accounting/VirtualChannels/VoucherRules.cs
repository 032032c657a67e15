using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.VirtualChannels;

/// <summary>Which vouchers count, and until when.</summary>
internal static class VoucherRules
{
    public static Problem NotFound(Guid id) =>
        new(ProblemCode.NotFound, $"This account has no such part in a virtual channel {id}.");

    /// <summary>Each virtual channel has a key of its own, which only the payer's hub has.</summary>
    public static byte[] SigningKeyOf(Guid channel, HubProfile hub) => Hex.Bytes(hub.Keys.LockSecret(channel));

    /// <summary>A later voucher could neither be settled by the hubs nor registered on the chain in time.</summary>
    public static bool TakesVouchers(VirtualChannel channel, HubProfile hub, DateTimeOffset now) =>
        channel.Stage == VirtualStage.Open
        && UnixTime.Of(now) < channel.Deadline - LockDeadlines.VirtualClosingTime(hub);

    public static bool IsValid(VirtualChannel channel, Voucher voucher) =>
        voucher.Total <= channel.Capacity && voucher.IsBy(channel.Signer, channel.Hash);

    /// <summary>A voucher that is no higher than an earlier one gains nothing.</summary>
    public static VirtualChannel Redeem(VirtualChannel channel, Voucher voucher) =>
        voucher.Total > channel.Redeemed
            ? channel with
            {
                Redeemed = voucher.Total,
                Signature = voucher.Signature,
            }
            : channel;

    /// <summary>At the payee. Null before the first.</summary>
    public static Voucher? HighestOf(VirtualChannel channel) =>
        channel.Signature is null ? null : new Voucher(channel.Redeemed, channel.Signature);
}
