using System.Text.Json;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Wallets;

/// <summary>What wallets do across assets: app sessions, also the closed ones, and their recent RPC calls.</summary>
internal sealed class WalletArchive : Core
{
    public override IReadOnlyList<Source> Sources { get; } = [new(Address.Wallets, typeof(AppSessionChanged))];

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            RpcCall call => new Decision { Rows = [call] },
            ListRpcCalls list => new CallSearch(list),
            ListAppSessions list => new SessionSearch(list),
            Tick => Decision.None,
            _ => throw Unexpected(message),
        };

    public override Decision Observe(Address source, Recorded recorded) =>
        new() { Rows = [((AppSessionChanged)recorded.Event).Session] };

    private static string Order(Window window) =>
        $"order by sequence {(window.OldestFirst ? "asc" : "desc")} limit {window.Limit} offset {window.Offset}";

    private static T Read<T>(Npgsql.NpgsqlDataReader row) =>
        JsonSerializer.Deserialize<T>(row.GetFieldValue<byte[]>(0), Wire.Json)!;

    private sealed record CallSearch(ListRpcCalls List) : Query
    {
        public override async Task<Message> RunAsync(Database database, CancellationToken cancel) =>
            new RpcCallList(
                await database.QueryAsync(
                    $"select body, sequence from rpc_calls where wallet = $1 {Order(List.Window)}",
                    [List.Wallet],
                    row => new NumberedCall(row.GetInt64(1), Read<RpcCall>(row)),
                    cancel
                )
            );
    }

    private sealed record SessionSearch(ListAppSessions List) : Query
    {
        public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
        {
            var which = List.Id is null ? "id in (select session from app_participants where wallet = $1)" : "id = $1";
            var stage = List.IsClosed switch
            {
                null => "",
                true => "and closed",
                false => "and not closed",
            };
            return new AppSessionList(
                await database.QueryAsync(
                    $"select body from app_sessions where {which} {stage} {Order(List.Window)}",
                    [List.Id ?? List.Participant],
                    Read<AppSession>,
                    cancel
                )
            );
        }
    }
}
