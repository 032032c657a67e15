using System.CommandLine;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Cli;

/// <summary>Something that the user can put right. The message says what is wrong and what to do.</summary>
internal sealed class UserError(string message, string code = ProblemCode.InvalidRequest) : Exception(message)
{
    public string Code { get; } = code;
}

/// <summary>Builds commands, and gives them all one way to reach the hub and to fail.</summary>
internal static class Verb
{
    public const int Failure = 1;

    /// <summary>The exit code when a payment's outcome is not known yet.</summary>
    public const int StillPending = 3;

    public static Option<bool> Json { get; } =
        new("--json") { Description = "Print JSON, with amounts as strings of base units.", Recursive = true };

    public static Option<string?> Data { get; } =
        new("--data")
        {
            Description = "The folder of a hub on this machine. [default: TALLY_DATA, or ./.tally]",
            HelpName = "DIR",
            Recursive = true,
        };

    public static Option<string?> Asset { get; } =
        Text("--asset", "CODE", "The asset. It can be left out if the hub has only one.");

    public static Option<string?> Key { get; } =
        Text("--key", "KEY", "An idempotency key: the same command with the same key has no second effect.");

    public static Option<int> Limit { get; } =
        new("--limit")
        {
            Description = "How many rows at most.",
            DefaultValueFactory = _ => 100,
            HelpName = "N",
        };

    public static Option<string?> After { get; } = Text("--after", "CURSOR", "Go on where an earlier listing stopped.");

    public static Argument<string> Account { get; } = Word("account", "A name, display name, id or address.");

    public static Option<string?> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<bool> Flag(string name, string description) => new(name) { Description = description };

    public static Argument<string> Word(string name, string description) => new(name) { Description = description };

    /// <summary>Gives a command its work, which returns the exit code.</summary>
    public static Command Does(this Command command, Func<Session, Task<int>> work)
    {
        command.SetAction(async parsed =>
        {
            using var session = new Session(parsed);
            try
            {
                return await work(session);
            }
            catch (Exception error) when (Explain(error, session) is { } problem)
            {
                session.Output.Fail(problem);
                return Failure;
            }
        });
        return command;
    }

    public static Command Does(this Command command, Func<Session, Task> work) =>
        command.Does(async session =>
        {
            await work(session);
            return 0;
        });

    public static Problem? Explain(Exception error, Session session) =>
        error switch
        {
            UserError user => new Problem(user.Code, user.Message),
            CsvException unread => unread.Problem,
            TallyException { Problem: var problem } => new Problem(problem.Code, problem.Detail + Advice(problem.Code)),
            HttpRequestException or HttpIOException or TaskCanceledException => new Problem(
                ProblemCode.Unavailable,
                $"No answer from the hub at {session.Url}: {error.GetBaseException().Message.TrimEnd('.')}. "
                    + $"{HubLocator.HowToStart}"
            ),
            _ when Protocol.Node.IsTrouble(error) => new Problem(
                ProblemCode.NoChain,
                $"The Ethereum node: {error.GetBaseException().Message}"
            ),
            IOException or UnauthorizedAccessException or ArgumentException => new Problem(
                ProblemCode.InvalidRequest,
                error.Message
            ),
            _ => null,
        };

    private static string Advice(string code) =>
        code switch
        {
            ProblemCode.AssetNotFound =>
                " See 'tally asset list', or make it with 'tally asset create CODE --decimals N'.",
            ProblemCode.AccountNotFound => " See 'tally account list', or make it with 'tally account create NAME'.",
            ProblemCode.LineNotFound => " See 'tally line list ACCOUNT'.",
            ProblemCode.Unauthorized or ProblemCode.Forbidden => " Check TALLY_TOKEN.",
            _ => "",
        };
}
