using System.Collections.Concurrent;
using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Npgsql;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Transport.Links;

/// <summary>
/// Keeps what peer hubs did wrong. Each kind of fault has its own allowance, so a flood of one cannot push out another.
/// </summary>
internal sealed partial class EvidenceStore(
    [FromKeyedServices(Service.Transport)] Database database,
    ILogger<EvidenceStore> log
)
{
    public const string Migration = """
        create table evidence (
            id bigint generated always as identity primary key, at timestamptz not null, hub text not null, reason text not null,
            digest uuid not null unique, body bytea not null);
        create index on evidence (hub, reason);
        """;

    private const int MaxOfAKind = 20;
    private const int MaxAttemptsOfAKind = 10 * MaxOfAKind;
    private const int MaxExhibitLength = 1 << 20;

    private readonly ConcurrentDictionary<(string Hub, string Reason), int> _attempts = [];

    public static Query List(ListEvidence list) => new Listing(list);

    /// <summary>Stores it in the background.</summary>
    public void Keep(Misconduct misconduct)
    {
        // Repeats are not stored but still cost a statement, so a peer hub could otherwise keep the database busy.
        var attempts = _attempts.AddOrUpdate((misconduct.Hub, misconduct.Reason), addValue: 1, (_, before) =>
            Math.Min(before, MaxAttemptsOfAKind) + 1
        );
        if (attempts > MaxAttemptsOfAKind)
            return;

        var exhibits = misconduct.Exhibits.Select(exhibit => exhibit[..Math.Min(exhibit.Length, MaxExhibitLength)]);
        _ = StoreAsync(misconduct with { Exhibits = [.. exhibits] });
    }

    private async Task StoreAsync(Misconduct misconduct)
    {
        try
        {
            var digest = Wire.IdOf([misconduct.Hub, misconduct.Reason, .. misconduct.Exhibits]);
            var body = JsonSerializer.SerializeToUtf8Bytes(misconduct, Wire.Json);
            var inserted = await database.QueryAsync(
                $"""
                insert into evidence (at, hub, reason, digest, body) select now(), $1, $2, $3, $4
                where (select count(*) from evidence where hub = $1 and reason = $2) < {MaxOfAKind}
                on conflict do nothing returning id
                """,
                [misconduct.Hub, misconduct.Reason, digest, body],
                row => row.GetInt64(0),
                CancellationToken.None
            );
            if (inserted is [var id])
                LogKept(misconduct.Hub, misconduct.Reason, id);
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
        public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
        {
            const string sql = "select id, at, body from evidence where hub = $1 and id > $2 order by id limit $3";
            return new EvidenceList(
                await database.QueryAsync(sql, [Wanted.Hub, Wanted.After, Wanted.Limit], Read, cancel)
            );
        }

        private static Evidence Read(NpgsqlDataReader row)
        {
            var misconduct = JsonSerializer.Deserialize<Misconduct>(row.GetFieldValue<byte[]>(2), Wire.Json)
                ?? throw new InvalidDataException("The evidence is empty.");
            return new Evidence(Id: row.GetInt64(0), At: row.GetFieldValue<DateTimeOffset>(1), misconduct);
        }
    }
}
