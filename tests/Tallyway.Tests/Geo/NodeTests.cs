namespace Tallyway.Tests.Geo;

[Trait("Area", "geo")]
[Collection(nameof(EmbeddedHub))]
public class NodeTests(EmbeddedHub hub)
{
    [Fact]
    public async Task A_line_is_opened_used_archived_and_opened_again()
    {
        await using var geo = await new GeoSite(hub).StartAsync("ABC");
        await geo.ExpectAsync(
            """
            A GET:equivalents => 200 0
            A GET:contractors 0 => 200 0
            A GET:contractors 1 => 604
            A GET:stats/balance/total 1 => 604
            A GET:history/trust-lines 0 10 null null 1 => 604
            A CREATE:contractors/transactions 1 12 @A 1 1 => 604
            A INIT:contractors/trust-line 0 1 => 401
            A INIT:contractors/trust-line 1 12 @B 1 => 200
            B INIT:contractors/trust-line 1 12 @A 1 => 401
            B GET:contractors/trust-lines 0 100 1 => 200 1 0 1 @A 2 1 1 0 0 0
            A SET:contractors/trust-lines 0 0 1 => 401
            A SET:contractors/trust-lines 77 5 1 => 405
            A DELETE:contractors/incoming-trust-line 77 1 => 405
            A SET:contractors/trust-lines 0 01000 1 => 200
            A SET:contractors/trust-lines 0 1000 1 => 200
            B CREATE:contractors/transactions 1 12 @A 300 1 => 201 *
            A GET:contractors/trust-lines/one/id 0 1 => 200 0 2 1 1 0 1000 300
            B GET:contractors/trust-lines/one/address 1 12 @A 1 => 200 0 2 1 1 1000 0 -300
            B GET:contractors/trust-lines/one/address 1 12 @C 1 => 405
            B GET:stats/balance/total 1 => 200 1000 0 0 300
            B CREATE:contractors/transactions 1 12 @B 1 1 => 401
            B CREATE:contractors/transactions 1 12 @C 701 1 => 412
            B CREATE:contractors/transactions 1 12 @C 700 1 => 462
            B CREATE:contractors/transactions 1 12 @Z 1 1 => 462
            B CREATE:contractors/transactions 1 12 @A 1 9 => 604
            B GET:contractors/transactions/max/fully 1 12 @B 1 => 401
            B GET:contractors/transactions/max 2 12 @A 12 @Z 1 => 200 10 2 12 @A 700 12 @Z 0
            B DELETE:contractors/incoming-trust-line 0 1 => 200
            A GET:contractors/trust-lines/one/id 0 1 => 200 0 2 1 1 0 0 300
            A CREATE:contractors/transactions 1 12 @B 300 1 => 201 *
            A GET:contractors/trust-lines/one/id 0 1 => 200 0 4 0 0 0 0 0
            A SET:contractors/trust-lines 0 10 1 => 401
            A INIT:contractors/trust-line 1 12 @B 1 => 200
            A SET:contractors/trust-lines 0 10 1 => 200
            A INIT:contractors/trust-line 1 12 @C 2 => 200
            A INIT:contractors/trust-line 1 12 @B 2 => 200
            A GET:equivalents ignored => 200 2 1 2
            A GET:contractors 0 => 200 2 0 1 @B 1 1 @C
            A GET:contractors 1 => 200 1 0 1 @B
            A GET:contractors/trust-lines 0 9 2 => 200 2 1 1 @C 2 1 1 0 0 0 0 1 @B 2 1 1 0 0 0
            A GET:contractors/trust-lines 1 1 2 => 200 1 0 1 @B 2 1 1 0 0 0
            A GET:contractors/trust-lines 0 0 2 => 200 0
            """
        );

        await hub.Operator.SetLineAsync(geo.AddressOf('C'), geo.AddressOf('A'), "GEO-2", new(AcceptCredit: false));
        await hub.Operator.DisableAccountAsync(geo.AddressOf('A'));
        await geo.ExpectAsync(
            "A SET:contractors/trust-lines 1 5 2 => 409\nB CREATE:contractors/transactions 1 12 @A 1 1 => 444"
        );
    }

    [Fact]
    public async Task History_has_geos_words_order_and_filters_and_a_uuid_pays_once()
    {
        await using var geo = await new GeoSite(hub).StartAsync("ABC");
        await geo.TrustAsync("BA1000", "CB1000");
        var uuid = Guid.NewGuid();
        var paid = await geo.AskAsync('A', "CREATE:contractors/transactions 1 12 @C 100 1", uuid);
        Assert.Equal(paid, await geo.AskAsync('A', "CREATE:contractors/transactions 1 12 @C 100 1", uuid));
        Assert.Equal("401", await geo.AskAsync('A', "CREATE:contractors/transactions 1 12 @C 101 1", uuid));
        var time = (await geo.AskAsync('A', "GET:history/payments 0 9 null null null null null 1")).Split(' ')[3];

        await geo.ExpectAsync(
            $"""
            A CREATE:contractors/transactions 1 12 @B 700 1 => 201 *
            A CREATE:contractors/transactions 1 12 @B 999 1 => 412
            A GET:history/payments 0 9 null null null null null 1 => 200 2 * * 1 @B outgoing 700 -800 {paid[
                4..
            ]} {time} 1 @C outgoing 100 -100
            A GET:history/payments 1 1 null null null null null 1 => 200 1 * * 1 @C outgoing 100 -100
            A GET:history/payments 0 9 null null 101 700 null 1 => 200 1 * * 1 @B outgoing 700 -800
            A GET:history/payments 0 9 {time} {time} null null null 1 => 200 1 * * 1 @C outgoing 100 -100
            A GET:history/payments 0 9 {time[..^6]} {time[..^6]} null 100 null 1 => 200 1 * * 1 @C outgoing 100 -100
            A GET:history/payments 0 9 null 1536759923 null null null 1 => 200 0
            A GET:history/payments 7 0 null null 9999 null {uuid} 1 => 200 1 * * 1 @C outgoing 100 -100
            C GET:history/payments 0 9 null null null null {uuid} 1 => 200 0
            A GET:transaction/command-uuid {uuid} => 200 1 {paid[4..]}
            B GET:history/payments/additional 0 9 null null null null 1 => 200 1 {paid[4..]} * intermediate 100
            A DELETE:contractors/incoming-trust-line 0 1 => 200
            C SET:contractors/trust-lines 0 0 1 => 200
            A GET:history/trust-lines 0 9 null null 1 => 200 3 * * 1 @B closing_incoming 0 * * 1 @B updating 1000 * * 1 @B accepting 0
            C GET:history/trust-lines 0 9 null null 1 => 200 3 * * 1 @B closing 0 * * 1 @B setting 1000 * * 1 @B opening 0
            B GET:history/trust-lines 0 2 null null 1 => 200 2 * * 1 @C rejecting 0 * * 1 @A rejecting_outgoing 0
            B GET:history/contractor 1 2 1 12 @A 1 => 200 2 payment * * incoming 700 700 trustline * * setting 1000
            B GET:history/contractor 0 9 1 12 @Z 1 => 200 0
            """
        );
    }

    [Fact]
    public async Task The_maximum_flow_is_the_true_one_where_the_shortest_path_blocks_both_others()
    {
        await using var geo = await new GeoSite(hub).StartAsync("SabcdefT");
        await geo.TrustAsync("aS10", "ba10", "Tb10", "ca10", "dc10", "Td10", "eS10", "fe10", "bf10");

        await geo.ExpectAsync(
            "S GET:contractors/transactions/max/fully 1 12 @T 1 => 200 1 12 @T 20\nS "
                + "CREATE:contractors/transactions 1 12 @T 20 1 => 201 *"
        );
    }

    [Fact]
    public async Task Seven_nodes_in_a_row_pay_and_eight_do_not()
    {
        await using var geo = await new GeoSite(hub).StartAsync("ABCDEFGH");
        await geo.TrustAsync($"BA{Amount.Max}", "CB99", "DC98", "ED97", "FE96", "GF95", "HG94");

        await geo.ExpectAsync(
            $"""
            A GET:contractors/transactions/max/fully 3 12 @B 12 @G 12 @H 1 => 200 3 12 @B {Amount.Max} 12 @G 95 12 @H 0
            A CREATE:contractors/transactions 1 12 @G 10 1 => 201 *
            A CREATE:contractors/transactions 1 12 @G 86 1 => 412
            A CREATE:contractors/transactions 1 12 @H 10 1 => 462
            """
        );
    }

    [Fact]
    public async Task A_triangle_of_debts_clears_with_nobody_asking()
    {
        await using var geo = await new GeoSite(hub).StartAsync("ABC");
        await geo.TrustAsync("BA1000", "CB1000", "AC1000");
        await geo.ExpectAsync(
            """
            A CREATE:contractors/transactions 1 12 @B 100 1 => 201 *
            B CREATE:contractors/transactions 1 12 @C 80 1 => 201 *
            C CREATE:contractors/transactions 1 12 @A 60 1 => 201 *
            """
        );

        await Wait.Until(async () => await geo.AskAsync('C', "GET:stats/balance/total 1") == "200 1000 20 1000 0");

        await geo.ExpectAsync(
            """
            B GET:stats/balance/total 1 => 200 1000 40 1000 20
            C GET:history/payments/additional 0 9 null null null null 1 => 200 1 * * cycle_closer 60
            A GET:history/payments/additional 0 9 null null null null 1 => 200 1 * * cycle_intermediate 60
            """
        );
    }

    [Fact]
    public async Task Events_follow_a_nodes_own_commands_and_a_line_waits_for_a_node_that_starts_later()
    {
        await using var geo = await new GeoSite(hub).StartAsync("AB");
        await geo.TrustAsync("BA100");
        await geo.ExpectAsync(
            """
            B INIT:contractors/trust-line 1 12 @C 1 => 200
            B GET:contractors/trust-lines/one/address 1 12 @C 1 => 200 1 1 0 0 0 0 0
            B SET:contractors/trust-lines 1 5 1 => 401
            """
        );
        await geo.StartAsync("C");
        await geo.ExpectAsync(
            """
            C SET:contractors/trust-lines 0 50 1 => 200
            B GET:contractors/trust-lines/one/id 1 1 => 200 1 2 1 1 50 0 0
            A CREATE:contractors/transactions 1 12 @C 5 1 => 201 *
            C CREATE:contractors/transactions 1 12 @A 5 1 => 201 *
            B SET:contractors/trust-lines 0 0 1 => 200
            """
        );

        Assert.Equal("3 @A @C @B @C", await geo.ReadAsync('A', "events"));
        Assert.Equal(["1 @B @A", "2 @B @A"], [await geo.ReadAsync('B', "events"), await geo.ReadAsync('B', "events")]);
        await geo.DisposeAsync();
        await geo.StartAsync("B");
        Assert.Equal("0 @B 2 @C @A", await geo.ReadAsync('B', "events"));
    }
}
