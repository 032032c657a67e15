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

    private static readonly Option<string[]> Vouchers = new("--voucher")
    {
        Description = "A voucher that is newer than the statement. It can be given more than once.",
        HelpName = "TEXT",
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
            Vouchers,
        }.Does(RunAsync);

    private static Statement WithVouchers(Statement statement, string[] texts)
    {
        if (!statement.HasValidClaims())
            throw new UserError("One of the statement's claims opens none of its locks.");

        var claims = texts.Select(text => ClaimOf(statement, text)).Concat(statement.Claims ?? []);
        return statement with
        {
            Claims = [.. claims.OrderByDescending(claim => claim.Paid).DistinctBy(claim => claim.Lock)],
        };
    }

    private static Settlement ClaimOf(Statement statement, string text)
    {
        if (Voucher.Read(text) is not { Voucher: var voucher })
        {
            throw new UserError(
                $"{Rules.Quote(text)} is not a voucher. One has the form ASSET:CHANNEL:TOTAL:SIGNATURE."
            );
        }

        foreach (var held in statement.State.Locks)
        {
            var claim = new Settlement(held.Id, voucher.Pack(), Amount.Min(voucher.Total, held.Amount));
            if (held.IsOpenedBy(claim.Secret, claim.Paid))
                return claim;
        }
        throw new UserError($"The voucher for {voucher.Total} is for none of the statement's locks.");
    }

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
        // The watcher takes secrets only sealed.
        var keys = new HubKeys(HubSecrets.Random());
        statement = WithVouchers(statement, session.Get(Vouchers) ?? []).WithSecrets(keys.Seal);

        await ContractCheck.RequireContractsAsync(node, chain);

        var watcher = new StandaloneWatcher(
            new ChainProfile(chain, [node], keys, secret)
            {
                Depth = Math.Clamp(
                    session.Get(Depth) ?? (chain == LocalChain.Id ? 2 : ChainProfile.DefaultDepth),
                    0,
                    100_000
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
