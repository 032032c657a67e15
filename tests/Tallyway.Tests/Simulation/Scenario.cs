using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// One seed's story: hubs pay, change their lines and run channels through trouble, and then everything must come to
/// rest.
/// </summary>
internal sealed class Scenario
{
    private readonly Random _random;
    private readonly World _world;
    private readonly Federation _hubs;
    private readonly List<(SimulatedHub Hub, SendPayment Order)> _orders = [];
    private readonly List<Statement> _oldStates = [];

    public Scenario(int seed)
    {
        _random = new Random(seed);
        _world = new World(_random, withChain: seed % 3 == 1);
        _hubs = new Federation(_world, _random, withFees: _random.Next(2) == 0);
    }

    /// <summary>The kind of every event that was stored, in the order of its commit.</summary>
    public List<Type> Play()
    {
        _world.Trouble = _random.Next(4) * 0.02;
        for (var channels = _world.Chain is null ? 0 : 3; channels > 0; channels--)
            ChangeChannel();
        Pass(seconds: _world.Chain is null ? 0 : _random.Next(15));

        for (var payments = _random.Next(3, 20); payments > 0; payments--)
        {
            var (from, to) = _hubs.TwoAccounts(_random);
            Pay(from, to, _random.Next(1, 150));
            Disturb();
            for (var steps = _random.Next(80); steps > 0; steps--)
                _world.Step();
        }

        _world.Trouble = 0;
        _world.Hubs.ForEach(one =>
            _world.Hubs.Where(other => other != one).ToList().ForEach(other => _world.SetLink(one, other, up: true))
        );
        _orders.ForEach(sent => _world.Call(sent.Hub, World.Ledger.At(Service.Payments), sent.Order));
        ComeToRest();
        AssertEveryOpenLineCanPay();
        _hubs.AssertSound();
        return _world.Stored;
    }

    private void Pay(string from, string to, Amount amount)
    {
        _orders.Add((_hubs.HubOf(from), _hubs.Order(from, to, amount)));
        _world.Call(_orders[^1].Hub, World.Ledger.At(Service.Payments), _orders[^1].Order);
    }

    private void Disturb()
    {
        var (account, peer) = _hubs.TwoAccounts(_random);
        var earlier = _orders[_random.Next(_orders.Count)];
        switch (_random.Next(20))
        {
            case 0 or 1 or 2 or 3 when _hubs.HubOf(account) != _hubs.HubOf(peer):
                _world.SetLink(_hubs.HubOf(account), _hubs.HubOf(peer), up: _random.Next(2) == 0);
                break;
            case 4 or 5:
                _hubs.Change(account, peer, set => set with { Granted = _random.Next(100) });
                _hubs.Change(peer, account, set =>
                    set with
                    {
                        Granted = _random.Next(100),
                        DropsCredit = _random.Next(3) == 0,
                    }
                );
                break;
            case 6:
                _hubs.Change(account, peer, set =>
                    set with
                    {
                        AcceptsCredit = _random.Next(2) == 0,
                        Forwards = _random.Next(4) > 0,
                    }
                );
                break;
            case 7 or 8:
                earlier.Hub.Send(Service.Accounting, new CancelPayment(earlier.Order.Key.Id));
                break;
            case 9 or 10:
                _world.Call(earlier.Hub, World.Ledger.At(Service.Payments), earlier.Order);
                break;
            case 11 or 12 or 13 when _world.Chain is not null:
                ChangeChannel();
                break;
            case 14 when _world.Chain is not null:
                ChallengeWithAnOldState();
                break;
            case 15 when _random.Next(5) == 0:
                // Long enough for the locks on a cut link to expire.
                Pass(seconds: _random.Next(World.LockSeconds + (2 * World.Margin)));
                break;
        }
    }

    private void ChangeChannel()
    {
        var lines = _hubs.Lines;
        var backed = _hubs.Lines.FindAll(line => !(line.Me.Collateral + line.Peer.Collateral).IsZero);
        var choices = backed.Count > 0 && _random.Next(4) > 0 ? backed : lines;
        var line = choices[_random.Next(choices.Count)];
        var (account, peer) =
            _random.Next(2) == 0 ? (line.Me.Account, line.Peer.Account) : (line.Peer.Account, line.Me.Account);
        _oldStates.AddRange(
            _hubs.Statements.Where(state => state.State.Funding is { Channel: not null, HasSuccessor: false })
        );
        if (choices == lines)
        {
            _hubs.RequestChannel(
                account,
                peer,
                RequestKind.Open,
                _random.Next(1, 200),
                _random.Next(2) * _random.Next(200)
            );
        }
        else if (_random.Next(3) > 0)
        {
            _hubs.RequestChannel(
                account,
                peer,
                _random.Next(2) == 0 ? RequestKind.Deposit : RequestKind.Withdraw,
                _random.Next(1, 60),
                0
            );
        }
        else
        {
            _hubs.CloseChannel(account, peer, alone: _random.Next(2) == 0);
        }
    }

    private void ChallengeWithAnOldState()
    {
        if (_oldStates.Count > 0 && _oldStates[_random.Next(_oldStates.Count)] is var old)
        {
            _world.Chain!.Send(
                new Press(old.ChannelId(), Pressure.Challenge, old.State.SignedIn(old.Line).Channel, Candidate.Of(old))
            );
        }
    }

    private void Pass(int seconds)
    {
        for (var end = _world.Now.AddSeconds(seconds); _world.Now < end; )
            _world.Step();
    }

    /// <summary>
    /// The pause lets announcements and the chain's last blocks reach everyone, and they may stir things up again.
    /// </summary>
    private void ComeToRest()
    {
        do
        {
            _world.RunUntilNone(Unfinished);
            _world.RunFor(4);
        } while (Unfinished().Any());
    }

    private IEnumerable<string> Unfinished() =>
        _hubs
            .Unfinished()
            .Concat(
                _orders
                    .Where(sent => !sent.Hub.Referee.Finished.Any(payment => payment.Id == sent.Order.Key.Id))
                    .Select(sent => $"{sent.Order}")
            )
            .Concat(_world.Chain?.IsAtRest is false ? ["a transaction"] : []);

    private void AssertEveryOpenLineCanPay()
    {
        var first = _orders.Count;
        var lines = _hubs.Lines.DistinctBy(line => line.Id).ToList();
        Assert.DoesNotContain(lines, line => line.IsPaused);
        foreach (
            var line in lines
                .Select(line => line.SendRoom.Sign > 0 ? line : line.SeenBy(line.Peer.Account))
                .Where(line => line.SendRoom.Sign > 0)
        )
        {
            Pay(line.Me.Account, line.Peer.Account, 1);
        }
        _world.RunUntilNone(Unfinished);
        Assert.All(_orders[first..], sent =>
            Assert.Null(sent.Hub.Referee.Finished.Single(payment => payment.Id == sent.Order.Key.Id).Failure)
        );
    }
}
