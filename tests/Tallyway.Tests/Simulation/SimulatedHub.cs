using Tallyway.Accounting.Ledgers;
using Tallyway.Messages;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Tests.Simulation;

internal sealed record SimulatedHub(HubProfile Profile, Dictionary<Address, Node> Nodes, Referee Referee)
{
    public string Name => Profile.Name;

    public LedgerState Books => BooksOf(World.Ledger);

    public LedgerState BooksOf(Address ledger) => (LedgerState)((Ledger)Nodes[ledger].Core).Snapshot();

    public List<Recorded> JournalOf(Service service) => Nodes[World.Ledger.At(service)].Journal;

    public void Send(Service to, Message message) => Nodes[World.Ledger.At(to)].Inbox.Add(new Delivery(message));
}
