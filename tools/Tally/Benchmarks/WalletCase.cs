using System.Diagnostics;
using System.Security.Cryptography;
using Tallyway.Protocol;

namespace Tallyway.Tally.Benchmarks;

internal sealed record WalletFigures(int Connections, int Transfers, double TransfersPerSecond, Latency Latency);

/// <summary>
/// Wallets in a ring, each on its own socket with one transfer in flight. Payer and payee both get their notifications.
/// </summary>
internal static class WalletCase
{
    private const int WarmUp = 3;
    private const int Each = 20;

    public static async Task<WalletFigures> MeasureAsync(Uri url, TallyClient hub, int count, CancellationToken cancel)
    {
        using var progress = new Progress($"Making signed transfers between {count:N0} wallets");
        var asset = await hub.CreateAssetAsync(new Asset("SIGNED", Decimals: 2), cancel: cancel);
        var wallets = Enumerable
            .Range(0, count)
            .Select(_ => new RpcWallet(RandomNumberGenerator.GetBytes(32)))
            .ToList();
        try
        {
            await Parallel.ForEachAsync(
                wallets,
                new ParallelOptions { MaxDegreeOfParallelism = 50, CancellationToken = cancel },
                async (wallet, _) =>
                {
                    await wallet.ConnectAsync(url, new PolicyAllowance(asset.Code, "100"), cancel);
                    await hub.PayAsync(
                        Messages.House.Name,
                        new NewPayment(wallet.Address, asset.Code, asset.Parse("100")),
                        cancel: cancel
                    );
                }
            );
            await TransferAsync(WarmUp);
            var clock = Stopwatch.StartNew();
            var waits = await TransferAsync(Each);
            await hub.ListHistoryAsync(wallets[0].Address, limit: 1, cancel: cancel);
            return new WalletFigures(
                count,
                waits.Count,
                Math.Round(waits.Count / clock.Elapsed.TotalSeconds),
                Latency.Of(waits)
            );
        }
        finally
        {
            wallets.ForEach(wallet => wallet.Dispose());
        }

        async Task<List<TimeSpan>> TransferAsync(int rounds) =>
            [
                .. (
                    await Task.WhenAll(
                        wallets.Select(
                            async (wallet, place) =>
                            {
                                var waits = new List<TimeSpan>();
                                while (waits.Count < rounds)
                                {
                                    var started = Stopwatch.GetTimestamp();
                                    await wallet.TransferAsync(
                                        wallets[(place + 1) % count].Address,
                                        asset.Code,
                                        "1",
                                        cancel
                                    );
                                    waits.Add(Stopwatch.GetElapsedTime(started));
                                }

                                return waits;
                            }
                        )
                    )
                ).SelectMany(waits => waits),
            ];
    }
}
