using Tallyway.Client;
using static Tallyway.Tests.Apps.Game;

namespace Tallyway.Tests.Apps;

[Trait("Area", "apps")]
[Collection(nameof(Row))]
public class ForceTests(Row row)
{
    [Fact]
    public async Task A_player_gets_three_challenges_in_one_period_out_of_the_hub()
    {
        var game = await StartAsync(row, challengeSeconds: 3_600);
        for (var count = 1; count <= 3; count++)
        {
            await game.CloseAsync(Ann, alone: true);
            var mover = count % 2 == 1 ? Ann : Mid;
            var state = await game.CallAsync(mover, MoveOf(mover, count));
            await game.UntilAsync(Ann, app => app.State.Turn == state.Turn);
            await game.UntilAsync(Mid, app => app.State.Turn == state.Turn);
        }

        var refused = await Assert.ThrowsAsync<TallyException>(() => game.CloseAsync(Ann, alone: true));

        Assert.Equal(ProblemCode.LimitReached, refused.Problem.Code);
    }
}
