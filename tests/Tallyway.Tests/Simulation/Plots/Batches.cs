using Tallyway.Messages;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// Two accounts of one hub pay each other in atomic batches, over a line that other payments use too.
/// </summary>
internal sealed class Batches(Stage stage) : Plot(stage)
{
    private readonly List<SendBatch> _batches = [];
    private string[] _accounts = [];

    private SimulatedHub Hub => Hubs.HubOf(_accounts[0]);

    public override void Begin()
    {
        var hub = AnyOf(World.Hubs.FindAll(hub => hub != Hubs.LosesData));
        _accounts = [.. Hubs.Accounts.Where(account => Hubs.HubOf(account) == hub)];
        Hubs.Change(_accounts[0], _accounts[1], set => set with { Granted = 100 });
    }

    public override void Act()
    {
        var payers = Enumerable.Range(0, Random.Next(2, 6)).Select(_ => Random.Next(2));
        var payments = payers.Select(payer => Hubs.Order(_accounts[payer], _accounts[1 - payer], Random.Next(1, 50)));
        _batches.Add(new SendBatch(World.NewKey(), [.. payments]));
        Send(_batches[^1]);
        if (OneIn(3))
            Send(AnyOf(_batches));
    }

    public override void End() => _batches.ForEach(Send);

    public override void Check()
    {
        foreach (var batch in Hub.Impostor is null ? _batches : [])
        {
            var members = Hub.Referee.Finished.Where(payment => payment.Batch == batch.Key.Id).ToList();
            Assert.Equal(batch.Payments.Count, members.Count);
            Assert.Single(members.DistinctBy(payment => payment.State));
        }
    }

    private void Send(SendBatch batch) => World.Call(Hub, World.Ledger.At(Service.Payments), batch);
}
