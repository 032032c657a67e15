using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>Opens virtual channels over any lines with room, pays vouchers in them, and closes some early.</summary>
internal sealed class VirtualChannels(Stage stage) : Plot(stage)
{
    private const int MaxChannels = 3;

    /// <summary>By payer and capacity.</summary>
    private readonly Dictionary<(string, Amount), List<string>> _paths = [];

    /// <summary>Left to chance, few lines within a hub would have a channel.</summary>
    public override void Begin()
    {
        var account = AnyOf(Hubs.HonestAccounts);
        var neighbour = Hubs.Accounts.Single(other => other != account && Hubs.HubOf(other) == Hubs.HubOf(account));
        if (!Hubs.MayHaveChannel(account, neighbour))
            return;

        Hubs.Change(account, neighbour, set => set with { Granted = 0 });
        World.Pass(seconds: 1);
        Hubs.RequestChannel(account, neighbour, RequestKind.Open, Random.Next(60, 200), Random.Next(200));
    }

    /// <summary>One more turn, by which the channels beneath are open.</summary>
    public override void End()
    {
        World.Pass(seconds: 10);
        Act();
        Act();
    }

    public override void Act()
    {
        if (_paths.Count < MaxChannels)
            Open();

        // A channel that is still opening refuses its vouchers, so give it a moment.
        World.Pass(seconds: Random.Next(2));
        foreach (var (hub, channel) in Channels().Where(open => open.Channel.Stage == VirtualStage.Open))
        {
            if (!Names.IsRemote(channel.Payer))
            {
                Amount amount = Random.Next(1, 20);
                hub.Send(
                    Service.Accounting,
                    new IssueVouchers(World.NewKey(), channel.Payer, channel.Id, [amount], Deliver: true)
                );
            }
            if (OneIn(8))
            {
                var own = Names.IsRemote(channel.Payer) ? channel.Payee : channel.Payer;
                hub.Send(Service.Accounting, new CloseVirtuals(World.NewKey(), own, [channel.Id]));
            }
        }
    }

    /// <summary>
    /// Each payee was paid the highest total that it was ever told of, and each payer no more than it signed.
    /// </summary>
    public override void Check()
    {
        foreach (var hub in Hubs.HonestHubs)
        {
            foreach (
                var told in hub.Stored<VirtualChanged>()
                    .Select(changed => changed.Channel)
                    .GroupBy(channel => channel.Id)
            )
            {
                var last = told.Last();
                Assert.Equal(VirtualStage.Closed, last.Stage);
                if (!Names.IsRemote(last.Payee))
                    Assert.Equal(told.Max(channel => channel.Redeemed), last.Redeemed);
                if (Names.IsRemote(last.Payer))
                    continue;

                Assert.True(last.Redeemed <= last.Issued);
                var path = _paths[(Names.Qualify(last.Payer, hub.Name), last.Capacity)];
                Hubs.MovesByVoucher.AddRange(new PaymentPath(path, last.Redeemed).Hops());
            }
        }
    }

    private IEnumerable<(SimulatedHub Hub, VirtualChannel Channel)> Channels() =>
        Hubs.HonestHubs.SelectMany(
            hub => hub.Books.SideBooks.OfType<VirtualChanged>(),
            (hub, changed) => (hub, changed.Channel)
        );

    /// <summary>Along a random walk, which prefers collateral. The ledger refuses a path that will not do.</summary>
    private void Open()
    {
        // No two have the same capacity, which is how a channel is matched with its path.
        Amount amount = (Random.Next(3, 20) * MaxChannels) + _paths.Count;
        var lines = Hubs
            .Lines.SelectMany(line => new[] { line, line.SeenBy(line.Peer.Account) })
            .Where(line => line.SendRoom >= amount)
            .ToList();
        var starts = lines.FindAll(line => line.HasCollateral && Hubs.HonestAccounts.Contains(line.Me.Account));
        if (starts.Count == 0)
            return;

        var first = AnyOf(starts);
        List<string> path = [first.Me.Account, first.Peer.Account];
        while (
            OneIn(2)
            && lines.FindAll(line =>
                line.Me.Account == path[^1] && line.Me.Fee == default && !path.Contains(line.Peer.Account)
            )
                is [_, ..] next
        )
        {
            path.Add(AnyOf(next).Peer.Account);
        }

        var named = new PaymentPath(path.ConvertAll(account => Hubs.NameAt(path[0], account)), amount);
        _paths[(path[0], amount)] = path;
        Hubs.HubOf(path[0])
            .Send(Service.Accounting, new OpenVirtual(World.NewKey(), named, Seconds: Random.Next(35, 120)));
    }
}
