using Tallyway.Client;
using Tallyway.Tests.Chains;

namespace Tallyway.Tests.Apps;

/// <summary>Counting to ten, for 30 from ann and 20 from mid.</summary>
internal sealed class Game(Market market, string id)
{
    public const string Ann = "ann@a",
        Mid = "mid@m";

    public Market Market => market;

    public string Id => id;

    public static async Task<Game> ProposeAsync(Row row, int seconds = 3_600, int challengeSeconds = Row.Challenge)
    {
        var market = await row.MarketAsync($"{Ann} {Mid}");
        await market.Web.SetAsync(Ann, Mid, new LineChange());
        var wanted = new NewApp(
            market.Asset,
            row.Game,
            [new(market.Web[Ann], 30), new(market.Web[Mid], 20)],
            "0x00",
            ChallengeSeconds: challengeSeconds,
            ExpiresIn: seconds
        );
        var game = new Game(market, (await market.Web.At(Ann).CreateAppAsync(market.Web[Ann], wanted)).Id);
        await Wait.Until(async () =>
            (await market.Web.At(Mid).ListAppsAsync(market.Web[Mid], market.Asset)).Items.Count == 1
        );
        return game;
    }

    public static async Task<Game> StartAsync(Row row, int challengeSeconds = Row.Challenge)
    {
        var game = await ProposeAsync(row, challengeSeconds: challengeSeconds);
        await game.AcceptAsync();
        await game.UntilAsync(Ann, app => app.Stage == AppStage.Open);
        await game.UntilAsync(Mid, app => app.Stage == AppStage.Open);
        return game;
    }

    public Task AcceptAsync() => market.Web.At(Mid).AcceptAppAsync(market.Web[Mid], market.Asset, id);

    public Task<App> GetAsync(string player) => market.Web.At(player).GetAppAsync(market.Web[player], market.Asset, id);

    public async Task UntilAsync(string player, Func<App, bool> holds)
    {
        App? app = null;
        Assert.True(
            await Record.ExceptionAsync(() => Wait.Until(async () => holds(app = await GetAsync(player)))) is null,
            $"Never happened. {app}"
        );
    }

    public static AppCall MoveOf(string player, int count) => new($"0x{count:x2}", player == Ann ? [50, 0] : [0, 50]);

    public Task<AppState> CallAsync(string player, AppCall call, string? key = null) =>
        market.Web.At(player).CallAppAsync(market.Web[player], market.Asset, id, call, key);

    /// <summary>ann counts first.</summary>
    public async Task PlayAsync(params int[] counts)
    {
        foreach (var (index, count) in counts.Index())
        {
            var (mover, other) = index % 2 == 0 ? (Ann, Mid) : (Mid, Ann);
            var state = await CallAsync(mover, MoveOf(mover, count));
            await UntilAsync(other, app => app.State.Turn == state.Turn);
        }
    }

    public Task CloseAsync(string player, long? turn = null, bool alone = false) =>
        market.Web.At(player).CloseAppAsync(market.Web[player], market.Asset, id, new(turn, alone));

    public async Task AssertPaidAsync(long gainOfAnn)
    {
        await UntilAsync(Ann, app => app.Stage == AppStage.Closed);
        await market.AssertGainAsync(Ann, gainOfAnn);
        await market.AssertGainAsync(Mid, -gainOfAnn);
    }
}
