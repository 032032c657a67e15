using System.CommandLine;
using Tallyway.ChainWatcher;
using Tallyway.ChainWatcher.Checks;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Protocol;
using Tallyway.Tally.Commands;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Chains;

internal static class ExitCommand
{
    private static readonly Argument<string> StatementFile = Verb.Word(
        "statement",
        "The line's newest, from 'tally line statement'."
    );
    private static readonly Argument<string> KeystoreFile = Verb.Word(
        "keystore",
        "The account's key, from 'tally account export'. Its wallet pays the gas."
    );
    private static readonly Option<int?> Depth = new("--depth")
    {
        Description = "Blocks to wait after each step. [default: 12, or 2 on a development chain]",
        HelpName = "N",
    };

    public static Command Create() =>
        new Command(
            "exit",
            "Take a channel's money out through the chain, with no hub. It can be stopped, "
                + "and run again after the challenge period."
        )
        {
            StatementFile,
            KeystoreFile,
            ChainCommands.Url,
            Depth,
        }.Does(RunAsync);

    private static async Task<int> RunAsync(Session session)
    {
        var statement = KeyCommands.ReadStatement(session.Get(StatementFile));
        var secret = KeyCommands.OpenKeystore(session.Get(KeystoreFile));
        var line = statement.Line;
        var address = Signatures.AddressOf(secret).ToLowerInvariant();
        var node = ChainCommands.NodeOf(session);
        if (statement.State.Funding is not { Channel.Terms.Chain: var chain } funding)
            throw new UserError("This line has no channel, so there is nothing on a chain to take out.");
        if (address != line.First.Address && address != line.Second.Address)
        {
            throw new UserError(
                $"This is the key of {address}, and the line is between {line.First.Address} and {line.Second.Address}."
            );
        }
        await ContractCheck.RequireContractsAsync(node, chain);

        var watcher = new StandaloneWatcher(
            new ChainProfile(chain, node, new HubKeys(HubSecrets.Random()), secret)
            {
                Depth = Math.Clamp(
                    session.Get(Depth) ?? (chain == LocalChain.Id ? 2 : ChainProfile.DefaultDepth),
                    0,
                    120
                ),
                PollEvery = TimeSpan.FromSeconds(chain == LocalChain.Id ? 0.2 : 3),
            }
        );
        using var stop = new StopSignals();
        var side = address == line.First.Address ? 0 : 1;
        var step = new ChainStep("the chain to be read", []);
        var said = "";
        while (step.Proceeds is null)
        {
            DateTimeOffset? until = step.Until is { } seconds ? DateTimeOffset.FromUnixTimeSeconds(seconds) : null;
            var news = $"Waiting for {Output.Until(step.WaitsFor, until)}. {watcher.Status.Trouble}".TrimEnd();
            if (news != said)
                Output.Note(news);
            said = news;
            if (stop.Token.IsCancellationRequested)
                return Verb.StillPending;
            if (await watcher.PollAsync(funding.IdsIn(line), step.Jobs, CancellationToken.None) is { } sight)
                step = new Enforcement(statement, sight, [side], hash => Signatures.Sign(hash, secret)).Next();
        }

        var paid = step.Proceeds.Paid[side];
        var asset = new Asset(line.Asset.Code, line.Asset.Decimals);
        session.Output.Result(
            new { address, paid },
            $"The channel is closed, and has paid {asset.WithCode(paid)} to {address}."
        );
        return 0;
    }
}
