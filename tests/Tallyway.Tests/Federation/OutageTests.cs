using Tallyway.Client;

namespace Tallyway.Tests.Federation;

[Trait("Area", "federation")]
[Collection(nameof(Diamond))]
public class OutageTests(Diamond diamond)
{
    /// <summary>
    /// On each of two links: the lock, its acceptance, the request, the secret, the settlement and its acceptance.
    /// </summary>
    private const int Steps = 12;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_cut_or_a_kill_at_each_step_ends_with_the_payment_settled_everywhere_or_nowhere(bool kills)
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 1000", "cy@c grants bob@b 1000");
        var settled = 0;
        for (var step = 0; step < Steps; step++)
        {
            // A whole payment first, so that the frames counted are those of the next one alone.
            await web.CapacityAsync("ann@a", "cy@c", 1000 - settled);
            Assert.Equal(PaymentStatus.Settled, (await web.PayAsync("ann@a", "cy@c", 1)).Status);
            await Wait.Until(async () =>
                (await web.LineAsync("bob@b", "ann@a")).Signing!.Status == SigningStatus.Agreed
            );

            var cut = diamond.Row.CutAfter(step);
            var paying = web.StartPaymentAsync("ann@a", "cy@c", 10, $"{step}");
            await cut.WaitAsync(Wait.Limit);
            if (kills && diamond.Hubs[$"{"babcbbcbcbba"[step]}"] is var victim)
            {
                await victim.KillAsync();
                await victim.InitializeAsync();
            }
            diamond.Row.Mend();

            await ((Task)paying).ConfigureAwait(
                ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext
            );
            settled += (await web.FinalAsync("ann@a", $"{step}")).Status == PaymentStatus.Settled ? 11 : 1;
            Assert.Equal(
                new Balance[] { -settled, 0, settled },
                await Task.WhenAll(new[] { "ann@a", "bob@b", "cy@c" }.Select(web.BalanceAsync))
            );
        }
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task While_a_link_stays_cut_past_the_expiry_the_payment_is_pending_and_it_then_settles()
    {
        var web = await diamond.WebAsync("cy@c grants dee@d 100");
        await web.PayAsync("dee@d", "cy@c", 1);
        await web.AssertAtRestAsync();

        // The payee has the secret and has booked the money. Its settlement is what gets lost.
        var cut = diamond.Side.CutAt(frame => frame.Contains("\"secret\""));
        var pending = await web.StartPaymentAsync("dee@d", "cy@c", 10, "k");
        await cut;
        Assert.Equal(
            (PaymentStatus.Pending, "the hub 'c' to settle or hand back a lock"),
            (pending.Status, pending.WaitingFor)
        );
        var refusal = await Assert.ThrowsAsync<TallyException>(() =>
            web.At("dee@d").CancelPaymentAsync(web["dee@d"], pending.Id)
        );
        await Wait.Until(() => DateTimeOffset.UtcNow > pending.WaitingUntil!.Value.AddSeconds(3));

        Assert.Equal(
            (ProblemCode.TooLateToCancel, PaymentStatus.Pending),
            (refusal.Problem.Code, (await web.FindAsync("dee@d", "k"))!.Status)
        );
        diamond.Side.Mend();
        Assert.Equal(PaymentStatus.Settled, (await web.FinalAsync("dee@d", "k")).Status);
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task A_settlement_that_comes_after_its_write_off_does_not_stop_the_line()
    {
        var web = await diamond.WebAsync("cy@c grants dee@d 100");
        await web.PayAsync("dee@d", "cy@c", 1);
        await web.AssertAtRestAsync();

        var cut = diamond.Side.CutAt(frame => frame.Contains("\"secret\""));
        var pending = await web.StartPaymentAsync("dee@d", "cy@c", 10, "k");
        await cut;
        await Wait.Until(() => DateTimeOffset.UtcNow > pending.WaitingUntil!.Value.AddSeconds(4));
        await WriteOffAsync("dee@d");
        diamond.Side.Mend();

        Assert.Null((await web.PayAsync("dee@d", "cy@c", 5)).Failure);
        Assert.Empty((await web.At("dee@d").ListEvidenceAsync("c")).Items);

        // The claim stands until the payee's operator gives it up too.
        Assert.Equal((-6, 16), (await web.BalanceAsync("dee@d"), await web.BalanceAsync("cy@c")));
        await WriteOffAsync("cy@c");
        await web.AssertAtRestAsync();

        async Task WriteOffAsync(string account)
        {
            var open = (await web.At(account).ListLocksAsync(web.Asset)).Items.Single(held => held.Amount == 10);
            await web.At(account).WriteOffAsync(web.Asset, open.Id);
        }
    }

    [Fact]
    public async Task A_payment_can_be_cancelled_until_its_secret_is_out_and_its_lock_then_comes_back()
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 100");
        await web.PayAsync("ann@a", "bob@b", 1);
        await web.AssertAtRestAsync();
        var cut = diamond.Row.CutAt(frame => frame.Contains("\"note\""));
        _ = web.StartPaymentAsync("ann@a", "bob@b", 10, "k");
        await cut;

        (
            await diamond.Hubs["a"].TallyAsync("cancel", web["ann@a"], $"{(await web.FindAsync("ann@a", "k"))!.Id}")
        ).Succeeded();

        Assert.Equal(ProblemCode.Cancelled, (await web.FinalAsync("ann@a", "k")).Failure?.Code);
        Assert.Equal(10, (await web.LineAsync("ann@a", "bob@b")).Held);
        diamond.Row.Mend();
        await web.AssertAtRestAsync();
        Assert.Equal(1, await web.BalanceAsync("bob@b"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_restored_hub_signs_nothing_until_its_operator_accepts_the_peers_newer_state(bool saysSo)
    {
        var web = await diamond.WebAsync("cy@c grants dee@d 100", "dee@d grants cy@c 100");
        var d = diamond.Hubs["d"];
        var backup = Path.Combine(diamond.Hubs["d"].Folder, $"backup-{saysSo}");
        await d.StopAsync();
        (await Programs.RunAsync(["cp", "-a", d.Data, backup])).Succeeded();
        await d.InitializeAsync();
        Assert.Equal(PaymentStatus.Settled, (await web.PayAsync("dee@d", "cy@c", 30)).Status);
        await web.AssertAtRestAsync();
        var newest = (await web.LineAsync("cy@c", "dee@d")).Signing!.State;

        await d.StopAsync();
        Directory.Delete(d.Data, recursive: true);
        Directory.Move(backup, d.Data);
        d.Settings["TALLY_RESTORED"] = saysSo ? "monday" : "";
        await d.InitializeAsync();
        await web.SetAsync("dee@d", "cy@c", new LineChange(77));

        await Wait.Until(async () =>
            (await d.Operator.ListFrozenAsync()).Items.Any(line =>
                line.Asset == web.Asset && line.PeerState == newest && line.PeerBalance == -30
            )
        );
        Assert.Equal(
            (SigningStatus.Frozen, newest),
            (
                (await web.LineAsync("dee@d", "cy@c")).Signing!.Status,
                (await web.LineAsync("cy@c", "dee@d")).Signing!.State
            )
        );
        (await d.TallyAsync("recovery", "accept")).Succeeded();
        await web.AssertAtRestAsync();
        Assert.Equal(PaymentStatus.Settled, (await web.PayAsync("cy@c", "dee@d", 107)).Status);
        Assert.Equal(77, await web.BalanceAsync("dee@d"));
    }
}
