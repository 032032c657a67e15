using Tallyway.Client;

namespace Tallyway.Tests.Wallets;

[Trait("Area", "wallets")]
[Collection(nameof(EmbeddedHub))]
public class StreamTests(EmbeddedHub hub)
{
    [Fact]
    public async Task A_stream_that_is_cut_again_and_again_under_payments_in_two_assets_misses_and_repeats_nothing()
    {
        var net = await hub.NetworkAsync("bob grants ann 100000");
        var other = (await hub.NetworkAsync()).Asset;
        await hub.Operator.SetLineAsync(net["bob"], net["ann"], other, new(100_000));
        using var bob = new TallyClient(hub.Url, net.TokenOf("bob"));
        using var patience = new CancellationTokenSource(Wait.Limit);
        var cursor = (await bob.FollowAsync(net["bob"], cancel: patience.Token).FirstAsync()).Cursor;
        var seen = new List<HistoryItem>();

        var paying = Task.WhenAll(
            new[] { net.Asset, other }.Select(async asset =>
            {
                for (var amount = 1; amount <= 60; amount++)
                    await hub.Operator.PayAsync(net["ann"], new(net["bob"], asset, amount));
            })
        );
        while (seen.Count < 120)
        {
            await foreach (
                var next in bob.FollowAsync(net["bob"], cursor, patience.Token)
                    .Skip(1)
                    .Take(Math.Min(7, 120 - seen.Count))
            )
            {
                seen.Add(next.Item!);
                cursor = next.Cursor;
            }
        }

        await paying;
        Assert.All(seen.GroupBy(item => item.Asset), asset =>
            Assert.Equal(Enumerable.Range(1, 60).Select(amount => (Amount)amount), asset.Select(item => item.Amount))
        );
        await using var live = bob.FollowAsync(net["bob"], cursor, patience.Token).GetAsyncEnumerator();
        await live.MoveNextAsync();
        await hub.Operator.SendMessageAsync(net["ann"], net["bob"], net.Asset, "one\n\ndata: two");
        await live.MoveNextAsync();
        Assert.Equal("one\n\ndata: two", live.Current.Item!.Memo);
        Assert.Equal(
            HistoryKind.LineOpened,
            (await bob.FollowAsync(net["bob"], "0", patience.Token).Skip(1).FirstAsync()).Item!.Kind
        );
        Assert.Equal(400, (await hub.SendAsync("GET", $"/v1/accounts/{net["bob"]}/events?after=1_2")).Status);
    }
}
