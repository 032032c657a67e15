using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.Routing.Routes;
using Tallyway.Tests.Simulation.Plots;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// One seed's story: hubs pay, change their lines and run channels through trouble. Then everything must come to rest,
/// every channel is closed, and everyone honest must have what they were told.
/// </summary>
internal sealed class Scenario
{
    private readonly Random _random;
    private readonly Cast _cast;
    private readonly World _world;
    private readonly Federation _hubs;
    private readonly List<Plot> _plots;

    public Scenario(int seed)
    {
        _random = new Random(seed);
        _cast = Cast.Of(seed, _random);
        _world = new World(_random, _cast.HasChain)
        {
            Timing = _cast.Timing,
            SkipsIdleTicks = true,
            SearchSteps = seed % 5 == 0 ? _random.Next(300) : Proposer.StepsOnPartition,
        };
        _hubs = new Federation(_world, _random, withFees: _random.Next(2) == 0, _cast);
        _plots = [.. _cast.PlotsOn(new Stage(_random, _world, _hubs))];
    }

    /// <summary>The kind of every event that was stored, in the order of its commit.</summary>
    public List<Type> Play()
    {
        _plots.ForEach(plot => plot.Begin());
        PlayWithTrouble();

        _world.Trouble = 0;
        _world.MendLinks();
        _plots.ForEach(plot => plot.End());
        _hubs.SendPaymentsAgain();
        ComeToRest(Unfinished);
        if (_cast.Misfortune != Misfortune.HostileHub)
            AssertEveryOpenLineCanPay();

        if (_cast.HasChain)
            CloseEveryChannel();
        _plots.ForEach(plot => plot.Check());
        _hubs.AssertSound();
        if (_cast.HasChain)
        {
            var reckoning = new Reckoning(_world, _hubs, _cast.Dust);
            reckoning.AssertNobodyHonestLost();
            reckoning.AssertGasWasBounded();
            _hubs.HonestHubs.ForEach(LocalCloses.AssertPaidByTheBooks);
        }
        return _world.Stored;
    }

    private void PlayWithTrouble()
    {
        _world.Trouble = _random.Next(4) * 0.02;
        for (var channels = _cast.HasChain ? 3 : 0; channels > 0; channels--)
            ChangeChannel();
        _world.Pass(seconds: _cast.HasChain ? _random.Next(20) : 0);

        for (var payments = _random.Next(3, 20); payments > 0; payments--)
        {
            var (from, to) = _hubs.TwoAccounts(_random);
            if (!_hubs.WouldBeLost(from, to))
                _hubs.Pay(from, _hubs.Order(from, to, _random.Next(1, 150)));
            Disturb();
            for (var steps = _random.Next(80); steps > 0; steps--)
                _world.Step();

            foreach (var plot in _plots.Where(_ => _random.Next(3) == 0))
                plot.Act();
        }
    }

    private void Disturb()
    {
        var (account, peer) = _hubs.TwoAccounts(_random);
        if (_hubs.Orders.Count == 0 || _hubs.WouldBeLost(account, peer))
            return;

        var earlier = _hubs.Orders[_random.Next(_hubs.Orders.Count)];
        switch (_random.Next(20))
        {
            case 0 or 1 or 2 or 3 when _hubs.HubOf(account) != _hubs.HubOf(peer):
                _world.SetLink(_hubs.HubOf(account), _hubs.HubOf(peer), up: _random.Next(2) == 0);
                break;

            case 4
            or 5:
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

            case 7
            or 8:
                earlier.Hub.Send(Service.Accounting, new CancelPayment(earlier.Order.Key.Id));
                break;

            case 9
            or 10:
                _world.Call(earlier.Hub, World.Ledger.At(Service.Payments), earlier.Order);
                break;

            case 11
            or 12
            or 13
            or 14 when _cast.HasChain:
                ChangeChannel();
                break;

            case 16:
                _hubs.Change(account, peer, set => set with { FlatFee = _random.Next(4) });
                break;

            case 15 when _random.Next(5) == 0:
                // Long enough for the locks on a cut link to expire.
                _world.Pass(seconds: _random.Next(Timing.LockSeconds + (2 * _cast.Timing.Margin)));
                break;
        }
    }

    private void ChangeChannel()
    {
        var lines = _hubs.Lines.FindAll(line => _hubs.MayHaveChannel(line.Me.Account, line.Peer.Account));
        var backed = lines.FindAll(line => line.HasCollateral);
        var choices = backed.Count > 0 && _random.Next(4) > 0 ? backed : lines;
        if (choices.Count == 0)
            return;

        var (account, peer) = _hubs.EitherWay(choices[_random.Next(choices.Count)], _random);
        var resize = _random.Next(2) == 0 ? RequestKind.Deposit : RequestKind.Withdraw;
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
            _hubs.RequestChannel(account, peer, resize, _random.Next(1, 60), 0);
        }
        else
        {
            _hubs.CloseChannel(account, peer, alone: _random.Next(2) == 0);
        }
    }

    private void CloseEveryChannel()
    {
        _plots.ForEach(plot => plot.BeforeClosing());
        foreach (var line in _hubs.LinesWithChannels())
        {
            var isAlone = !_hubs.HonestAccounts.Contains(line.Peer) || _random.Next(3) == 0;
            _hubs.CloseChannel(line.Account, line.Peer, isAlone);
        }
        ComeToRest(() => Unfinished().Concat(_hubs.LinesWithChannels().Select(line => $"the channel of {line}")));
    }

    /// <summary>
    /// The pause lets announcements and the chain's last blocks reach everyone, and they may stir things up again.
    /// </summary>
    private void ComeToRest(Func<IEnumerable<string>> unfinished)
    {
        do
        {
            _world.RunUntilNone(unfinished);
            _world.RunFor(4);
        } while (unfinished().Any());
    }

    private IEnumerable<string> Unfinished() =>
        _plots
            .SelectMany(plot => plot.Unfinished())
            .Concat(_world.Chain?.IsAtRest is false ? ["a transaction"] : [])
            .Concat(_hubs.Unfinished());

    private void AssertEveryOpenLineCanPay()
    {
        var first = _hubs.Orders.Count;
        var lines = _hubs.Lines.DistinctBy(line => line.Id).ToList();
        Assert.DoesNotContain(lines, line => line.IsPaused);

        var withRoom = lines
            .Select(line => line.SendRoom.Sign > 0 ? line : line.SeenBy(line.Peer.Account))
            .Where(line => line.SendRoom.Sign > 0);
        foreach (var line in withRoom)
            _hubs.Pay(line.Me.Account, _hubs.Order(line.Me.Account, line.Peer.Account, 1));

        _world.RunUntilNone(Unfinished);
        Assert.All(_hubs.Orders[first..], sent =>
            Assert.Null(sent.Hub.Referee.Finished.Single(payment => payment.Id == sent.Order.Key.Id).Failure)
        );
    }
}
