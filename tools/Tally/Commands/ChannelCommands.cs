using System.CommandLine;
using Tallyway.Protocol;

namespace Tallyway.Tally.Commands;

internal static class ChannelCommands
{
    private static readonly Option<bool> Wait = Verb.Flag("--wait", "Follow the channel until the step is over.");
    private static readonly Option<int?> ExpiresIn = new("--expires-in")
    {
        Description = "How long the peer has to accept.",
        HelpName = "SECONDS",
    };

    private static readonly Option<Guid?> Request = new("--request")
    {
        Description = "The request that is meant, so that no other can take its place.",
        HelpName = "ID",
    };

    private delegate Task<Channel> Send(Session session, string account, string peer, Asset asset);

    public static Command Create()
    {
        var amount = Verb.Word("amount", "Such as 1.5.");
        var alone = Verb.Flag("--alone", "Go to the chain at once, and wait out the challenge period.");
        return new Command("channel", "Back a line with collateral on Ethereum: open, fund, withdraw and close.")
        {
            Open(),
            Step(
                "accept",
                "Accept the peer's proposal, or its request for collateral.",
                (session, account, peer, asset) =>
                    session.Hub.AnswerChannelAsync(account, peer, asset.Code, accept: true, session.Get(Request)),
                Request
            ),
            Step(
                "reject",
                "Reject the peer's request, or take back the account's own.",
                (session, account, peer, asset) =>
                    session.Hub.AnswerChannelAsync(account, peer, asset.Code, accept: false)
            ),
            Step(
                "deposit",
                "Add collateral from the account's wallet.",
                (session, account, peer, asset) =>
                    session.Hub.DepositAsync(
                        account,
                        peer,
                        asset.Code,
                        AmountOf(session, asset),
                        session.Get(Verb.Key)
                    ),
                amount,
                ExpiresIn,
                Verb.Key
            ),
            Step(
                "request",
                "Ask the peer to add collateral.",
                (session, account, peer, asset) =>
                    session.Hub.RequestCollateralAsync(
                        account,
                        peer,
                        asset.Code,
                        AmountOf(session, asset),
                        session.Get(Verb.Key)
                    ),
                amount,
                ExpiresIn,
                Verb.Key
            ),
            Step(
                "withdraw",
                "Take money out to the account's wallet, without closing.",
                (session, account, peer, asset) =>
                    session.Hub.WithdrawAsync(
                        account,
                        peer,
                        asset.Code,
                        AmountOf(session, asset),
                        session.Get(Verb.Key)
                    ),
                amount,
                ExpiresIn,
                Verb.Key
            ),
            Step(
                "close",
                "Close the channel and pay both sides out. What it does not cover stays as debt.",
                (session, account, peer, asset) =>
                    session.Hub.CloseChannelAsync(account, peer, asset.Code, session.Get(alone), session.Get(Verb.Key)),
                alone,
                Verb.Key
            ),
            Step("show", "Show a channel, and what it waits for.", (session, account, peer, asset) =>
                session.Hub.GetChannelAsync(account, peer, asset.Code)
            ),
            new Command("list", "List an account's channels.")
            {
                Verb.Account,
                Verb.Asset,
                Verb.Limit,
                Verb.After,
            }.Does(async session =>
                session.Output.List(
                    await session.Hub.ListChannelsAsync(
                        session.Get(Verb.Account),
                        session.Get(Verb.Asset),
                        session.Get(Verb.Limit),
                        session.Get(Verb.After)
                    ),
                    $"{session.Get(Verb.Account)} has no channels. "
                        + "Propose one with 'tally channel open ACCOUNT PEER AMOUNT'.",
                    Columns(await session.MoneyAsync())
                )
            ),
            Policy(),
        };

        ChannelAmount AmountOf(Session session, Asset asset) =>
            new(asset.Parse(session.Get(amount)), session.Get(ExpiresIn));
    }

    public static Command Approvals()
    {
        var id = new Argument<Guid>("id") { Description = "As 'tally approval list' shows it." };
        return new Command("approval", "Approve or refuse payments, on lines where 'tally line approvals' is on.")
        {
            new Command("list", "List the payments that wait.") { Verb.Account }.Does(async session =>
            {
                var money = await session.MoneyAsync();
                session.Output.List(
                    await session.Hub.ListApprovalsAsync(session.Get(Verb.Account)),
                    "No payment waits for approval.",
                    new("id", waiting => waiting.Id),
                    new("from", waiting => waiting.From),
                    new("amount", waiting => $"{money(waiting.Asset, waiting.Amount)} {waiting.Asset}", IsNumber: true),
                    new("until (UTC)", waiting => waiting.ExpiresAt)
                );
            }),
            Review("give", "Let a payment settle.", approve: true),
            Review("refuse", "Make a payment fail.", approve: false),
        };

        Command Review(string name, string description, bool approve) =>
            new Command(name, description) { Verb.Account, id, Verb.Asset }.Does(async session =>
            {
                var asset = await session.AssetAsync();
                var payment = await session.Hub.ReviewAsync(
                    session.Get(Verb.Account),
                    asset.Code,
                    session.Get(id),
                    approve
                );
                session.Output.Result(
                    payment,
                    $"{(approve ? "Approved" : "Refused")} {asset.WithCode(payment.Amount)} from {payment.From}."
                );
            });
    }

    /// <summary>Returns once the channel waits for nothing but, at most, the account's own answer.</summary>
    public static async Task<Channel> FollowAsync(TallyClient hub, Channel channel)
    {
        using var progress = new Progress("Waiting");
        while (
            (channel = await hub.GetChannelAsync(channel.Account, channel.Peer, channel.Asset)).WaitingFor
                is { } waitingFor
            && !waitingFor.StartsWith($"'{channel.Account}' to accept", StringComparison.Ordinal)
        )
        {
            progress.Status = $"Waiting for {waitingFor}";
            await Task.Delay(200);
        }

        return channel;
    }

    private static Command Open()
    {
        var deposit = Verb.Word("deposit", "The account's own, such as 1.5.");
        var peerDeposit = Verb.Text("--peer-deposit", "AMOUNT", "What the peer is asked to deposit.");
        var transfer = Verb.Text("--transfer", "AMOUNT", "A first payment to the peer.");
        var reserve = Verb.Text("--reserve", "AMOUNT", "What each side must leave in the channel.");
        var challenge = new Option<int?>("--challenge")
        {
            Description = "How long a close with an old state can be answered. [default: one day]",
            HelpName = "SECONDS",
        };
        var chain = new Option<long?>("--chain")
        {
            Description = "The chain's id, if the asset has a token on several.",
            HelpName = "ID",
        };
        return Step(
            "open",
            "Propose a channel, and open the line if need be.",
            (session, account, peer, asset) =>
            {
                var proposal = new ChannelProposal(
                    asset.Parse(session.Get(deposit)),
                    Optional(peerDeposit),
                    Optional(transfer),
                    Optional(reserve),
                    session.Get(challenge),
                    session.Get(chain),
                    session.Get(ExpiresIn)
                );
                return session.Hub.ProposeChannelAsync(account, peer, asset.Code, proposal, session.Get(Verb.Key));

                Amount Optional(Option<string?> option) => asset.Parse(session.Get(option) ?? "0");
            },
            deposit,
            peerDeposit,
            transfer,
            reserve,
            challenge,
            chain,
            ExpiresIn,
            Verb.Key
        );
    }

    private static Command Policy()
    {
        var accept = Verb.Text("--accept", "on|off", "Accept proposals and requests for collateral without asking.")
            .AcceptOnlyFromAmong("on", "off");
        var most = Verb.Text("--max-collateral", "AMOUNT", "Up to this much of the account's own, over all its lines.");
        var closing = Verb.Text("--closing", "MODE", "What to do when the peer closes alone: wait, at-once or manual.")
            .AcceptOnlyFromAmong("wait", "at-once", "manual");
        return new Command("policy", "Show or set what the hub does on an account's behalf.")
        {
            Verb.Account,
            Verb.Asset,
            accept,
            most,
            closing,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var policy = await session.Hub.SetChannelPolicyAsync(
                session.Get(Verb.Account),
                asset.Code,
                new ChannelPolicy(
                    session.Get(accept) is { } state ? state == "on" : null,
                    session.Get(most) is { } text ? asset.Parse(text) : (Amount?)null,
                    session.Get(closing) is { } mode
                        ? Enum.Parse<ClosingMode>(mode.Replace("-", ""), ignoreCase: true)
                        : null
                )
            );
            session.Output.Result(policy, () =>
                Output.Table(
                    [policy],
                    new("accepts", set => set.Accept),
                    new("up to", set => asset.WithCode(set.MaxCollateral!.Value), IsNumber: true),
                    new("closing", set => set.Closing)
                )
            );
        });
    }

    private static Command Step(string name, string description, Send send, params Symbol[] more)
    {
        var command = new Command(name, description) { Verb.Account, LineCommands.Peer, Verb.Asset, Wait };
        more.OfType<Argument>().ToList().ForEach(command.Add);
        more.OfType<Option>().ToList().ForEach(command.Add);
        return command.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var sent = await send(session, session.Get(Verb.Account), session.Get(LineCommands.Peer), asset);
            var channel = session.Get(Wait) ? await FollowAsync(session.Hub, sent) : sent;
            session.Output.Result(channel, () => Output.Table([channel], Columns((_, amount) => asset.Format(amount))));
            return
                name != "reject" && channel.Last is { Result: not RequestEnd.Done } last && last.Id == sent.Request?.Id
                ? Verb.Failure
                : 0;
        });
    }

    private static Column<Channel>[] Columns(Func<string, Balance, string> money) =>
        [
            new("peer", channel => channel.Peer),
            new("asset", channel => channel.Asset),
            new("stage", channel => channel.Stage),
            new("collateral", channel => money(channel.Asset, channel.Collateral), IsNumber: true),
            new("peer's", channel => money(channel.Asset, channel.PeerCollateral), IsNumber: true),
            new("note", channel =>
                string.Join(
                    ' ',
                    new[]
                    {
                        channel.Request is { } request
                            ? Describe(request, channel, amount => money(channel.Asset, amount))
                            : null,
                        channel.WaitingFor is { } what
                            ? $"It waits for {Output.Until(what, channel.WaitingUntil)}."
                            : null,
                        channel is { Request: null, Last: { Result: not RequestEnd.Done } last }
                            ? "The last request "
                                + $"{(last.Result == RequestEnd.Rejected ? "was rejected" : "failed")}. {last.Reason}"
                            : null,
                    }.OfType<string>()
                )
            ),
        ];

    private static string Describe(OpenRequest request, Channel channel, Func<Amount, string> money) =>
        request.Kind switch
        {
            RequestKind.Close => $"{request.By} closes it.",
            RequestKind.Withdraw => $"{request.By} withdraws {money(request.Amount)}.",
            RequestKind.Deposit => request.Amount.IsZero
                ? $"{request.By} asks for {money(request.OtherDeposit)}."
                : $"{request.By} deposits {money(request.Amount)}.",
            _ => $"{request.By} deposits {money(request.Amount)}, "
                + $"asks for {money(request.OtherDeposit)} and pays {money(request.Transfer)}, "
                + $"with a reserve of {money(channel.Reserve)} and {channel.ChallengeSeconds} s to challenge.",
        };
}
