using System.Text.Json;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Wallets;

internal static class WalletTables
{
    public const string Migration = """
        create table app_sessions (id text collate "C" primary key, sequence bigint generated always as identity, closed boolean not null, body bytea not null);
        create table app_participants (wallet text collate "C", session text collate "C", primary key (wallet, session));

        create table rpc_calls (
            sequence bigint generated always as identity primary key, wallet text collate "C" not null, at timestamptz not null default now(), body bytea not null);
        create index on rpc_calls (wallet, sequence);
        """;

    public static IEnumerable<Sql> Write(IReadOnlyList<object> rows)
    {
        if (
            rows.OfType<AppSession>().GroupBy(session => session.Id, (_, states) => states.Last()).ToList() is
            { Count: > 0 } sessions
        )
        {
            yield return new Sql(
                "insert into app_sessions (id, closed, body) select * from unnest(?, ?, "
                    + "?) on conflict (id) do update set closed = excluded.closed, body = excluded.body",
                sessions.Select(session => session.Id).ToArray(),
                sessions.Select(session => session.IsClosed).ToArray(),
                Bodies(sessions)
            );
            var seats = sessions
                .SelectMany(session => session.Definition.Participants, (session, wallet) => (wallet, session.Id))
                .ToList();
            yield return new Sql(
                "insert into app_participants select * from unnest(?, ?) on conflict do nothing",
                seats.Select(seat => seat.wallet).ToArray(),
                seats.Select(seat => seat.Id).ToArray()
            );
        }

        if (rows.OfType<RpcCall>().ToList() is { Count: > 0 } calls)
        {
            yield return new Sql(
                "insert into rpc_calls (wallet, body) select * from unnest(?, ?)",
                calls.Select(call => call.Wallet).ToArray(),
                Bodies(calls)
            );

            // Each batch takes out up to twice as many old calls as it adds.
            yield return new Sql(
                "delete from rpc_calls where sequence < (select min(sequence) from rpc_calls) + ? and at < now() - "
                    + "interval '7 days'",
                2L * calls.Count
            );
        }
    }

    private static byte[][] Bodies<T>(List<T> rows) =>
        [.. rows.Select(row => JsonSerializer.SerializeToUtf8Bytes(row, Wire.Json))];
}
