using System.Text.Json;
using RabbitMQ.Client;
using Tallyway.Gateway.Bus;

namespace Tallyway.Gateway.Events;

/// <summary>Follows one asset's journals, or the directory's, and turns their events into public ones.</summary>
/// <param name="onBus">Without a broker it stays where it is, and catches up if the hub is later given one.</param>
internal sealed class Announcer(Address self, bool onBus, bool hasChains) : Core
{
    private static readonly ILookup<Type, PublicEvent> ByStoredType = PublicEvent.All.ToLookup(kind => kind.Stored);

    public override IReadOnlyList<Source> Sources { get; } =
    [
        .. PublicEvent
            .All.Where(kind =>
                onBus
                && (hasChains || kind.Journal != Service.Channels)
                && kind.OfDirectory == (self.Partition == Partition.HubWide)
            )
            .GroupBy(
                kind => kind.Journal,
                (journal, kinds) => new Source(self.At(journal), [.. kinds.Select(kind => kind.Stored).Distinct()])
            ),
    ];

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message is Tick ? Decision.None : throw Unexpected(message);

    public override Decision Observe(Address source, Recorded recorded) =>
        new()
        {
            Rows =
            [
                .. from kind in ByStoredType[recorded.Event.GetType()]
                from body in kind.Bodies(recorded.Event, self.Partition.Name).Index()
                select Announce(
                    kind,
                    body.Item,
                    Wire.IdOf(source.ToString(), $"{recorded.Version}/{body.Index}", Stamp(recorded.Event)),
                    recorded.Event.Trace
                ),
            ],
        };

    /// <summary>
    /// After a restore from a backup, versions are used a second time. The event's own time keeps its id apart.
    /// </summary>
    private static string Stamp(Event happened) =>
        happened switch
        {
            PaymentEvent { Payment: var payment } => $"{payment.CreatedAt.UtcTicks}",
            AccountsCreated { Accounts: [var first, ..] } => $"{first.CreatedAt.UtcTicks}",
            _ => $"{((ITimed)happened).At.UtcTicks}",
        };

    private static Publication Announce(PublicEvent kind, object body, Guid id, string? trace) =>
        new(
            PublicBus.Events,
            kind.Key,
            new BasicProperties
            {
                Type = kind.Key,
                MessageId = id.ToString(),
                ContentType = "application/json",
                Persistent = true,
                Headers = Incoming.Headers(trace),
            },
            JsonSerializer.SerializeToUtf8Bytes(body, RequestJson.Options)
        );
}
