using System.CommandLine;
using System.Text.Json;

namespace Tallyway.Tally.Commands;

internal static class AppCommands
{
    private static readonly Argument<string> Id = Verb.Word("id", "The app's.");

    private delegate Task<App> Act(Session session, string account, string asset, string id);

    public static Command Create()
    {
        var alone = Verb.Flag(
            "--alone",
            "Force it on the chain: the next player moves in time, or the state is paid out."
        );
        var turn = new Option<long?>("--turn")
        {
            Description = "The turn of the state that the account agrees to end with.",
            HelpName = "N",
        };
        return new Command("app", "Run a contract over funds in a channel.")
        {
            Propose(),
            On("accept", "Accept an app, and make the account's deposit.", (session, account, asset, id) =>
                session.Hub.AcceptAppAsync(account, asset, id)
            ),
            On("show", "Show an app's newest state, and what it waits for.", (session, account, asset, id) =>
                session.Hub.GetAppAsync(account, asset, id)
            ),
            Call(),
            On("leave", "Take a break. The hub still defends the app.", (session, account, asset, id) =>
                session.Hub.LeaveAppAsync(account, asset, id)
            ),
            On("resume", "Come back to an app.", (session, account, asset, id) =>
                session.Hub.ResumeAppAsync(account, asset, id)
            ),
            On(
                "close",
                "Agree to end the app as it stands, or decline it.",
                (session, account, asset, id) =>
                    session.Hub.CloseAppAsync(account, asset, id, new(session.Get(turn), session.Get(alone))),
                turn,
                alone
            ),
            new Command("states", "List the past states.") { Verb.Account, Id, Verb.Asset }.Does(async session =>
            {
                var asset = await session.AssetAsync();
                session.Output.List(
                    await session.Hub.ListAppStatesAsync(session.Get(Verb.Account), asset.Code, session.Get(Id)),
                    "",
                    ColumnsOf(asset)
                );
            }),
            new Command("proof", "Print the newest state as the adjudicator takes it.")
            {
                Verb.Account,
                Id,
                Verb.Asset,
            }.Does(async session =>
            {
                var proof = await session.Hub.GetAppProofAsync(
                    session.Get(Verb.Account),
                    (await session.AssetAsync()).Code,
                    session.Get(Id)
                );
                session.Output.Result(proof, JsonSerializer.Serialize(proof, TallyJson.Options));
            }),
            new Command("list", "List an account's apps and invitations.")
            {
                Verb.Account,
                Verb.Asset,
                Verb.Limit,
                Verb.After,
            }.Does(async session =>
                session.Output.List(
                    await session.Hub.ListAppsAsync(
                        session.Get(Verb.Account),
                        session.Get(Verb.Asset),
                        session.Get(Verb.Limit),
                        session.Get(Verb.After)
                    ),
                    "No apps.",
                    new("id", app => app.Id),
                    new("asset", app => app.Asset),
                    new("between", app =>
                        string.Join(", ", app.Participants.Select(participant => participant.Account))
                    ),
                    new("stage", app => app.Stage),
                    new("waits for", app => app.WaitingFor)
                )
            ),
        };
    }

    private static Command Propose()
    {
        var contract = Verb.Word("contract", "The address of an IForceMoveApp.");
        var seats = new Argument<string[]>("participants")
        {
            Description = "Each as ACCOUNT=DEPOSIT, in the order in which they move.",
            Arity = ArgumentArity.OneOrMore,
        };
        var data = Verb.Text("--state", "HEX", "The first state's app data. [default: 0x]");
        var challenge = new Option<int?>("--challenge")
        {
            Description = "How long a forced player has to move. [default: a day]",
            HelpName = "SECONDS",
        };
        var chain = new Option<long?>("--chain")
        {
            Description = "The chain's id, if the asset is on several.",
            HelpName = "ID",
        };
        return new Command("create", "Propose an app, and print its id.")
        {
            Verb.Account,
            contract,
            seats,
            data,
            challenge,
            chain,
            Verb.Asset,
            Verb.Key,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var participants = session
                .Get(seats)
                .Select(seat =>
                    seat.Split('=') is [var account, var deposit]
                        ? new NewParticipant(account, asset.Parse(deposit))
                        : throw new UserError($"A participant is ACCOUNT=DEPOSIT, not {Rules.Quote(seat)}.")
                );
            var wanted = new NewApp(
                asset.Code,
                session.Get(contract),
                [.. participants],
                session.Get(data) ?? "0x",
                session.Get(chain),
                session.Get(challenge)
            );
            var app = await session.Hub.CreateAppAsync(session.Get(Verb.Account), wanted, session.Get(Verb.Key));
            session.Output.Result(app, app.Id);
        });
    }

    private static Command Call()
    {
        var data = Verb.Word("state", "The next state's app data, in hex.");
        var amounts = new Argument<string[]>("allocations")
        {
            Description = "What each participant has after it. By default, as before.",
        };
        var dryRun = Verb.Flag("--dry-run", "Only ask the contract.");
        var agreed = Verb.Flag("--by-agreement", "It counts once all have made the same call.");
        return new Command("call", "Make a move.")
        {
            Verb.Account,
            Id,
            data,
            amounts,
            dryRun,
            agreed,
            Verb.Asset,
            Verb.Key,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var call = new AppCall(
                session.Get(data),
                session.Get(amounts) is [_, ..] given ? [.. given.Select(asset.Parse)] : null,
                session.Get(dryRun),
                session.Get(agreed)
            );
            var state = await session.Hub.CallAppAsync(
                session.Get(Verb.Account),
                asset.Code,
                session.Get(Id),
                call,
                session.Get(Verb.Key)
            );
            session.Output.Result(state, () => Output.Table([state], ColumnsOf(asset)));
        });
    }

    private static Command On(string name, string description, Act act, params Option[] options)
    {
        var command = new Command(name, description) { Verb.Account, Id, Verb.Asset };
        Array.ForEach(options, command.Add);
        return command.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var app = await act(session, session.Get(Verb.Account), asset.Code, session.Get(Id));
            session.Output.Result(app, () =>
            {
                var seats = app.Participants.Select(seat =>
                    $"{seat.Account} ({asset.WithCode(seat.Deposit)}{(seat.Away ? ", away" : "")})"
                );
                Output.Say(
                    $"{app.Stage}: {string.Join(", ", seats)} under {app.Contract}, "
                        + $"with {app.ChallengeSeconds} s to answer a challenge. {app.Reason}"
                );
                Output.Table([app.State, .. app.Drafts], ColumnsOf(asset));
                if (app.WaitingFor is { } what)
                    Output.Say($"It waits for {Output.Until(what, app.WaitingUntil)}.");
            });
        });
    }

    private static Column<AppState>[] ColumnsOf(Asset asset) =>
        [
            new("turn", state => state.Turn, IsNumber: true),
            new("state", state => state.Data + (state.Final ? " (final)" : "")),
            new("allocations", state => string.Join(" / ", state.Allocations.Select(amount => asset.Format(amount)))),
            new("signed by", state => string.Join(", ", state.SignedBy)),
        ];
}
