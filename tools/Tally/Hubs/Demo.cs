using Tallyway.Protocol;
using Tallyway.Tally.Chains;
using Tallyway.Tally.Commands;

namespace Tallyway.Tally.Hubs;

/// <summary>
/// A network in which alice can pay dave 100 only by splitting it. Every step has a key, so a second run changes
/// nothing.
/// </summary>
internal static class Demo
{
    private static readonly Asset Dollar = new("USD", Decimals: 2);

    private static readonly (string Grantor, string Peer, string Credit)[] Credits =
    [
        ("bob", "alice", "80"),
        ("dave", "bob", "60"),
        ("carol", "alice", "70"),
        ("dave", "carol", "90"),
        ("erin", "dave", "50"),
        ("alice", "erin", "50"),
    ];

    public static async Task RunAsync(TallyClient hub, Output output)
    {
        try
        {
            await hub.CreateAssetAsync(Dollar, "demo/asset");
            foreach (var name in Credits.Select(credit => credit.Grantor).Distinct().Order())
                await hub.CreateAccountAsync(name, $"demo/{name}");
        }
        catch (TallyException refused)
            when (refused.Problem.Code is ProblemCode.AssetExists or ProblemCode.AccountExists)
        {
            Output.Note($"The demo is left out, since it would touch data that is not its own. {refused.Message}");
            return;
        }
        foreach (var (grantor, peer, credit) in Credits)
            await hub.SetLineAsync(grantor, peer, Dollar.Code, new LineChange(Dollar.Parse(credit)), $"demo/{peer}");

        var order = new BatchedPayment("alice", "dave", Dollar.Parse("100"), "demo/payment", "A bicycle");
        if (
            (await hub.PayBatchAsync(new PaymentBatch(Dollar.Code, [order]))).Results
            is [{ Payment: { } payment, Repeated: var again }]
        )
        {
            output.Result(payment, () => Tell(payment, again));
        }
    }

    /// <summary>Gives each demo account ether, and opens a channel from alice to bob.</summary>
    public static async Task OpenChannelAsync(TallyClient hub, Uri chain, Output output)
    {
        var ether = new Asset("ETH", Decimals: 18);
        var tally = Machine.Setting("TALLY_COMMAND") ?? "tally";
        try
        {
            await hub.CreateAssetAsync(ether, "demo/ether");
            await hub.AddTokenAsync(ether.Code, new NewToken(Chain: LocalChain.Id));
            foreach (var name in Credits.Select(credit => credit.Grantor).Distinct())
                await LocalChain.FundAsync(new Node(chain), (await hub.GetAccountAsync(name)).Address);
            await hub.SetChannelPolicyAsync("bob", ether.Code, new ChannelPolicy(Accept: true));
            var channel = await hub.ProposeChannelAsync(
                "alice",
                "bob",
                ether.Code,
                new ChannelProposal(ether.Parse("2"), ChallengeSeconds: 60),
                "demo/channel"
            );
            channel = await ChannelCommands.FollowAsync(hub, channel);
            var stage = channel.Stage.ToString().ToLowerInvariant();
            output.Result(
                channel,
                $"""

                Each account has ether on the development chain at {chain}. The channel between alice and bob is {stage}.
                With two assets, commands need --asset:
                  {tally} pay alice bob 0.5 --asset ETH
                  {tally} channel withdraw bob alice 0.25 --asset ETH --wait
                  {tally} channel close alice bob --asset ETH --wait
                """
            );
        }
        catch (TallyException refused)
        {
            Output.Note($"The demo's channel is left out. {refused.Message}");
        }
    }

    private static void Tell(Payment payment, bool again)
    {
        var tally = Machine.Setting("TALLY_COMMAND") ?? "tally";
        Output.Say(
            again
                ? "\nThe demo network is as you left it. It began with this credit:"
                : "\nThe demo network has five accounts. Whoever is granted credit can pay:"
        );
        foreach (var (grantor, peer, credit) in Credits)
            Output.Say($"  {grantor, -5} lets {peer, -5} owe up to {Dollar.WithCode(Dollar.Parse(credit))}");
        Output.Say(
            "\nalice has no line to dave, and no single path carries 100.00, "
                + $"so her payment {(again ? "was" : "is")} split."
        );
        PayCommand.Show(payment, Dollar);
        Output.Say(
            $"""

            Try these in another terminal:
              {tally} line list alice
              {tally} capacity alice dave
              {tally} pay alice erin 12.50 --memo "Lunch"
              {tally} history alice
              {tally} audit
              {tally} --help
            """
        );
    }
}
