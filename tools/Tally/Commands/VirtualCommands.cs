using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class VirtualCommands
{
    public static Command Create()
    {
        var to = Verb.Word("to", "The payee.");
        var amount = Verb.Word("amount", "Such as 12.50.");
        var id = new Argument<Guid>("id") { Description = "The channel's." };
        var ids = new Argument<Guid[]>("ids") { Description = "By default, all of the account's in the asset." };
        var vouchers = new Argument<string[]>("vouchers")
        {
            Description = "Of one channel.",
            Arity = ArgumentArity.OneOrMore,
        };
        var expiresIn = new Option<int>("--expires-in")
        {
            Description = "The time to its deadline.",
            DefaultValueFactory = _ => 86_400,
            HelpName = "SECONDS",
        };
        var byHand = Verb.Flag("--by-hand", "Only print the voucher, for you to hand over.");
        return new Command("virtual", "Pay by vouchers in a channel through others, who take no part until it closes.")
        {
            new Command("open", "Open a virtual channel, and print its id.")
            {
                Verb.Account,
                to,
                amount,
                Verb.Asset,
                expiresIn,
                Verb.Key,
            }.Does(async session =>
            {
                var asset = await session.AssetAsync();
                var account = session.Get(Verb.Account);
                var channel = await session.Hub.OpenVirtualChannelAsync(
                    account,
                    new(session.Get(to), asset.Code, asset.Parse(session.Get(amount)), session.Get(expiresIn)),
                    session.Get(Verb.Key)
                );
                for (var waits = 0; channel.Stage == VirtualStage.Opening && waits < 100; waits++)
                {
                    await Task.Delay(100);
                    channel = await session.Hub.GetVirtualChannelAsync(account, asset.Code, channel.Id);
                }

                session.Output.Result(channel, $"{channel.Id}");
                if (channel.Stage != VirtualStage.Open)
                {
                    Output.Note(
                        channel.Stage == VirtualStage.Opening
                            ? "It is still opening. See 'tally virtual list'."
                            : "error: It is closed: a hub on the way handed it back."
                    );
                }
                return channel.Stage switch
                {
                    VirtualStage.Open => 0,
                    VirtualStage.Opening => Verb.StillPending,
                    _ => Verb.Failure,
                };
            }),
            new Command("pay", "Sign a voucher for so much more, and print it.")
            {
                Verb.Account,
                id,
                amount,
                Verb.Asset,
                byHand,
                Verb.Key,
            }.Does(async session =>
            {
                var asset = await session.AssetAsync();
                var wanted = new NewVouchers([asset.Parse(session.Get(amount))], Deliver: !session.Get(byHand));
                var issued = await session.Hub.IssueVouchersAsync(
                    session.Get(Verb.Account),
                    asset.Code,
                    session.Get(id),
                    wanted,
                    session.Get(Verb.Key)
                );
                session.Output.Result(issued, issued.Vouchers[0]);
            }),
            new Command("redeem", "Verify and store vouchers that were handed over.")
            {
                Verb.Account,
                vouchers,
                Verb.Key,
            }.Does(async session =>
            {
                var done = await session.Hub.RedeemAsync(
                    session.Get(Verb.Account),
                    session.Get(vouchers),
                    session.Get(Verb.Key)
                );
                var asset = await session.Hub.GetAssetAsync(done.Asset);
                session.Output.Result(
                    done,
                    $"Gained {asset.WithCode(done.Gained)}, for {asset.WithCode(done.Total)} in all."
                );
            }),
            new Command("close", "Settle the highest voucher along the path, and free the rest.")
            {
                Verb.Account,
                ids,
                Verb.Asset,
            }.Does(async session =>
                await ShowAsync(
                    session,
                    await session.Hub.CloseVirtualChannelsAsync(
                        session.Get(Verb.Account),
                        (await session.AssetAsync()).Code,
                        session.Get(ids) is [_, ..] named ? named : null
                    )
                )
            ),
            new Command("list", "List an account's virtual channels.")
            {
                Verb.Account,
                Verb.Asset,
                Verb.Limit,
                Verb.After,
            }.Does(async session =>
                await ShowAsync(
                    session,
                    await session.Hub.ListVirtualChannelsAsync(
                        session.Get(Verb.Account),
                        session.Get(Verb.Asset),
                        session.Get(Verb.Limit),
                        session.Get(Verb.After)
                    )
                )
            ),
        };
    }

    private static async Task ShowAsync(Session session, Page<VirtualChannel> channels)
    {
        var money = await session.MoneyAsync();
        session.Output.List(
            channels,
            "No virtual channels.",
            new("id", channel => channel.Id),
            new("from", channel => channel.From),
            new("to", channel => channel.To),
            new("stage", channel => channel.Stage),
            new("holds", channel => $"{money(channel.Asset, channel.Amount)} {channel.Asset}", IsNumber: true),
            new("redeemed", channel => money(channel.Asset, channel.Redeemed), IsNumber: true),
            new("deadline (UTC)", channel => channel.Deadline)
        );
    }
}
