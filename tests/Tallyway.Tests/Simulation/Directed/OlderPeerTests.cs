using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A restored hub whose peer gives it no history.</summary>
[Trait("Area", "simulation")]
public class OlderPeerTests
{
    private const string Payer = "ann@h0";
    private const string Payee = "ann@h1";

    private readonly World _world = new(new Random(1), withChain: true);
    private readonly Federation _hubs;

    public OlderPeerTests()
    {
        _hubs = new Federation(_world, new Random(1), withFees: false);
        _hubs.Change(Payee, Payer, set => set with { Granted = 0 });
        _world.RunFor(2);
        _hubs.RequestChannel(Payer, Payee, RequestKind.Open, own: 5_000, other: 0);
        _world.RunFor(20);
    }

    private SimulatedHub Hub => _hubs.HubOf(Payer);

    [Fact]
    public void A_lock_that_ended_in_the_lost_time_can_be_written_off_and_the_channel_then_closes()
    {
        _world.Hubs.FindAll(other => other != Hub).ForEach(other => other.Version = 1);
        RestoreToTheMiddleOfAPayment();
        _world.RunFor(5);

        var accepted = (FrozenLines)_world.Ask(Hub, World.Ledger, new AcceptRecovery(_world.NewKey()));
        Assert.Contains(accepted.Lines, line => line.LacksHistory);
        Assert.DoesNotContain(_world.Overheard, sent => PeerMessage.Read<PeerMessage>(sent.Json) is AskHistory);

        foreach (var open in ((LockList)_world.Ask(Hub, World.Ledger, new ListLocks(After: null, Limit: 10))).Locks)
            Assert.IsType<OpenLock>(_world.Ask(Hub, World.Ledger, new WriteOff(_world.NewKey(), open.Id)));
        _hubs.CloseChannel(Payer, Payee, alone: false);
        _world.RunUntil(() => _hubs.LinesWithChannels().Count == 0);

        Assert.Equal((-4_000, 4_000), (_hubs.WalletOf(Payer), _hubs.WalletOf(Payee)));
    }

    [Fact]
    public void A_line_whose_peer_is_gone_stays_frozen_until_the_operator_gives_up_on_it()
    {
        var restore = _world.BackUp(Hub);
        _world.TakeDown(_hubs.HubOf(Payee));
        Restart(restore);
        _world.SetLink(Hub, _hubs.HubOf(Payee), up: false);

        _world.Ask(Hub, World.Ledger, new AcceptRecovery(_world.NewKey()));
        _hubs.CloseChannel(Payer, Payee, alone: true);
        _world.RunFor(3 * _world.Timing.ChallengeSeconds);
        Assert.DoesNotContain(_world.Chain!.Transactions, sent => sent.Job is Press);

        _world.Ask(Hub, World.Ledger, new AcceptRecovery(_world.NewKey(), Unanswered: true));
        _world.RunUntil(() => _hubs.WalletOf(Payer).IsZero);
    }

    private void RestoreToTheMiddleOfAPayment()
    {
        _hubs.Pay(Payer, _hubs.Order(Payer, Payee, 4_000));
        while (!Hub.Stored<SecretRevealed>().Any())
            _world.Step();

        var restore = _world.BackUp(Hub);
        _world.RunUntilNone(_hubs.Unfinished);
        Restart(restore);
    }

    private void Restart(Action restore)
    {
        _world.TakeDown(Hub);
        restore();
        Hub.Profile = Hub.Profile with { Restored = "today" };
        _world.BringUp(Hub);
    }
}
