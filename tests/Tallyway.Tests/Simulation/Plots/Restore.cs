using Tallyway.Messages;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// One hub is backed up in the middle of things, and later restored. Its operator accepts what the peers show, and its
/// clients send every payment again.
/// </summary>
internal sealed class Restore(Stage stage) : Plot(stage)
{
    private Action? _restoreBackup;
    private List<Payment>? _toldBefore;

    private SimulatedHub Hub => World.Hubs[0];

    /// <summary>What happens within a hub is lost with its data, by design. So there, only payments happen.</summary>
    public override void Begin() => Hubs.LosesData = Hub;

    public override void Act()
    {
        if (_restoreBackup is null)
            BackUp();
        else if (_toldBefore is null && OneIn(3))
            RestoreAndAccept();
    }

    public override void End()
    {
        if (_restoreBackup is not null && _toldBefore is null)
            RestoreAndAccept();
    }

    /// <summary>Final is final, even if the hub has forgotten that it said so.</summary>
    public override void Check()
    {
        foreach (var told in _toldBefore ?? [])
        {
            if (told.State == PaymentState.Settled)
                Assert.Null(Hub.Referee.Finished.Single(payment => payment.Id == told.Id).Failure);
        }
    }

    /// <summary>A backup is at its worst with a lock in it.</summary>
    private void BackUp()
    {
        var (from, to) = Hubs.TwoAccounts(Random);
        if (!Hubs.WouldBeLost(from, to))
            Hubs.Pay(from, Hubs.Order(from, to, Random.Next(1, 50)));

        for (var steps = Random.Next(200); steps > 0 && !HasAgreedLock(); steps--)
            World.Step();
        _restoreBackup = World.BackUp(Hub);
    }

    private bool HasAgreedLock() => Hub.Books.PeerLines.Lines.Any(line => !line.Agreed.Locks.IsEmpty);

    private void RestoreAndAccept()
    {
        // Long enough for the locks in the backup to have expired.
        if (OneIn(2))
            World.Pass(seconds: Timing.LockSeconds + (2 * World.Timing.Margin));

        // The time until the operator accepts counts as downtime, and must stay within the short margin.
        var trouble = World.Trouble;
        World.Trouble = 0;
        _toldBefore = [.. Hub.Referee.Finished];
        Hub.LineChangesBeforeRestore = [.. Hub.Stored<LineChanged>()];
        World.TakeDown(Hub);
        _restoreBackup!();
        Hub.Profile = Hub.Profile with { Restored = "today" };
        World.BringUp(Hub);
        Hubs.SendPaymentsAgain();

        World.Pass(seconds: Random.Next(2, 6));
        World.RunUntil(() => Frozen().All(line => line.PeerState is not null));
        Assert.DoesNotContain(Frozen(), line => line.LacksHistory);
        World.Ask(Hub, World.Ledger, new AcceptRecovery(World.NewKey()));
        World.Trouble = trouble;

        // A signature from the lost time may reach its peer only now, and the line then freezes again.
        World.EachSecond.Add(() =>
        {
            if (Frozen().Any(line => line.PeerState is not null))
                Hub.Send(Service.Accounting, new AcceptRecovery(World.NewKey()));
        });
    }

    private IReadOnlyList<FrozenLine> Frozen() => ((FrozenLines)Hub.Read(new ListFrozen(), World.Now)!).Lines;
}
