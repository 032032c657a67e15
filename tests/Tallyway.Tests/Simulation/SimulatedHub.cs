using Tallyway.Accounting.Ledgers;
using Tallyway.Messages;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Tests.Simulation;

internal sealed class SimulatedHub(HubProfile profile, Referee referee)
{
    /// <summary>A service reads it when it starts.</summary>
    public HubProfile Profile { get; set; } = profile;

    public Referee Referee { get; set; } = referee;

    public Dictionary<Address, Node> Nodes { get; } = [];

    /// <summary>None of its services runs.</summary>
    public bool IsDown { get; set; }

    /// <summary>Someone else speaks for it on its links, with its keys.</summary>
    public Action<SimulatedHub, Protocol.PeerMessage>? Impostor { get; set; }

    /// <summary>The highest version of the peer protocol that it names.</summary>
    public int Version { get; set; } = 2;

    /// <summary>What its ledger had stored when it was replaced by a backup.</summary>
    public List<LineChanged> LineChangesBeforeRestore { get; set; } = [];

    public string Name => Profile.Name;

    public bool HasChain => Profile.Chains.Count > 0;

    public LedgerState Books => BooksOf(World.Ledger);

    public LedgerState BooksOf(Address ledger) => (LedgerState)((Ledger)Nodes[ledger].Core).Snapshot();

    public List<Recorded> JournalOf(Service service) => Nodes[World.Ledger.At(service)].Journal;

    public IEnumerable<T> Stored<T>(Service service = Service.Accounting) =>
        JournalOf(service).Select(recorded => recorded.Event).OfType<T>();

    public void Send(Service to, Message message) => Nodes[World.Ledger.At(to)].Inbox.Add(new Delivery(message));

    /// <summary>For a question that changes nothing, and that the ledger answers at once.</summary>
    public Message? Read(Message question, DateTimeOffset now) => Nodes[World.Ledger].Core.Decide(question, now).Answer;
}
