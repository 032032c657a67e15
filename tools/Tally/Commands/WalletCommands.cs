using System.CommandLine;

namespace Tallyway.Tally.Commands;

/// <summary>The operator's side of wallets. Nothing here can move a wallet's money.</summary>
internal static class WalletCommands
{
    private static readonly Argument<string> Wallet = Verb.Word("wallet", "Its address.");
    private static readonly Argument<string> Key = Verb.Word("key", "The session key's address.");
    private static readonly Argument<string> Action = Verb.Word(
        "action",
        "transfer, app_create, app_operate, app_deposit, app_withdraw or app_close."
    );
    private static readonly Argument<int?> Count = new("count")
    {
        Description = "How often each wallet may do it. Left out, the limit is lifted.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private static readonly Option<int> Seconds = new("--seconds")
    {
        Description = "The length of a window.",
        DefaultValueFactory = _ => 86_400,
        HelpName = "N",
    };
    private static readonly Argument<string> Name = Verb.Word("name", "As app sessions name it.");
    private static readonly Option<bool> Approval = Verb.Flag(
        "--needs-approval",
        "The owner must also sign each new session."
    );

    private static readonly Column<ActionLimit>[] LimitColumns =
    [
        new("action", limit => limit.Action),
        new("count", limit => limit.Count ?? (object)"no limit", IsNumber: true),
        new("seconds", limit => limit.Seconds, IsNumber: true),
    ];

    public static Command Wallets() =>
        new("wallet", "See the accounts that keep their own keys, and limit what they may do.")
        {
            new Command("show", "Show a wallet's collateral, and what the house owes it.") { Wallet }.Does(
                async session =>
                {
                    var money = await session.MoneyAsync();
                    session.Output.List(
                        await session.Hub.ListFundsAsync(session.Get(Wallet)),
                        "It has no funds.",
                        new("asset", funds => funds.Asset),
                        new("collateral", funds => money(funds.Asset, funds.Collateral), IsNumber: true),
                        new("owed by the house", funds => money(funds.Asset, funds.Owed), IsNumber: true),
                        new("channel", funds => funds.Channel?.Stage)
                    );
                }
            ),
            new Command("keys", "List a wallet's session keys.") { Wallet }.Does(async session =>
            {
                var money = await session.MoneyAsync();
                session.Output.List(
                    await session.Hub.ListSessionKeysAsync(session.Get(Wallet)),
                    "It has no live session key.",
                    new("key", key => key.Address),
                    new("application", key => key.Application),
                    new("scope", key => key.Scope),
                    new("expires (UTC)", key => key.ExpiresAt),
                    new("used", key =>
                        string.Join(
                            ", ",
                            key.Allowances.Select(one =>
                                $"{money(one.Asset, one.Used)} of {money(one.Asset, one.Allowance)} {one.Asset}"
                            )
                        )
                    )
                );
            }),
            new Command("revoke", "Revoke a session key.") { Wallet, Key }.Does(async session =>
                session.Output.Result(
                    await session.Hub.RevokeSessionKeyAsync(session.Get(Wallet), session.Get(Key)),
                    "Revoked."
                )
            ),
            new Command("challenge", "Close a wallet's channel through the chain, to collect the house's share.")
            {
                Wallet,
                Verb.Asset,
            }.Does(async session =>
                session.Output.Result(
                    await session.Hub.ForceWalletChannelAsync(session.Get(Wallet), (await session.AssetAsync()).Code),
                    "The channel is being closed."
                )
            ),
            new Command("limit", "Limit how often each wallet may do something.") { Action, Count, Seconds }.Does(
                async session =>
                {
                    var limit = await session.Hub.LimitActionAsync(
                        session.Get(Action),
                        new LimitTerms(session.Get(Count), session.Get(Seconds))
                    );
                    session.Output.Result(limit, () => Output.Table([limit], LimitColumns));
                }
            ),
            new Command("limits", "List the limits.").Does(async session =>
                session.Output.List(await session.Hub.ListActionLimitsAsync(), "No action is limited.", LimitColumns)
            ),
        };

    public static Command Applications() =>
        new("application", "Register the applications that wallets run app sessions for.")
        {
            new Command("register", "Register an application and the wallet that owns it.")
            {
                Name,
                Wallet,
                Approval,
            }.Does(async session =>
                session.Output.Result(
                    await session.Hub.RegisterApplicationAsync(
                        session.Get(Name),
                        new ApplicationTerms(session.Get(Wallet), session.Get(Approval))
                    ),
                    "Registered."
                )
            ),
            new Command("list", "List the applications.").Does(async session =>
                session.Output.List(
                    await session.Hub.ListApplicationsAsync(),
                    "None is registered.",
                    new("name", one => one.Name),
                    new("owner", one => one.Owner),
                    new("needs approval", one => one.NeedsApproval)
                )
            ),
        };
}
