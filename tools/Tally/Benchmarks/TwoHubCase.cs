using System.Collections.Concurrent;
using System.Diagnostics;
using Tallyway.Protocol;
using Tallyway.Tally.Chains;
using Tallyway.Tally.Commands;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Benchmarks;

/// <summary>
/// Payments over one line between two hubs. Each is a request of its own, and settles by signed and committed states.
/// </summary>
internal static class TwoHubCase
{
    public const int InFlight = 100;

    private const int WarmUp = 1_000;

    /// <summary>
    /// The same hubs pay over a line of credit and over a channel, in turns, so that both meet the same conditions.
    /// </summary>
    public static async Task<(ReplayFigures Credit, ReplayFigures Collateral, VoucherFigures Vouchers)> MeasureAsync(
        string parent,
        string bus,
        int count,
        CancellationToken cancel
    )
    {
        await using var northProcess = new BenchHub(parent, bus, "north", "--chain");
        using var north = await northProcess.ConnectAsync(cancel);
        await using var southProcess = new BenchHub(parent, bus, "south", "--chain-url", northProcess.File.ChainUrl!);
        using var south = await southProcess.ConnectAsync(cancel);
        await JoinAsync(north, south, northProcess.File, southProcess.File, cancel);

        using var progress = new Progress(
            $"Making {count:N0} payments between two hubs over credit, and as many over collateral"
        );
        var warmUp = Math.Min(WarmUp, count);
        var runs = new[] { new Run("CREDIT"), new Run("ETHER") };
        foreach (var run in runs)
            await new Run(run.Asset).PayAsync(north, south, warmUp, cancel);
        foreach (
            var (run, payments) in new[]
            {
                (runs[0], count / 2),
                (runs[1], count / 2),
                (runs[1], count - (count / 2)),
                (runs[0], count - (count / 2)),
            }
        )
        {
            await run.PayAsync(north, south, payments, cancel);
        }

        var received = await south.ListLinesAsync("bob", cancel: cancel);
        var audits = await Task.WhenAll(north.AuditAsync(cancel: cancel), south.AuditAsync(cancel: cancel));
        return received.Items.All(line => line.Balance == count + warmUp) && audits.All(audit => audit.Passed)
            ? (runs[0].Figures, runs[1].Figures, await VoucherCase.MeasureAsync(north, south, 5 * count, cancel))
            : throw new UserError("The two hubs' books do not bear out the payments.");
    }

    private static async Task JoinAsync(
        TallyClient north,
        TallyClient south,
        HubFile northFile,
        HubFile southFile,
        CancellationToken cancel
    )
    {
        foreach (var (hub, account, other) in new[] { (north, "ann", southFile), (south, "bob", northFile) })
        {
            await hub.CreateAssetAsync(new Asset("CREDIT", 18, AutoClear: false), cancel: cancel);
            await hub.CreateAssetAsync(new Asset("ETHER", 18, AutoClear: false), cancel: cancel);
            await hub.AddTokenAsync("ETHER", new NewToken(), cancel);
            await LocalChain.FundAsync(
                new Node(new Uri(northFile.ChainUrl!)),
                (await hub.CreateAccountAsync(account, cancel: cancel)).Address
            );
            await hub.AddPeerAsync(new NewPeer(other.PeerUrl), cancel: cancel);
        }

        await south.SetLineAsync("bob", "ann@north", "CREDIT", new LineChange(long.MaxValue), cancel: cancel);
        await south.SetChannelPolicyAsync("bob", "ETHER", new ChannelPolicy(Accept: true), cancel);
        await ChannelCommands.FollowAsync(
            north,
            await north.ProposeChannelAsync(
                "ann",
                "bob@south",
                "ETHER",
                new ChannelProposal(long.MaxValue),
                cancel: cancel
            )
        );
    }

    private sealed record Run(string Asset)
    {
        private readonly Stopwatch _clock = new();
        private readonly ConcurrentQueue<TimeSpan> _waits = [];

        public ReplayFigures Figures => ReplayFigures.Of(_waits.Count, _waits.Count, _clock, _waits);

        public async Task PayAsync(TallyClient north, TallyClient south, int count, CancellationToken cancel)
        {
            _clock.Start();
            await Parallel.ForAsync(
                0,
                count,
                new ParallelOptions { MaxDegreeOfParallelism = InFlight, CancellationToken = cancel },
                async (_, token) =>
                {
                    var started = Stopwatch.GetTimestamp();
                    var payment = await north.PayAsync("ann", new NewPayment("bob@south", Asset, 1), cancel: token);
                    _waits.Enqueue(
                        payment.Status == PaymentStatus.Settled
                            ? Stopwatch.GetElapsedTime(started)
                            : throw new UserError($"A payment between the hubs is {payment.Status}.")
                    );
                }
            );
            await Task.WhenAll(
                north.ListHistoryAsync("ann", limit: 1, cancel: cancel),
                south.ListHistoryAsync("bob", limit: 1, cancel: cancel)
            );
            _clock.Stop();
        }
    }
}
