namespace Tallyway.Client;

/// <param name="Amount">
/// The most that its vouchers can add up to. It is held along one path until the channel closes.
/// </param>
/// <param name="ExpiresIn">
/// Seconds to its deadline. The payee's hub closes it up to 30 minutes before. On a real chain the deadline is put off
/// by the time that a hub may be away for, which leaves the time for vouchers as it is.
/// </param>
public sealed record NewVirtualChannel(string To, string Asset, Amount Amount, int ExpiresIn = 86_400);

public enum VirtualStage
{
    Opening,
    Open,
    Closing,
    Closed,
}

/// <param name="Issued">At the payer's hub: the total of the highest voucher that was signed.</param>
/// <param name="Redeemed">The highest total that the payee is known to have. Once closed, what it was paid.</param>
public sealed record VirtualChannel(
    Guid Id,
    VirtualStage Stage,
    string From,
    string To,
    string Asset,
    Amount Amount,
    Amount Issued,
    Amount Redeemed,
    DateTimeOffset Deadline
);

/// <param name="Amounts">One voucher is made for each, and adds that much to the total.</param>
/// <param name="Deliver">The hub sends them to the payee's hub. Otherwise you hand them over yourself.</param>
public sealed record NewVouchers(IReadOnlyList<Amount> Amounts, bool Deliver = true);

/// <param name="Vouchers">Each is a line of ASCII that fits an HTTP header.</param>
public sealed record VoucherBatch(IReadOnlyList<string> Vouchers);

/// <param name="Gained">What these vouchers added. Zero if a higher one was redeemed before.</param>
public sealed record Redemption(Guid Channel, string Asset, Amount Gained, Amount Total);

/// <param name="Ids">By default, all of the account's in this asset.</param>
public sealed record VirtualClosing(IReadOnlyList<Guid>? Ids = null);
