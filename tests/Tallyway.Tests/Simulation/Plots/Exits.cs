using Tallyway.ChainWatcher.Watching;
using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>Any account may keep any statement that it was ever given, and run <c>tally exit</c> with it.</summary>
internal sealed class Exits(Stage stage) : Plot(stage)
{
    private const int MaxExits = 3;

    private readonly List<(string Account, Statement Statement)> _kept = [];
    private readonly List<Exit> _running = [];
    private int _begun;

    public override void Begin() => World.EachSecond.Add(() => _running.RemoveAll(exit => exit.Step()));

    public override void Act()
    {
        foreach (var line in Hubs.HonestLines.Where(line => line.HasCollateral))
        {
            var (account, peer) = Hubs.EitherWay(line, Random);
            if (Hubs.StatementOf(account, peer) is { State.Funding.Channel: not null } statement)
                _kept.Add((account, statement));
        }

        if (_kept.Count > 0 && _begun < MaxExits && OneIn(3))
        {
            var (account, statement) = AnyOf(_kept);
            Run(account, statement);
        }
    }

    public void Run(string account, Statement statement)
    {
        _begun++;
        var keys = new HubKeys($"exit {_begun}");
        var side = statement.Line.First.Name == account ? Side.First : Side.Second;
        _running.Add(new Exit(World, keys, statement.WithSecrets(keys.Seal), side, Hubs.SecretOf(account)));
    }

    /// <summary>The user gives up. What is left is the hub's to finish.</summary>
    public override void End()
    {
        if (OneIn(2))
            ExitWhereMoneyIsHeld();
        _running.Clear();
    }

    /// <summary>The newest statement is as dangerous as an old one, if it leaves out what is held.</summary>
    private void ExitWhereMoneyIsHeld()
    {
        var lines = Hubs.HonestLines.Where(line => line.HasCollateral && !line.HoldsNothing);
        foreach (var line in lines.DistinctBy(line => line.Id))
        {
            var (account, peer) = Hubs.EitherWay(line, Random);
            if (Hubs.StatementOf(account, peer) is { State.Funding.Channel: not null } statement)
                Run(account, statement);
        }
        World.Pass(seconds: 4);
    }

    /// <summary>The loop of <c>tally exit</c>, on the production watcher.</summary>
    private sealed class Exit(World world, HubKeys keys, Statement statement, Side side, byte[] secret)
    {
        private readonly Watcher _watcher = new(SimulatedChain.ProfileFor(keys));
        private IReadOnlyList<Job> _jobs = [];

        /// <summary>True once it has been paid.</summary>
        public bool Step()
        {
            var channels = statement.State.Funding!.IdsIn(statement.Line);
            var watch = new WatchChain(World.Ledger, Tag: "", channels, Hashes: [], _jobs);
            Take(_watcher.Decide(watch, world.Now));
            var poll = (Poll)_watcher.Continue(world.Now, batchIsOver: true)!.Query!;
            Take(_watcher.Decide(world.Chain!.Answer(poll), world.Now));
            while (_watcher.Continue(world.Now, batchIsOver: false) is { } step)
                Take(step);

            var observed = (ChainObserved)_watcher.Decide(watch, world.Now).Sends[0].Message;
            var next = new Enforcement(statement, observed.Sight, [side], hash => Signatures.Sign(hash, secret)).Next();
            _jobs = next.Jobs;
            return next.Proceeds is not null;
        }

        private void Take(Decision decision) => decision.Events.ToList().ForEach(_watcher.Apply);
    }
}
