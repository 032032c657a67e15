using System.Diagnostics;

namespace Tallyway.Tally.Benchmarks;

internal sealed record VoucherFigures(int Vouchers, double BatchedPerSecond, double SinglePerSecond);

/// <summary>
/// Vouchers that are handed over and redeemed at the payee's hub. Each channel has one request in flight, so every
/// request raises its total and has to be committed. The signing is done beforehand.
/// </summary>
internal static class VoucherCase
{
    public const int Batch = 50;

    private const int Channels = 50;
    private const string Asset = "ETHER";

    public static async Task<VoucherFigures> MeasureAsync(
        TallyClient payer,
        TallyClient payee,
        int count,
        CancellationToken cancel
    )
    {
        var each = Math.Max(10, count / Channels);
        var channels = await Task.WhenAll(
            Enumerable.Range(0, Channels).Select(_ => IssueAsync(payer, each + (each / 5), cancel))
        );
        var batched = await RedeemAsync(..each, Batch);
        var single = await RedeemAsync(each.., 1);
        return new VoucherFigures(each * Channels, batched, single);

        async Task<double> RedeemAsync(Range part, int size)
        {
            var clock = Stopwatch.StartNew();
            await Task.WhenAll(
                channels.Select(async vouchers =>
                {
                    foreach (var batch in vouchers[part].Chunk(size))
                    {
                        if ((await payee.RedeemAsync("bob", batch, cancel: cancel)).Gained != batch.Length)
                            throw new UserError("The payee's hub did not store every voucher.");
                    }
                })
            );
            return Math.Round(channels.Sum(vouchers => vouchers[part].Length) / clock.Elapsed.TotalSeconds);
        }
    }

    private static async Task<string[]> IssueAsync(TallyClient payer, int count, CancellationToken cancel)
    {
        var channel = await payer.OpenVirtualChannelAsync(
            "ann",
            new NewVirtualChannel("bob@south", Asset, count),
            cancel: cancel
        );
        var vouchers = new List<string>();
        while ((await payer.GetVirtualChannelAsync("ann", Asset, channel.Id, cancel)).Stage == VirtualStage.Opening)
            await Task.Delay(100, cancel);
        foreach (var amounts in Enumerable.Repeat((Amount)1, count).Chunk(Limits.VouchersPerRequest))
        {
            vouchers.AddRange(
                (
                    await payer.IssueVouchersAsync(
                        "ann",
                        Asset,
                        channel.Id,
                        new NewVouchers(amounts, Deliver: false),
                        cancel: cancel
                    )
                ).Vouchers
            );
        }
        return [.. vouchers];
    }
}
