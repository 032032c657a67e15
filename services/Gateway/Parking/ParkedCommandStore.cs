using System.Diagnostics.Metrics;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;
using Npgsql;
using Tallyway.Gateway.Bus;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.Gateway.Parking;

/// <summary>
/// Bus commands that could be neither carried out nor refused to anyone. They stay until the operator retries or
/// discards them.
/// </summary>
internal sealed class ParkedCommandStore(
    [FromKeyedServices(Service.Gateway)] Database database,
    [FromKeyedServices(Service.Gateway)] Instruments instruments,
    Publisher publisher
)
{
    /// <summary>A publisher's bytes are kept as bytes: PostgreSQL's text cannot hold all that AMQP's can.</summary>
    public const string Migration =
        "create table parked (id bigint generated always as identity primary key, at timestamptz not null, "
        + "head bytea not null, body bytea not null)";

    private const int BytesShown = 1_024;

    private readonly Counter<long> _parked = instruments.Meter.CreateCounter<long>(
        "tally.commands.parked",
        "{command}",
        "Bus commands that were parked."
    );

    /// <summary>Null while the database is away.</summary>
    public async Task<long?> TryAddAsync(Incoming command, Problem reason, CancellationToken cancel)
    {
        var head = JsonSerializer.SerializeToUtf8Bytes(new Head(command with { Body = [] }, reason), Wire.Json);
        try
        {
            var ids = await database.QueryAsync(
                "insert into parked (at, head, body) values (now(), $1, $2) returning id",
                [head, command.Body],
                row => row.GetInt64(0),
                cancel
            );
            _parked.Add(1, new KeyValuePair<string, object?>("tally.code", reason.Code));
            return ids[0];
        }
        catch (Exception error) when (error is NpgsqlException or IOException)
        {
            return null;
        }
    }

    public async Task<Outcome> ListAsync(Paging paging)
    {
        if (!long.TryParse(paging.After ?? "0", System.Globalization.CultureInfo.InvariantCulture, out var after))
            return Paging.BadCursor;
        if (paging.Check() is { } problem)
            return problem;
        var rows = await ReadAsync(
            $"select id, at, head, substring(body for {BytesShown}) from parked where id > $1 order by id limit "
                + $"{paging.Size + 1}",
            after
        );
        return Outcome.Ok(paging.Trim(rows.Select(row => row.View), parked => $"{parked.Id}"));
    }

    /// <summary>
    /// Puts it back in the queue under its key, so a second retry does no harm. If it fails again, it gets a new
    /// number.
    /// </summary>
    public async Task<Outcome> RetryAsync(long id)
    {
        if (await ReadAsync("select id, at, head, body from parked where id = $1", id) is not [var (view, command)])
            return NotFound(id);
        await publisher.PublishAsync(
            [new Publication(PublicBus.Commands, "retry", command.ToProperties(), command.Body)],
            CancellationToken.None
        );
        await DiscardAsync(id);
        return Outcome.Ok(view);
    }

    public async Task<Outcome> DiscardAsync(long id) =>
        await ReadAsync("delete from parked where id = $1 returning id, at, head, body", id) is [var (view, _)]
            ? Outcome.Ok(view)
            : NotFound(id);

    private static Problem NotFound(long id) => new(ProblemCode.NotFound, $"No command is parked as number {id}.");

    private Task<List<(Api.ParkedCommand View, Incoming Command)>> ReadAsync(string sql, long id) =>
        database.QueryAsync(
            sql,
            [id],
            row =>
            {
                var (command, reason) = JsonSerializer.Deserialize<Head>(row.GetFieldValue<byte[]>(2), Wire.Json)!;
                var body = row.GetFieldValue<byte[]>(3);
                var shown = Encoding.UTF8.GetString(body, 0, Math.Min(body.Length, BytesShown));
                return (
                    new Api.ParkedCommand(
                        row.GetInt64(0),
                        row.GetFieldValue<DateTimeOffset>(1),
                        command.Type,
                        command.Key!,
                        shown,
                        reason.Code,
                        reason.Detail
                    ),
                    command with
                    {
                        Body = body,
                    }
                );
            },
            CancellationToken.None
        );

    private sealed record Head(Incoming Command, Problem Reason);
}
