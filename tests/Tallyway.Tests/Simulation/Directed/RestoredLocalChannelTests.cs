using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A restore loses what happened to a channel between two accounts of the hub.</summary>
[Trait("Area", "simulation")]
public class RestoredLocalChannelTests
{
    private const string Owner = "ann@h0";
    private const string Other = "bob@h0";

    private readonly Story _story = new();

    private World World => _story.World;

    [Fact]
    public void Two_lost_withdrawals_are_both_found_on_the_chain()
    {
        _story.OpenChannel(Owner, Other, 5_000);
        var backup = World.BackUp(_story.Hub);
        _story.Request(Owner, Other, RequestKind.Withdraw, 1_000);
        _story.Request(Owner, Other, RequestKind.Withdraw, 500);

        Restore(backup);

        AssertClosingPaysEverythingBack();
    }

    [Theory]
    [InlineData(500)]
    [InlineData(3_000)]
    public void A_lost_deposit_and_withdrawal_leave_no_money_on_the_chain(int withdrawn)
    {
        _story.OpenChannel(Owner, Other, 1_000);
        var backup = World.BackUp(_story.Hub);
        _story.Request(Owner, Other, RequestKind.Deposit, 5_000);
        _story.Request(Owner, Other, RequestKind.Withdraw, withdrawn);
        Assert.Equal(withdrawn - 6_000, _story.Hubs.WalletOf(Owner));

        Restore(backup);
        _story.Request(Owner, Other, RequestKind.Deposit, 5_000);

        AssertClosingPaysEverythingBack();
    }

    [Fact]
    public void A_lost_opening_and_withdrawal_leave_no_money_on_the_chain()
    {
        var backup = World.BackUp(_story.Hub);
        _story.OpenChannel(Owner, Other, 5_000);
        _story.Request(Owner, Other, RequestKind.Withdraw, 1_000);

        Restore(backup);
        _story.OpenChannel(Owner, Other, 5_000);

        AssertClosingPaysEverythingBack();
    }

    [Fact]
    public void A_channel_that_was_opened_and_closed_in_the_lost_time_does_not_take_the_next_deposit()
    {
        var backup = World.BackUp(_story.Hub);
        _story.OpenChannel(Owner, Other, 5_000);
        AssertClosingPaysEverythingBack();

        Restore(backup);
        _story.OpenChannel(Owner, Other, 8_000);

        AssertClosingPaysEverythingBack();
    }

    [Fact]
    public void A_lost_close_and_reopening_leave_no_money_on_the_chain()
    {
        _story.OpenChannel(Owner, Other, 1_000);
        var backup = World.BackUp(_story.Hub);
        AssertClosingPaysEverythingBack();
        _story.OpenChannel(Owner, Other, 5_000);

        Restore(backup);
        _story.OpenChannel(Owner, Other, 5_000);

        AssertClosingPaysEverythingBack();
    }

    [Fact]
    public void A_lost_opening_is_found_by_asking_again()
    {
        var backup = World.BackUp(_story.Hub);
        _story.OpenChannel(Owner, Other, 5_000);

        Restore(backup);
        _story.OpenChannel(Owner, Other, 5_000);

        AssertClosingPaysEverythingBack();
    }

    [Fact]
    public void An_exit_with_a_statement_from_the_lost_time_is_answered_with_the_books()
    {
        _story.OpenChannel(Owner, Other, 5_000);
        var backup = World.BackUp(_story.Hub);
        for (var count = 0; count < 10; count++)
            _story.Pay(Owner, Other, 1);
        var statement = _story.Hubs.StatementOf(Owner, Other)!;

        Restore(backup);
        _story.Pay(Owner, Other, 4_000);
        var exits = new Plots.Exits(new(new Random(1), World, _story.Hubs));
        exits.Begin();
        exits.Run(Owner, statement);
        World.RunUntil(() => _story.Hubs.LinesWithChannels().Count == 0);

        Assert.Equal((-4_000, 4_000), (_story.Hubs.WalletOf(Owner), _story.Hubs.WalletOf(Other)));
    }

    private void Restore(Action backup)
    {
        _story.Restore(backup);
        _story.Accept();
        World.RunFor(20);
    }

    private void AssertClosingPaysEverythingBack()
    {
        _story.Hubs.CloseChannel(Owner, Other, alone: false);
        World.RunFor(2 * World.Timing.ChallengeSeconds);

        Assert.Equal((0, 0), (_story.Hubs.WalletOf(Owner), _story.Hubs.WalletOf(Other)));
        _story.AssertWorth((Owner, 0), (Other, 0));
    }
}
