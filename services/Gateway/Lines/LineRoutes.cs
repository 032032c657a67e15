namespace Tallyway.Gateway.Lines;

internal static class LineRoutes
{
    private const string OneLine = "/accounts/{account}/lines/{peer}/{asset}";

    public static void Map(RouteGroupBuilder v1)
    {
        var lines = v1.MapGroup("").WithTags("Lines");
        lines
            .MapPut(
                OneLine,
                (
                    LineOperations operations,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.LineChange change
                ) => operations.SetAsync(caller, account, peer, asset, change)
            )
            .Describe<Api.Line>("line.set", "Change the account's terms on a line, and open the line if need be.");
        lines
            .MapGet(OneLine, (LineOperations operations, Caller caller, string account, string peer, string asset) =>
                operations.GetAsync(caller, account, peer, asset)
            )
            .Describe<Api.Line>("line.get", "Get a line.");
        lines
            .MapDelete(OneLine, (LineOperations operations, Caller caller, string account, string peer, string asset) =>
                operations.CloseAsync(caller, account, peer, asset)
            )
            .Describe<Api.Line>("line.close", "Close a line on which nothing is owed.");
        lines
            .MapGet(
                $"{OneLine}/statement",
                (LineOperations operations, Caller caller, string account, string peer, string asset) =>
                    operations.GetStatementAsync(caller, account, peer, asset)
            )
            .Describe<Statement>("statement.get", "Get the line's newest state with both accounts' signatures.");
        lines
            .MapPost(
                $"{OneLine}/messages",
                (
                    LineOperations operations,
                    Caller caller,
                    string account,
                    string peer,
                    string asset,
                    Api.NewMessage message
                ) => operations.SendMessageAsync(caller, account, peer, asset, message)
            )
            .Describe<Api.LineMessage>(
                "message.send",
                "Send a short message to the line's peer.",
                StatusCodes.Status201Created
            );
        lines
            .MapGet(
                "/accounts/{account}/lines",
                (
                    LineOperations operations,
                    Caller caller,
                    string account,
                    string? asset,
                    [AsParameters] Paging paging
                ) => operations.ListAsync(caller, account, asset, paging)
            )
            .Describe<Api.Page<Api.Line>>("line.list", "List an account's lines, by asset and peer.");
        lines
            .MapGet(
                "/accounts/{account}/balances",
                (LineOperations operations, Caller caller, string account, [AsParameters] Paging paging) =>
                    operations.ListBalancesAsync(caller, account, paging)
            )
            .Describe<Api.Page<Api.AccountBalance>>("balance.list", "Sum up an account's lines in each asset.");
        lines
            .MapGet(
                "/assets/{asset}/network",
                (LineOperations operations, Caller caller, string asset, string? around, int? limit) =>
                    operations.ListNearAsync(caller, asset, around, limit ?? 100)
            )
            .Describe<Api.Neighbourhood>(
                "network.get",
                "Get the lines around an account, the largest first. An account's token gets its own lines alone."
            );
    }
}
