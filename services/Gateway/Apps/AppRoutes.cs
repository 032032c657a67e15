namespace Tallyway.Gateway.Apps;

internal static class AppRoutes
{
    private const int Stored = StatusCodes.Status202Accepted;

    public static void Map(RouteGroupBuilder v1)
    {
        var all = v1.MapGroup("/accounts/{account}/apps").WithTags("Apps");
        all.MapPost("", (AppOperations apps, Caller caller, string account, Api.NewApp app) =>
                apps.CreateAsync(caller, account, app)
            )
            .Describe<Api.App>("app.create", "Propose to run a contract over funds in a channel.", Stored);
        all.MapGet(
                "",
                (AppOperations apps, Caller caller, string account, string? asset, [AsParameters] Paging paging) =>
                    apps.ListAsync(caller, account, asset, paging)
            )
            .Describe<Api.Page<Api.App>>("app.list", "List the account's apps, and those that it is invited to.");

        var one = all.MapGroup("/{asset}/{channel}");
        one.MapGet("", (AppOperations apps, Caller caller, string account, string asset, string channel) =>
                apps.GetAsync(caller, new(account, asset, channel))
            )
            .Describe<Api.App>("app.get", "Get an app, with its newest state and what it waits for.");
        one.MapPost(
                "/calls",
                (AppOperations apps, Caller caller, string account, string asset, string channel, Api.AppCall call) =>
                    apps.CallAsync(caller, new(account, asset, channel), call)
            )
            .Describe<Api.AppState>(
                "app.call",
                "Make a move that the contract supports, or only ask whether it would."
            );
        one.MapGet("/states", (AppOperations apps, Caller caller, string account, string asset, string channel) =>
                apps.ListStatesAsync(caller, new(account, asset, channel))
            )
            .Describe<Api.Page<Api.AppState>>("app.list_states", "List the last 256 states, oldest first.");
        one.MapGet("/proof", (AppOperations apps, Caller caller, string account, string asset, string channel) =>
                apps.GetProofAsync(caller, new(account, asset, channel))
            )
            .Describe<Api.AppProof>("app.get_proof", "Get the newest state as the adjudicator takes it.");
        one.MapPost(
                "/close",
                (
                    AppOperations apps,
                    Caller caller,
                    string account,
                    string asset,
                    string channel,
                    Api.AppClosing? closing
                ) =>
                    apps.ActAsync(
                        caller,
                        new(account, asset, channel),
                        closing?.Alone is true ? AppVerb.Force : AppVerb.Close,
                        closing?.Turn
                    )
            )
            .Describe<Api.App>(
                "app.close",
                "Agree to end the app as it stands, or decline it. Alone, force the next move on the chain.",
                Stored
            );

        Map(AppVerb.Accept, "accept", "Accept an app, and with it the account's deposit.");
        Map(AppVerb.Leave, "leave", "Take a break. The hub keeps the app's state and still defends it.");
        Map(AppVerb.Resume, "resume", "Come back to an app.");

        void Map(AppVerb verb, string name, string summary) =>
            one.MapPost($"/{name}", (AppOperations apps, Caller caller, string account, string asset, string channel) =>
                    apps.ActAsync(caller, new(account, asset, channel), verb)
                )
                .Describe<Api.App>($"app.{name}", summary, Stored);
    }
}
