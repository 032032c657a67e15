using System.CommandLine;
using Tallyway.Protocol;
using Tallyway.Tally.Commands;
using Tallyway.Tally.Files;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Chains;

/// <summary>The operator's dealings with chains.</summary>
internal static class ChainCommands
{
    public static Option<string?> Url { get; } =
        Verb.Text("--url", "URL", "An Ethereum node's JSON-RPC. [default: TALLY_CHAIN_URL, or the local hub's chain]");

    public static Node NodeOf(Session session) =>
        (
            session.Get(Url)
            ?? Machine.Setting("TALLY_CHAIN_URL")
            ?? HubFolder.Choose(session.Get(Verb.Data)).ReadHubFile()?.ChainUrl
        )
            is { } text
            ? new Node(ParseUrl(text))
            : throw new UserError("Name an Ethereum node with --url.");

    public static Uri ParseUrl(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var url) && url.Scheme is "http" or "https"
            ? url
            : throw new UserError("An Ethereum node's address starts with http:// or https://.");

    public static Command Create()
    {
        var keystore = Verb.Text("--keystore", "FILE", "The wallet that pays. A development node needs none.");
        var code = Verb.Word("file", "The contract's creation code, in hex.");
        return new Command("chain", "See the hub's chains, and deploy the contracts.")
        {
            new Command("list", "List the chains, with the gas account and what is pending.").Does(async session =>
                session.Output.List(
                    await session.Hub.ListChainsAsync(),
                    "This hub has no chain. Start it with --chain, or with --chain-url URL.",
                    new("id", chain => chain.Id),
                    new("confirmed block", chain => chain.Block, IsNumber: true),
                    new("gas account", chain => chain.GasAddress),
                    new("ETH", chain => Units.Format(chain.Gas, 18) + (chain.GasIsLow ? " (low)" : ""), IsNumber: true),
                    new("needed", chain => Units.Format(chain.GasNeeded ?? Amount.Zero, 18), IsNumber: true),
                    new("pending", chain => chain.Pending.Count, IsNumber: true),
                    new("node", chain => chain.Node + (chain.WhyNoTraces is null ? "" : " (no traces)")),
                    new("trouble", chain => chain.Trouble)
                )
            ),
            TransactionCommands.Create(),
            new Command(
                "deploy",
                "Deploy the contracts that a chain lacks, and check the code of the others. It needs no hub."
            )
            {
                Url,
                keystore,
            }.Does(async session =>
            {
                var secret = session.Get(keystore) is { } file ? KeyCommands.OpenKeystore(file) : null;
                List<Contract> deployed;
                using (new Progress("Deploying"))
                    deployed = await new Deployment(NodeOf(session), secret).RunAsync(CancellationToken.None);
                var rows = Contracts
                    .All.Select(contract => new
                    {
                        contract.Name,
                        contract.Address,
                        IsNew = deployed.Contains(contract),
                    })
                    .ToList();
                session.Output.Result(
                    rows,
                    string.Join(
                        '\n',
                        rows.Select(row => $"{row.Address}  {row.Name}: {(row.IsNew ? "deployed" : "was there")}")
                    )
                );
            }),
            new Command("deploy-app", "Deploy a contract for app channels, and print its address. It needs no hub.")
            {
                code,
                Url,
                keystore,
            }.Does(async session =>
            {
                var creation =
                    "0x"
                    + string.Concat(SmallFile.Read(session.Get(code)).Where(c => !char.IsWhiteSpace(c)))
                        .ToLowerInvariant()
                        .Replace("0x", "");
                if (creation.Length == 2 || !Hex.Is(creation, (creation.Length - 2) / 2))
                    throw new UserError($"{session.Get(code)} does not hold a contract's code in hex.");
                var secret = session.Get(keystore) is { } file ? KeyCommands.OpenKeystore(file) : null;
                var address = await new Deployment(NodeOf(session), secret).RunAsync(creation, CancellationToken.None);
                session.Output.Result(new { address }, address);
            }),
            new Command("faucet", "Give an account's wallet play money, on a development chain.")
            {
                Verb.Account,
                Url,
            }.Does(async session =>
            {
                var account = await session.Hub.GetAccountAsync(session.Get(Verb.Account));
                var node = NodeOf(session);
                await LocalChain.FundAsync(node, account.Address);
                var wei = await node.BalanceAsync(account.Address);
                session.Output.Result(
                    new { account.Address, wei },
                    $"The wallet {account.Address} has {Units.Format(wei, 18)} ETH."
                );
            }),
        };
    }

    public static Command Token()
    {
        var code = Verb.Word("code", "The asset.");
        var address = Verb.Word("address", "The ERC-20 contract, or eth.");
        var chain = new Option<long?>("--chain")
        {
            Description = "The chain's id, if the hub has several.",
            HelpName = "ID",
        };
        var dust = Verb.Text(
            "--dust",
            "AMOUNT",
            "A smaller lock gets no escrow. Peers must have the same. [default: 0]"
        );
        var holder = Verb.Text(
            "--holder",
            "ADDRESS",
            "Someone who has the token, for trying a transfer. [default: a recent receiver]"
        );
        return new Command("token", "Let ETH or a token back the asset's lines.")
        {
            code,
            address,
            chain,
            dust,
            holder,
        }.Does(async session =>
        {
            var asset = await session.Hub.GetAssetAsync(session.Get(code));
            var contract = session.Get(address).Equals("eth", StringComparison.OrdinalIgnoreCase)
                ? null
                : session.Get(address);
            var token = await session.Hub.AddTokenAsync(
                asset.Code,
                new NewToken(contract, session.Get(chain), asset.Parse(session.Get(dust) ?? "0"), session.Get(holder))
            );
            session.Output.Result(
                token,
                $"{contract ?? "ETH"} on the chain {token.Chain} can now back lines in {asset.Code}."
            );
        });
    }

    public static Command Guards()
    {
        var file = Verb.Word("file", "As 'tally line statement' prints it.");
        var channel = Verb.Word("channel", "Its id.");
        return new Command("guard", "Watch channels for people who are offline.")
        {
            new Command("add", "Watch a channel, or take a newer state for one.") { file }.Does(async session =>
            {
                var guard = await session.Hub.AddGuardAsync(KeyCommands.ReadStatement(session.Get(file)));
                session.Output.Result(
                    guard,
                    $"A close of {guard.Channel} with a state before {guard.State} will be answered."
                );
            }),
            new Command("list", "List the channels that are watched.") { Verb.Limit, Verb.After }.Does(async session =>
                session.Output.List(
                    await session.Hub.ListGuardsAsync(session.Get(Verb.Limit), session.Get(Verb.After)),
                    "No channel is watched for others.",
                    new("channel", guard => guard.Channel),
                    new("between", guard => $"{guard.First} and {guard.Second}"),
                    new("state", guard => guard.State, IsNumber: true)
                )
            ),
            new Command("remove", "Stop watching a channel.") { channel }.Does(async session =>
                session.Output.Result(
                    await session.Hub.RemoveGuardAsync(session.Get(channel)),
                    "It is no longer watched."
                )
            ),
        };
    }
}
