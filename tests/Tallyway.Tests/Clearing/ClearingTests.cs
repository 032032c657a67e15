using Tallyway.Client;

namespace Tallyway.Tests.Clearing;

[Trait("Area", "geo")]
[Collection(nameof(EmbeddedHub))]
public class ClearingTests(EmbeddedHub hub)
{
    private static readonly string[] Triangle = ["bob grants ann 1000", "cy grants bob 1000", "ann grants cy 1000"];

    [Fact]
    public async Task A_dry_run_changes_nothing_and_a_clearing_happens_once_and_shows_in_each_history()
    {
        var net = await CloseTriangleAsync();

        Assert.Contains("Would clear 1.80", (await hub.TallyAsync("clear", "--asset", net.Asset, "--dry-run")).Out);
        Assert.Equal(100, (await net.LineAsync("bob", "ann")).Balance);
        Assert.Equal("180", (await hub.SendAsync("POST", $"/v1/assets/{net.Asset}/clearing", key: "k"))["cleared"]);
        await net.PayAsync("cy", "ann", 5);

        Assert.Equal(180, (await hub.Operator.ClearAsync(net.Asset, key: "k")).Cleared);
        Assert.Equal([40, 20, 5], await DebtsAsync(net));
        foreach (var (account, total) in new[] { ("ann", -40), ("bob", 20), ("cy", 20) })
        {
            var cleared = Assert.Single((await hub.Operator.ListHistoryAsync(net[account])).Items, item =>
                item.Kind == HistoryKind.Cleared
            );
            Assert.Equal(((Amount)60, Balance.Zero, (Balance)total), (cleared.Amount, cleared.Change, cleared.Balance));
        }
        await hub.AssertAuditPassesAsync();
    }

    [Fact]
    public async Task A_line_with_forwarding_off_is_left_out()
    {
        var net = await CloseTriangleAsync();
        await net.SetAsync("cy", "bob", new LineChange(Forwarding: false));

        Assert.Equal(0, (await hub.Operator.ClearAsync(net.Asset)).Cleared);
        Assert.Equal([100, 80, 60], await DebtsAsync(net));
    }

    [Fact]
    public async Task Clearing_beside_payments_refuses_none_and_moves_no_total()
    {
        var net = await hub.NetworkAsync(Triangle);
        var paying = Task.WhenAll(
            new[] { ("ann", "bob"), ("bob", "cy"), ("cy", "ann") }.Select(
                async (pair, index) =>
                {
                    for (var paid = 0; paid < 100; paid++)
                    {
                        Assert.Equal(
                            PaymentStatus.Settled,
                            (await net.PayAsync(pair.Item1, pair.Item2, index + 1)).Status
                        );
                    }
                }
            )
        );

        await Wait.Until(async () => await hub.Operator.ClearAsync(net.Asset) is not null && paying.IsCompleted);
        await paying;
        await hub.Operator.ClearAsync(net.Asset);

        Assert.Equal([0, 100, 200], await DebtsAsync(net));
        await hub.AssertAuditPassesAsync();
    }

    private static async Task<Balance[]> DebtsAsync(Network net) =>
        [
            (await net.LineAsync("bob", "ann")).Balance,
            (await net.LineAsync("cy", "bob")).Balance,
            (await net.LineAsync("ann", "cy")).Balance,
        ];

    private async Task<Network> CloseTriangleAsync()
    {
        var net = await hub.NetworkAsync(Triangle);
        await net.PayAsync("ann", "bob", 100);
        await net.PayAsync("bob", "cy", 80);
        await net.PayAsync("cy", "ann", 60);
        return net;
    }
}
