using System.Collections.Concurrent;
using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Transport.Links;

/// <summary>Keeps what peers did wrong. Each kind of fault has its own allowance, so a flood of one cannot push out another.</summary>
internal sealed partial class EvidenceLocker(
    [FromKeyedServices(Service.Transport)] Database database,
    ILogger<EvidenceLocker> log
)
{
    public const string Migration = """
        create table evidence (
            id bigint generated always as identity primary key, at timestamptz not null, hub text not null, reason text not null,
            digest uuid not null unique, body bytea not null);
        create index on evidence (hub, reason);
        """;

    private const int MaxOfAKind = 20;
    private const int MaxExhibitLength = 1 << 20;

    private readonly ConcurrentDictionary<(string Hub, string Reason), int> _tries = [];

    public static Query List(ListEvidence list) => new Listing(list);

    public void Keep(Misconduct misconduct)
    {
        if (
            _tries.AddOrUpdate((misconduct.Hub, misconduct.Reason), 1, (_, tries) =>
                Math.Min(tries + 1, int.MaxValue - 1)
            )
            <= MaxOfAKind * 10
        )
        {
            _ = StoreAsync(
                misconduct with
                {
                    Exhibits =
                    [
                        .. misconduct.Exhibits.Select(exhibit => exhibit[..Math.Min(exhibit.Length, MaxExhibitLength)]),
                    ],
                }
            );
        }
    }

    private async Task StoreAsync(Misconduct misconduct)
    {
        try
        {
            var stored = await database.QueryAsync(
                $"""
                insert into evidence (at, hub, reason, digest, body) select now(), $1, $2, $3, $4
                where (select count(*) from evidence where hub = $1 and reason = $2) < {MaxOfAKind} on conflict do nothing returning id
                """,
                [
                    misconduct.Hub,
                    misconduct.Reason,
                    Wire.IdOf([misconduct.Hub, misconduct.Reason, .. misconduct.Exhibits]),
                    JsonSerializer.SerializeToUtf8Bytes(misconduct, Wire.Json),
                ],
                row => row.GetInt64(0),
                CancellationToken.None
            );
            stored.ForEach(id => LogKept(misconduct.Hub, misconduct.Reason, id));
        }
        catch (Exception error)
        {
            LogLost(misconduct.Hub, misconduct.Reason, error.Message);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The peer {Hub} broke the protocol. {Reason} The evidence is number {Id}.")]
    private partial void LogKept(string hub, string reason, long id);

    [LoggerMessage(
        LogLevel.Error,
        "The peer {Hub} broke the protocol. {Reason} The evidence could not be stored: {Cause}"
    )]
    private partial void LogLost(string hub, string reason, string cause);

    private sealed record Listing(ListEvidence Wanted) : Query
    {
        public override async Task<Message> RunAsync(Database database, CancellationToken cancel) =>
            new EvidenceList(
                await database.QueryAsync(
                    "select id, at, body from evidence where hub = $1 and id > $2 order by id limit $3",
                    [Wanted.Hub, Wanted.After, Wanted.Limit],
                    row => new Evidence(
                        row.GetInt64(0),
                        row.GetFieldValue<DateTimeOffset>(1),
                        JsonSerializer.Deserialize<Misconduct>(row.GetFieldValue<byte[]>(2), Wire.Json)!
                    ),
                    cancel
                )
            );
    }
}
