using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class AccountCommands
{
    private static readonly Column<Account>[] Columns =
    [
        new("name", account => account.Name),
        new("display name", account => account.DisplayName),
        new("status", account => account.Disabled ? "disabled" : "active"),
        new("id", account => account.Id),
        new("address", account => account.Address),
    ];

    public static Command Create() =>
        new("account", "Create, list and disable accounts, and rotate their tokens.")
        {
            New(),
            new Command("list", "List the accounts, oldest first.") { Verb.Limit, Verb.After }.Does(async session =>
                session.Output.List(
                    await session.Hub.ListAccountsAsync(session.Get(Verb.Limit), session.Get(Verb.After)),
                    "No accounts yet. Make one with 'tally account create NAME'.",
                    Columns
                )
            ),
            new Command("show", "Show one account.") { Verb.Account }.Does(async session =>
            {
                var account = await session.Hub.GetAccountAsync(session.Get(Verb.Account));
                session.Output.Result(account, () => Output.Table([account], Columns));
            }),
            Change(
                "disable",
                "Stop an account from signing in, paying, being paid and forwarding. Its balances stay.",
                (hub, account, key) => hub.DisableAccountAsync(account, key),
                Standing
            ),
            Change(
                "enable",
                "Enable a disabled account.",
                (hub, account, key) => hub.EnableAccountAsync(account, key),
                Standing
            ),
            Change(
                "rotate-token",
                "Give an account a new token. The old one stops working at once.",
                (hub, account, key) => hub.RotateTokenAsync(account, key),
                Token
            ),
            Rename(),
            AddGeoAddresses(),
            KeyCommands.Import(),
            KeyCommands.Export(),
        };

    private static Command New()
    {
        var name = Verb.Word("name", "ASCII letters, digits, dots, dashes and underscores.");
        var displayName = Verb.Text("--display-name", "TEXT", "What people call it, in any script.");
        return new Command("create", "Create an account, and show its token.") { name, displayName, Verb.Key }.Does(
            async session =>
            {
                var wanted = new NewAccount(session.Get(name)) { DisplayName = session.Get(displayName) };
                var account = await session.Hub.CreateNamedAccountAsync(wanted, session.Get(Verb.Key));
                session.Output.Result(
                    account,
                    $"Created {account.Name}, with the id {account.Id} and the address {account.Address}.\n{Token(account)}"
                );
                ImportSummary.NoteLookAlikes(account.LookAlikes);
            }
        );
    }

    private static Command Rename()
    {
        var text = Verb.Word("display-name", "What people call it, in any script.");
        return new Command(
            "rename",
            "Give an account a display name. Its name and its earlier display names still find it."
        )
        {
            Verb.Account,
            text,
            Verb.Key,
        }.Does(async session =>
        {
            var account = await session.Hub.SetDisplayNameAsync(
                session.Get(Verb.Account),
                session.Get(text),
                session.Get(Verb.Key)
            );
            session.Output.Result(account, $"{account.Name} is now called {account.DisplayName}.");
            ImportSummary.NoteLookAlikes(account.LookAlikes);
        });
    }

    private static Command AddGeoAddresses()
    {
        var addresses = new Argument<string[]>("address")
        {
            Description = "Such as 127.0.0.1:2001.",
            Arity = ArgumentArity.OneOrMore,
        };
        return new Command("add-geo-address", "Give an account addresses by which GEO programs know it, for good.")
        {
            Verb.Account,
            addresses,
        }.Does(async session =>
        {
            var account = (
                await session.Hub.AttachGeoNodeAsync(new GeoNode(session.Get(addresses), session.Get(Verb.Account)))
            ).Account;
            session.Output.Result(
                account,
                $"GEO programs know {account.Name} as {string.Join(", ", account.GeoAddresses!)}."
            );
        });
    }

    private static Command Change(
        string name,
        string description,
        Func<TallyClient, string, string?, Task<Account>> change,
        Func<Account, string> tell
    ) =>
        new Command(name, description) { Verb.Account, Verb.Key }.Does(async session =>
        {
            var account = await change(session.Hub, session.Get(Verb.Account), session.Get(Verb.Key));
            session.Output.Result(account, tell(account));
        });

    private static string Standing(Account account) =>
        $"{account.Name} is {(account.Disabled ? "disabled" : "active")}.";

    public static string Token(Account account) =>
        account.Token is { } token
            ? $"The token of {account.Name}, shown only this once: {token}"
            : "The token was shown when this was first done. For a new one, "
                + $"run 'tally account rotate-token {account.Name}'.";
}
