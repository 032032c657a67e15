using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// One hub turns hostile in the middle of things, does what it can on each of its lines, and then vanishes.
/// </summary>
internal sealed class HostileHub(Stage stage) : Plot(stage)
{
    private readonly List<HostileLine> _lines = [];
    private bool _hasVanished;
    private DateTimeOffset _nextLook;

    private SimulatedHub Hub => World.Hubs[^1];

    public override void Begin()
    {
        // It gets something to lose, and something to take.
        var own = Hubs.Accounts.FindAll(account => Hubs.HubOf(account) == Hub);
        var (accomplice, victim) = (AnyOf(own), AnyOf([.. Hubs.Accounts.Except(own)]));
        Hubs.Change(victim, accomplice, set => set with { Granted = Random.Next(2) * 300 });
        World.RunFor(2);
        Hubs.RequestChannel(accomplice, victim, RequestKind.Open, own: 1_000, other: Random.Next(2) * 100);
        World.RunFor(16);
    }

    public override void Act()
    {
        if (Hub.Impostor is null)
            TakeOver();
        World.Pass(seconds: Random.Next(12));
    }

    public override void End()
    {
        // Dust is kept only once it has expired, so give it the time for some rounds.
        if (Hub.Impostor is not null)
            World.Pass(seconds: Random.Next(120));

        _hasVanished = true;
        if (Hub.Impostor is not null)
            World.Hubs.FindAll(other => other != Hub).ForEach(other => World.SetLink(Hub, other, up: false));
    }

    /// <summary>Where no chain decides a lock, only the operator can end it.</summary>
    public override IEnumerable<string> Unfinished()
    {
        if (World.Now < _nextLook)
            return [];

        _nextLook = World.Now.AddSeconds(10);
        foreach (var hub in Hubs.HonestHubs)
        {
            var locks = ((LockList)hub.Read(new ListLocks(After: null, Limit: 100), World.Now)!).Locks;
            foreach (var open in locks.Where(open => IsWithHostileHub(open) && IsOverdue(open)))
                hub.Send(Service.Accounting, new WriteOff(World.NewKey(), open.Id));
        }
        return [];
    }

    private bool IsWithHostileHub(OpenLock open) => Names.HubOf(open.To) == Hub.Name && Hub.Impostor is not null;

    private bool IsOverdue(OpenLock open) =>
        open.Expiry.Seconds + (2 * World.Timing.Margin) < World.Now.ToUnixTimeSeconds();

    private void TakeOver()
    {
        _lines.AddRange(Hub.Books.PeerLines.Lines.Select(line => new HostileLine(new(Random, World, Hubs), Hub, line)));
        World.MayCorrectBooks = true;
        Hub.IsDown = true;
        Hub.Impostor = (sender, message) =>
            _lines.Find(line => line.Header == (message as LineSync)?.Line)?.Hear((LineSync)message);
        World.EachSecond.Add(() => _lines.Where(_ => !_hasVanished).ToList().ForEach(line => line.Act()));
    }
}
