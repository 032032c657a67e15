using Tallyway.Bookkeeping;
using Tallyway.Gateway.Imports;
using Tallyway.Messages;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// An operator imports a file of debts that keeps growing, onto a line that payments use too, and clears now and then.
/// </summary>
internal sealed class DebtImports(Stage stage) : Plot(stage)
{
    private readonly List<Debt> _file = [];
    private string[] _accounts = [];
    private long? _lastImport;

    private SimulatedHub Hub => Hubs.HubOf(_accounts[0]);

    public override void Begin()
    {
        var hub = AnyOf(World.Hubs.FindAll(hub => hub != Hubs.LosesData));
        _accounts = [.. Hubs.Accounts.Where(account => Hubs.HubOf(account) == hub)];
    }

    public override void Act()
    {
        var side = Random.Next(2);
        var owed = new Transfer(_accounts[side], _accounts[1 - side], Random.Next(1, 80));
        Hubs.MovesOutsideLines.Add(owed);
        _file.Add(
            new Debt(Hubs.NameAt(owed.From, owed.From), Hubs.NameAt(owed.To, owed.To), owed.Amount)
            {
                Invoice = $"{_file.Count}",
            }
        );
        Import();
        if (OneIn(3))
            Hub.Send(Service.Accounting, new ClearDebts(World.NewKey(), new ClearingPlan(Transfers: [], Closers: [])));
    }

    public override void End() => _lastImport = Import();

    public override IEnumerable<string> Unfinished() =>
        _lastImport is { } call && World.AnswerTo(call) is null ? ["an import"] : [];

    public override void Check() =>
        Assert.Equal(_file, Hub.Stored<DebtsImported>().SelectMany(imported => imported.Debts).OrderBy(_file.IndexOf));

    /// <summary>Each is a new command, so only the rows' own keys keep them from being added twice.</summary>
    private long Import() =>
        World.Call(
            Hub,
            World.Ledger,
            new ImportDebts(World.NewKey(), DebtKeys.List(_file, Federation.Usd.Code, batch: null))
        );
}
