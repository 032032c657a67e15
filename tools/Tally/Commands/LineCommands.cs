using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class LineCommands
{
    public static Argument<string> Peer { get; } =
        Verb.Word("peer", "The account at the line's other end: a name, or name@hub.");

    public static Command Create()
    {
        var amount = Verb.Word("amount", "How much the peer may owe the account.");
        var most = Verb.Word("most", "Such as 500. With 0 there is no limit.");
        var state = Verb.Word("state", "on or off.").AcceptOnlyFromAmong("on", "off");
        var flat = Verb.Word("flat", "The fixed part, such as 0.05.");
        var share = new Argument<int>("per-million") { Description = "The proportional part. 1000 is 0.1%." };
        return new Command("line", "Grant credit, and change, list and close lines.")
        {
            Change(
                "grant",
                "Let the peer owe the account up to an amount, so that the peer can pay it. Opens the line if need be.",
                (session, asset) => new LineChange(CreditGranted: asset.Parse(session.Get(amount))),
                amount
            ),
            Change("withdraw", "Withdraw the credit that the account granted. What the peer owes stays.", (_, _) =>
                new LineChange(CreditGranted: Amount.Zero)
            ),
            Change("refuse", "Give up the credit that the peer granted, and take none from it.", (_, _) =>
                new LineChange(AcceptCredit: false)
            ),
            Change("accept", "Let the peer grant credit again.", (_, _) => new LineChange(AcceptCredit: true)),
            Change(
                "forwarding",
                "Say whether other people's payments may pass through the account on this line.",
                (session, _) => new LineChange(Forwarding: session.Get(state) == "on"),
                state
            ),
            Change(
                "fee",
                "Set what the account keeps of each payment that it forwards out over this line.",
                (session, asset) =>
                    new LineChange(FlatFee: asset.Parse(session.Get(flat)), FeePerMillion: session.Get(share)),
                flat,
                share
            ),
            Change(
                "announce",
                "Say whether other hubs are told of this line.",
                (session, _) => new LineChange(Announce: session.Get(state) == "on"),
                state
            ),
            Change(
                "approvals",
                "Say whether each payment that reaches the account by this line needs its approval.",
                (session, _) => new LineChange(ApprovePayments: session.Get(state) == "on"),
                state
            ),
            Change(
                "unenforced",
                "Say whether the account bears the risk of forwarding over this line while no chain decides it.",
                (session, _) => new LineChange { ForwardUnenforced = session.Get(state) == "on" },
                state
            ),
            Change(
                "in-flight",
                "Limit what another hub's payments in flight may add up to on this line.",
                (session, asset) => new LineChange { MaxInFlight = asset.Parse(session.Get(most)) },
                most
            ),
            KeyCommands.Statement(),
            new Command("close", "Close a line on which nothing is owed.")
            {
                Verb.Account,
                Peer,
                Verb.Asset,
                Verb.Key,
            }.Does(CloseAsync),
            new Command("list", "List an account's lines.") { Verb.Account, Verb.Asset, Verb.Limit, Verb.After }.Does(
                ListAsync
            ),
        };
    }

    public static Command Balance() =>
        new Command("balance", "Show what an account owes and is owed, in each asset.") { Verb.Account }.Does(
            async session =>
            {
                var balances = await session.Hub.ListBalancesAsync(session.Get(Verb.Account), Limits.PageSize);
                var money = await session.MoneyAsync();
                session.Output.List(
                    balances,
                    $"{session.Get(Verb.Account)} has no lines yet.",
                    new("asset", sums => sums.Asset),
                    new("balance", sums => money(sums.Asset, sums.Balance), IsNumber: true),
                    new("is owed", sums => money(sums.Asset, sums.Receivable), IsNumber: true),
                    new("owes", sums => money(sums.Asset, sums.Payable), IsNumber: true),
                    new("credit granted", sums => money(sums.Asset, sums.CreditGranted), IsNumber: true),
                    new("credit received", sums => money(sums.Asset, sums.CreditReceived), IsNumber: true),
                    new("lines", sums => sums.Lines, IsNumber: true)
                );
            }
        );

    private static Command Change(
        string name,
        string description,
        Func<Session, Asset, LineChange> change,
        params Argument[] values
    )
    {
        var command = new Command(name, description) { Verb.Account, Peer, Verb.Asset, Verb.Key };
        foreach (var value in values)
            command.Add(value);
        return command.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var line = await session.Hub.SetLineAsync(
                session.Get(Verb.Account),
                session.Get(Peer),
                asset.Code,
                change(session, asset),
                session.Get(Verb.Key)
            );
            session.Output.Result(line, () => Output.Table([line], Columns((_, amount) => asset.Format(amount))));
        });
    }

    private static async Task CloseAsync(Session session)
    {
        var asset = await session.AssetAsync();
        try
        {
            var line = await session.Hub.CloseLineAsync(
                session.Get(Verb.Account),
                session.Get(Peer),
                asset.Code,
                session.Get(Verb.Key)
            );
            session.Output.Result(line, $"Closed the {asset.Code} line between {line.Account} and {line.Peer}.");
        }
        catch (TallyException refused) when (refused.Problem.Code == ProblemCode.LineNotSettled)
        {
            var line = await session.Hub.GetLineAsync(session.Get(Verb.Account), session.Get(Peer), asset.Code);
            if (line.Balance.IsZero)
                throw;
            var (debtor, creditor) = line.Balance.Sign > 0 ? (line.Peer, line.Account) : (line.Account, line.Peer);
            throw new UserError(
                $"{debtor} still owes {creditor} {asset.WithCode(line.Balance.Abs())}. "
                    + "Close the line once that is paid; "
                    + $"until then, 'tally line withdraw {creditor} {debtor}' keeps the debt from growing.",
                refused.Problem.Code
            );
        }
    }

    private static async Task ListAsync(Session session) =>
        session.Output.List(
            await session.Hub.ListLinesAsync(
                session.Get(Verb.Account),
                session.Get(Verb.Asset),
                session.Get(Verb.Limit),
                session.Get(Verb.After)
            ),
            $"{session.Get(Verb.Account)} has no lines yet. Open one with 'tally line grant ACCOUNT PEER AMOUNT'.",
            Columns(await session.MoneyAsync())
        );

    private static Column<Line>[] Columns(Func<string, Balance, string> money) =>
        [
            new("peer", line => line.Peer),
            new("asset", line => line.Asset),
            new("balance", line => money(line.Asset, line.Balance), IsNumber: true),
            new("granted", line => money(line.Asset, line.CreditGranted), IsNumber: true),
            new(
                "received",
                line => line.AcceptCredit ? money(line.Asset, line.CreditReceived) : "refused",
                IsNumber: true
            ),
            new("can send", line => money(line.Asset, line.CanSend), IsNumber: true),
            new("can receive", line => money(line.Asset, line.CanReceive), IsNumber: true),
            new("forwards", line => line.Forwarding),
            new("note", line => string.Join(
                    ", ",
                    new[]
                    {
                        line is { Collateral.IsZero: true, PeerCollateral.IsZero: true }
                            ? null
                            : $"collateral {money(line.Asset, line.Collateral)}, "
                                + $"the peer's {money(line.Asset, line.PeerCollateral)}",
                        line.Paused ? "paused" : null,
                        line.ApprovePayments ? "payments need approval" : null,
                        line.Held.IsZero ? null : $"{money(line.Asset, line.Held)} held",
                        line is { FlatFee.IsZero: true, FeePerMillion: 0 }
                            ? null
                            : $"fee {money(line.Asset, line.FlatFee)} + {line.FeePerMillion} per million",
                        line.Announce ? null : "not announced",
                        line.Signing?.Status switch
                        {
                            SigningStatus.Pending => "not signed yet",
                            SigningStatus.Frozen => "frozen",
                            _ => null,
                        },
                    }.OfType<string>()
                )),
        ];
}
