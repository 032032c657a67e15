namespace Tallyway.Gateway.Wallets;

internal static class WalletRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        // These two are not bus commands, since a broker would store the token.
        var logins = v1.MapGroup("/logins").WithTags("Wallets").WithMetadata(new Admission { IsOpen = true });
        logins
            .MapPost("/challenge", async (Logins desk) =>
                new Outcome(StatusCodes.Status201Created, new Api.LoginChallenge(await desk.ChallengeAsync()))
            )
            .WithName("login.challenge")
            .WithSummary("Get a challenge for a wallet to sign.")
            .Produces<Api.LoginChallenge>(StatusCodes.Status201Created);
        logins
            .MapPost("", (WalletOperations wallets, Api.NewLogin login) => wallets.LogInAsync(login))
            .WithName("login.open")
            .WithSummary(
                "Log a wallet in by its signature, and delegate a session key. The first login makes its account."
            )
            .Produces<Api.Login>(StatusCodes.Status201Created);

        var own = v1.MapGroup("/accounts/{account}/wallet").WithTags("Wallets");
        own.MapGet("/funds", (WalletOperations wallets, Caller caller, string account) =>
                wallets.ListFundsAsync(caller, account)
            )
            .Describe<Api.Page<Api.WalletFunds>>(
                "wallet.funds",
                "Show a wallet's collateral, what the house owes it, and its newest state, in each asset."
            );
        own.MapPost(
                "/funds/{asset}/states",
                (WalletOperations wallets, Caller caller, string account, string asset, Api.NewWalletState state) =>
                    wallets.StepAsync(caller, account, asset, state)
            )
            .Describe<Api.WalletChannel>(
                "wallet.step",
                "Get the next state of a wallet's channel, or have the house countersign it."
            );
        own.MapPost(
                "/funds/{asset}/challenge",
                (WalletOperations wallets, Caller caller, string account, string asset) =>
                    wallets.ForceAsync(caller, account, asset)
            )
            .Describe<Api.WalletChannel>(
                "wallet.challenge",
                "Close a wallet's channel through the chain, to collect the house's share."
            )
            .WithMetadata(Admission.Operator);
        own.MapPost("/payments", (WalletOperations wallets, Caller caller, string account, Api.WalletPayment payment) =>
                wallets.PayAsync(caller, account, payment)
            )
            .Describe<Api.Payment>(
                "wallet.pay",
                "Pay out of what the house owes a wallet, on its signed permit.",
                StatusCodes.Status201Created
            )
            .Produces<Api.Payment>(StatusCodes.Status202Accepted);
        own.MapGet("/session-keys", (WalletOperations wallets, Caller caller, string account) =>
                wallets.ListKeysAsync(caller, account)
            )
            .Describe<Api.Page<Api.SessionKey>>(
                "session_key.list",
                "List a wallet's live session keys, with what each has used."
            );
        own.MapDelete(
                "/session-keys/{address}",
                (WalletOperations wallets, Caller caller, string account, string address) =>
                    wallets.RevokeAsync(caller, account, address)
            )
            .Describe<Api.RevokedKey>("session_key.revoke", "Revoke a session key and its tokens.");
        own.MapGet(
                "/app-sessions",
                (WalletOperations wallets, Caller caller, string account, [AsParameters] Paging paging) =>
                    wallets.ListSessionsAsync(caller, account, paging)
            )
            .Describe<Api.Page<Api.AppSession>>("app_session.list", "List a wallet's app sessions, oldest first.");

        var house = v1.MapGroup("").WithTags("Wallets");
        house
            .MapGet("/applications", (HouseOperations rules) => rules.ListApplicationsAsync())
            .Describe<Api.Page<Api.Application>>("application.list", "List the registered applications.");
        house
            .MapPut(
                "/applications/{name}",
                (HouseOperations rules, Caller caller, string name, Api.ApplicationTerms terms) =>
                    rules.RegisterAsync(caller, name, terms)
            )
            .Describe<Api.Application>("application.register", "Register an application, or change its terms.")
            .WithMetadata(Admission.Operator);
        house
            .MapGet("/action-limits", (HouseOperations rules, Caller caller) => rules.ListLimitsAsync(caller))
            .Describe<Api.Page<Api.ActionLimit>>(
                "action_limit.list",
                "List the limits on wallets' actions, with what the caller has used."
            );
        house
            .MapPut(
                "/action-limits/{action}",
                (HouseOperations rules, Caller caller, string action, Api.LimitTerms terms) =>
                    rules.LimitAsync(caller, action, terms)
            )
            .Describe<Api.ActionLimit>("action_limit.set", "Limit how often each wallet may do something in a window.")
            .WithMetadata(Admission.Operator);
    }
}
