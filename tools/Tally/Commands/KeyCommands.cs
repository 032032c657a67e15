using System.CommandLine;
using System.Text.Json;
using Spectre.Console;
using Tallyway.Protocol;
using Tallyway.Tally.Files;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Commands;

/// <summary>Accounts' keys, and the statements that they sign.</summary>
internal static class KeyCommands
{
    private static readonly Argument<string> FileName = Verb.Word("file", "A path.");

    public static Command Import()
    {
        var name = Verb.Word("name", "The new account's name.");
        return new Command("import", "Create an account with the key of an Ethereum keystore file.")
        {
            name,
            FileName,
        }.Does(async session =>
        {
            var account = await session.Hub.ImportKeystoreAsync(
                new KeystoreImport(session.Get(name), SmallFile.Read(session.Get(FileName)), Password())
            );
            session.Output.Result(
                account,
                $"Created {account.Name}, with the address {account.Address}.\n{AccountCommands.Token(account)}"
            );
        });
    }

    public static Command Export() =>
        new Command("export", "Write an account's key to a new Ethereum keystore file.")
        {
            Verb.Account,
            FileName,
        }.Does(async session =>
        {
            var path = session.Get(FileName);
            if (Path.Exists(path))
                throw new UserError($"{path} exists already. Name a new file.");
            var exported = await session.Hub.ExportKeystoreAsync(session.Get(Verb.Account), Password());
            HubFolder.WritePrivate(path, exported.Keystore);
            session.Output.Result(
                new { exported.Address, file = path },
                $"Wrote the key of {exported.Address} to {path}."
            );
        });

    public static Command Statement() =>
        new Command("statement", "Print a line's newest state with both accounts' signatures, for 'tally verify'.")
        {
            Verb.Account,
            LineCommands.Peer,
            Verb.Asset,
        }.Does(async session =>
            new Output(json: true).Result(
                await session.Hub.GetStatementAsync(
                    session.Get(Verb.Account),
                    session.Get(LineCommands.Peer),
                    (await session.AssetAsync()).Code
                ),
                ""
            )
        );

    public static Command Verify() =>
        new Command("verify", "Check the signatures of a line's statement. It needs no hub.") { FileName }.Does(
            session =>
            {
                var statement = ReadStatement(session.Get(FileName));
                session.Output.Result(statement, Describe(statement));
                return Task.CompletedTask;
            }
        );

    public static Statement ReadStatement(string path)
    {
        var statement = Parse(path);
        if (!statement.IsGenuine())
            throw new UserError("The signatures do not fit this statement. It has been altered, or is forged.");
        return statement;
    }

    public static byte[] OpenKeystore(string path) =>
        Gateway.Accounts.KeystoreFile.Open(SmallFile.Read(path), Password()).IsRefused(out var secret, out var problem)
            ? throw new UserError($"{path}: {problem.Detail}")
            : secret;

    private static Statement Parse(string path)
    {
        try
        {
            return JsonSerializer.Deserialize<Statement>(SmallFile.Read(path), SmallFile.Json(PeerMessage.Json))
                ?? throw new JsonException();
        }
        catch (JsonException error)
        {
            throw new UserError(
                $"{path}, line {error.LineNumber + 1}: this is not a statement as 'tally line statement' prints it."
            );
        }
    }

    /// <summary>Never an argument, which other users of the machine could see.</summary>
    private static string Password() =>
        Machine.Setting("TALLY_PASSWORD")
        ?? (
            Console.IsInputRedirected
                ? Console.ReadLine()
                    ?? throw new UserError("Give the keystore's password in TALLY_PASSWORD or on standard input.")
                : AnsiConsole.Prompt(new TextPrompt<string>("The keystore's password:").Secret())
        );

    private static string Describe(Statement statement)
    {
        var (first, second, terms) = statement.Line;
        var state = statement.State;
        var asset = new Asset(terms.Code, terms.Decimals);
        var (debtor, creditor) = state.Balance.Sign < 0 ? (first, second) : (second, first);

        var parties = $"{first.Name} ({first.Address}) and {second.Name} ({second.Address})";
        var debt = asset.WithCode(state.Balance.Abs());
        var firstGrants = asset.WithCode(state.First.Granted);
        var secondGrants = asset.WithCode(state.Second.Granted);
        var collateral = state.Funding?.Channel is { } channel
            ? $"Their collateral on the chain {channel.Terms.Chain} "
                + $"is {asset.WithCode(channel.First)} and {asset.WithCode(channel.Second)}."
            : "The line has no collateral.";
        return $"""
            State {state.Number} is signed by both {parties}.
            {debtor.Name} owes {creditor.Name} {debt}, and {state.Locks.Count} locks are open.
            {first.Name} grants {firstGrants}, and {second.Name} {secondGrants}.
            {collateral}
            Check that the addresses are theirs. A state with a higher number replaces this one.
            """;
    }
}
