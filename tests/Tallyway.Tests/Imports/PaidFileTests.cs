using Tallyway.Client;
using Tallyway.Csv;

namespace Tallyway.Tests.Imports;

/// <summary>Which rows of a file of payments are repeats.</summary>
[Trait("Area", "books")]
[Collection(nameof(EmbeddedHub))]
public class PaidFileTests(EmbeddedHub hub)
{
    private const string Described = "From,To,Description,Amount";
    private const string WithMemo = "from,to,memo,amount";
    private const string Composed = "Café";
    private const string Decomposed = "Cafe\u0301";

    [Fact]
    public async Task Two_months_dues_are_both_paid_and_a_repeat_is_not_counted_as_settled()
    {
        var net = await hub.NetworkAsync("club grants ann 10000");

        var settled = new List<int>();
        foreach (var memo in new[] { "Dues January", "Dues February", "Dues February" })
            settled.Add(SettledBy(await PayAsync(net, Described, [memo])));

        Assert.Equal([1, 1, 0], settled);
        Assert.Equal(2_000, await net.BalanceAsync("club"));
    }

    [Fact]
    public async Task A_memo_is_the_same_in_either_Unicode_form()
    {
        var net = await hub.NetworkAsync("club grants ann 10000");

        Assert.Equal(1, SettledBy(await PayAsync(net, WithMemo, [Composed])));
        Assert.Equal(0, SettledBy(await PayAsync(net, WithMemo, [Decomposed])));
        Assert.Equal(1_000, await net.BalanceAsync("club"));
    }

    [Fact]
    public async Task A_row_that_the_first_release_paid_in_another_form_is_a_repeat_and_only_that_row()
    {
        var net = await hub.NetworkAsync("club grants ann 10000");
        await PayAsTheFirstReleaseAsync(net, Decomposed);

        Assert.Equal(0, SettledBy(await PayAsync(net, WithMemo, [Composed])));
        Assert.Equal(1, SettledBy(await PayAsync(net, WithMemo, [Decomposed, Decomposed])));
        Assert.Equal(0, SettledBy(await PayAsync(net, WithMemo, [Composed, Decomposed])));
        Assert.Equal(2_000, await net.BalanceAsync("club"));
    }

    [Fact]
    public async Task A_row_that_the_first_release_may_have_paid_without_its_description_stops_the_file()
    {
        var net = await hub.NetworkAsync("club grants ann 10000");
        await PayAsTheFirstReleaseAsync(net, memo: null);

        var unclear = await PayAsync(net, Described, ["January", "February"]);
        Assert.Equal(1, unclear.ExitCode);
        Assert.Matches("(?s)line 2: .*again, or a new one.*--as-repeats.*--as-new", unclear.Error);
        Assert.Equal(1_000, await net.BalanceAsync("club"));

        Assert.Equal(1, SettledBy(await PayAsync(net, Described, ["January", "February"], "--as-repeats")));
        Assert.Equal(0, SettledBy(await PayAsync(net, Described, ["February", "January"], "--as-repeats")));
        Assert.Equal(1, SettledBy(await PayAsync(net, Described, ["February", "March"], "--as-new")));
        Assert.Equal(3_000, await net.BalanceAsync("club"));
    }

    [Fact]
    public async Task An_earlier_payment_counts_also_if_it_failed_or_came_after_one_that_did()
    {
        var net = await hub.NetworkAsync("club grants ann 0");
        await PayAsTheFirstReleaseAsync(net, memo: null);
        await net.SetAsync("club", "ann", new LineChange(10_000));
        Assert.Equal(1, (await PayAsync(net, Described, ["February"])).ExitCode);

        await PayAsTheFirstReleaseAsync(net, memo: null, occurrence: 2);
        var again = (await PayAsync(net, Described, ["February"], "--as-repeats")).Succeeded().Json;

        Assert.Equal(1, again.GetProperty("settledBefore").GetInt32());
        Assert.Equal(1_000, await net.BalanceAsync("club"));
    }

    [Fact]
    public async Task A_row_with_its_own_key_stays_a_repeat_now_that_its_description_is_read()
    {
        var net = await hub.NetworkAsync("club grants ann 10000");
        await net.PayAsync("ann", "club", 1_000, key: "k1");

        var again = (await PayAsync(net, "from,to,description,key,amount", ["January,k1"])).Succeeded().Json;

        Assert.Equal((0, 1), (again.GetProperty("failed").GetInt32(), again.GetProperty("settledBefore").GetInt32()));
    }

    [Fact]
    public async Task A_file_past_the_limit_is_refused_within_a_small_heap()
    {
        var net = await hub.NetworkAsync();
        var file = hub.Write("long.csv", "from,to,amount\n" + string.Concat(Enumerable.Repeat("a,b,1\n", 3_000_000)));

        var refused = await Programs.RunAsync(
            [.. hub.Program, "pay", "--file", file, "--asset", net.Asset, "--data", hub.Data],
            new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = $"{100 << 20:X}" },
            hub.Folder
        );

        Assert.Contains("more than 1,000,000 rows", refused.Error);
    }

    private static int SettledBy(Ran run) => run.Succeeded().Json.GetProperty("settled").GetInt32();

    private Task<Ran> PayAsync(Network net, string header, string[] memos, params string[] options)
    {
        var rows = memos.Select(memo => $"{net["ann"]},{net["club"]},{memo},10");
        var file = hub.Write($"{net.Asset}.csv", string.Join('\n', rows.Prepend(header)));
        return hub.TallyAsync(["pay", "--file", file, "--asset", net.Asset, "--json", .. options]);
    }

    /// <summary>It put the memo into the key as it stood.</summary>
    private static Task<Payment> PayAsTheFirstReleaseAsync(Network net, string? memo, int occurrence = 1)
    {
        var digest = new RowKeys(batch: null, net.Asset).DigestOf(new(net["ann"], net["club"], 1_000, Key: ""), memo);
        return net.PayAsync("ann", "club", 1_000, RowKeys.KeyOf(digest, occurrence), memo);
    }
}
