using Tallyway.Messages;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// One hub is away for as long as the manual allows, with the default settings of a real chain. It goes at the worst
/// moment: when it has settled a lock that its peer has not signed, or has a virtual channel about to close.
/// </summary>
internal sealed class Outage(Stage stage) : Plot(stage)
{
    private bool _isOver;

    public override void Act()
    {
        if (_isOver)
            return;

        var (from, to) = Hubs.TwoAccounts(Random);
        Hubs.Pay(from, Hubs.Order(from, to, Random.Next(1, 40)));
        var victim = OneIn(3) ? AwaitClosingVirtualChannel() : AwaitUnsignedClaim();
        if (victim is null)
            return;

        // The hour that is left over is for reading the chain and getting mined, and not for lost messages as well.
        _isOver = true;
        World.Trouble = 0;
        var peers = World.Hubs.FindAll(other => other != victim);
        World.TakeDown(victim);
        World.Pass(Timing.OutageSeconds);
        World.BringUp(victim);

        // With no link, only the chain can give it what it has settled.
        if (OneIn(2))
            peers.ForEach(peer => World.SetLink(victim, peer, up: false));
        World.Pass(seconds: 20);
    }

    private SimulatedHub? AwaitUnsignedClaim()
    {
        for (var steps = 0; steps < 300; steps++)
        {
            World.Step();
            if (World.LastActive is { } hub && hub.Books.PeerLines.Lines.Any(line => line.Claims().Any()))
                return hub;
        }
        return null;
    }

    private SimulatedHub? AwaitClosingVirtualChannel()
    {
        foreach (var hub in World.Hubs)
        {
            var channels = hub.Books.SideBooks.OfType<VirtualChanged>().Select(changed => changed.Channel);
            if (
                channels.FirstOrDefault(channel => channel is { Stage: VirtualStage.Open, Signature: not null }) is
                { } open
            )
            {
                var closesAt = open.Deadline - Accounting.Locks.LockDeadlines.VirtualClosingTime(hub.Profile);
                World.Pass((int)(closesAt.Seconds - World.Now.ToUnixTimeSeconds()) - 1);
                return hub;
            }
        }
        return null;
    }
}
