using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// Two accounts play a game in which each move divides the pot anew. They force each other, and either may challenge
/// with any earlier state. The chain must pay by the last move.
/// </summary>
internal sealed class Apps(Stage stage) : Plot(stage)
{
    private const string Contract = "0x00000000000000000000000000000000000000aa";

    private List<string> _players = [];
    private DateTimeOffset _lastForced;

    private AppChannel? Newest => Copies.MaxBy(app => app.Newest.State.Turn);

    private IEnumerable<AppChannel> Copies => _players.Select(AppAt).OfType<AppChannel>();

    public override void Begin()
    {
        var (one, other) = Hubs.TwoAccounts(Random);
        _players = [one, other];
        var seats = _players.ConvertAll(player => new AppSeat(Hubs.PlayerOf(player).Party, Random.Next(1, 50)));
        var create = new CreateApp(
            World.NewKey(),
            Hubs.PlayerOf(one),
            Federation.Usd,
            Contract,
            seats,
            "0x",
            Chain: null,
            World.Timing.ChallengeSeconds,
            Seconds: 120
        );
        Hubs.HubOf(one).Send(Service.Channels, create);

        World.RunUntil(() => AppAt(other) is not null);
        Do(other, AppVerb.Accept);
        World.RunUntil(() => Copies.All(app => app.Stage == AppStage.Open));
    }

    public override void Act()
    {
        var app = Newest!;
        if (OneIn(6))
        {
            Do(AnyOf(_players), AppVerb.Force);
        }
        else if (OneIn(5))
        {
            ChallengeWithAnyState(app);
        }
        else if (
            World.Chain!.Newest.RulingOf(app.Id).FinalizesAt == 0
            && World.Chain.Newest.FundsOf(app.Id) == app.Terms.Pot()
        )
        {
            Move(app);
        }
    }

    /// <summary>The hub pays for only so many challenges in one period, so the player may have to ask again.</summary>
    public override IEnumerable<string> Unfinished()
    {
        if (Copies.All(app => app.Stage == AppStage.Closed))
            return [];

        if (World.Now > _lastForced.AddSeconds(10))
        {
            _lastForced = World.Now;
            Do(_players[0], AppVerb.Force);
        }
        return ["the app"];
    }

    public override void Check()
    {
        // A hub takes on the outcome that the chain paid by, so only the states before the close say what was played.
        var played = _players
            .SelectMany(StatesAt)
            .Where(app => app.Stage != AppStage.Closed)
            .MaxBy(app => app.Newest.State.Turn)!;
        var gain = (Balance)played.Terms.AllocationsIn(played.Newest.State.Outcome)[0] - played.Terms.Seats[0].Deposit;
        var (loser, winner) = gain.Sign > 0 ? (_players[1], _players[0]) : (_players[0], _players[1]);
        Hubs.MovesOutsideLines.Add(new Transfer(loser, winner, Amount.Clamp(gain.Abs())));
    }

    private IEnumerable<AppChannel> StatesAt(string player) =>
        Hubs.HubOf(player).Stored<AppChanged>(Service.Channels).Select(changed => changed.App);

    private AppChannel? AppAt(string player) => StatesAt(player).LastOrDefault();

    private void Do(string player, AppVerb verb) =>
        Hubs.HubOf(player)
            .Send(Service.Channels, new ActInApp(World.NewKey(), Hubs.PlayerOf(player), Newest!.Id, verb, Turn: null));

    private void Move(AppChannel app)
    {
        var last = app.Newest.State;
        var mover = _players[(int)((last.Turn + 1) % 2)];
        var pot = (int)app.Terms.Pot().BaseUnits;
        var first = Random.Next(pot + 1);
        var next = new Candidate(
            last.Turn + 1,
            "0x",
            app.Terms.OutcomeOf([first, pot - first]),
            IsFinal: false,
            Signatures: []
        );
        var move = new MoveInApp(
            World.NewKey(),
            Hubs.PlayerOf(mover),
            app.Id,
            new Protocol.Support([last], next),
            ByAgreement: false,
            Refusal: null
        );
        Hubs.HubOf(mover).Send(Service.Channels, move);
    }

    private void ChallengeWithAnyState(AppChannel app)
    {
        var old = AnyOf([.. StatesAt(AnyOf(_players)).Where(state => state.Stage != AppStage.Proposed)]).Newest;
        World.Chain!.Send(new Press(app.Id, Pressure.Challenge, app.Terms.ToFixedPart(), old.State, Proof: old.Proof));
    }
}
