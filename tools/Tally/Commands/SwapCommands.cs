using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class SwapCommands
{
    public static Command Offers()
    {
        var take = Verb.Word("take", "So much...");
        var takes = Verb.Word("takes", "...of this asset...");
        var give = Verb.Word("give", "...buys so much...");
        var gives = Verb.Word("gives", "...of this one.");
        var size = new Option<string>("--size")
        {
            Description = "How much it will pay out in all. 0 withdraws the offer.",
            HelpName = "AMOUNT",
            Required = true,
        };
        return new Command("offer", "Post and list rates between two assets.")
        {
            new Command("set", "Post a rate, as in: tally offer set maker 1.10 USD 1 EUR --size 500")
            {
                Verb.Account,
                take,
                takes,
                give,
                gives,
                size,
                Verb.Key,
            }.Does(async session =>
            {
                var taken = await session.Hub.GetAssetAsync(session.Get(takes));
                var given = await session.Hub.GetAssetAsync(session.Get(gives));
                var terms = new OfferTerms(
                    given.Parse(session.Get(give)),
                    taken.Parse(session.Get(take)),
                    given.Parse(session.Get(size))
                );
                var offer = await session.Hub.SetOfferAsync(
                    session.Get(Verb.Account),
                    taken.Code,
                    given.Code,
                    terms,
                    session.Get(Verb.Key)
                );
                session.Output.Result(
                    offer,
                    $"{offer.Account} pays {given.WithCode(offer.Give)} for {taken.WithCode(offer.Take)}, "
                        + $"up to {given.WithCode(offer.Size)}."
                );
            }),
            new Command("list", "List the offers that take an asset, the cheapest first.") { Verb.Asset }.Does(
                async session =>
                {
                    var asset = await session.AssetAsync();
                    var known = (await session.Hub.ListAssetsAsync(Limits.PageSize)).Items;
                    session.Output.List(
                        await session.Hub.ListOffersAsync(asset.Code),
                        $"Nobody offers anything for {asset.Code}.",
                        new("maker", offer => offer.Account),
                        new("takes", offer => asset.WithCode(offer.Take), IsNumber: true),
                        new("gives", offer => Given(offer, offer.Give), IsNumber: true),
                        new("up to", offer => Given(offer, offer.Size), IsNumber: true)
                    );

                    string Given(SwapRate offer, Amount amount) =>
                        known.FirstOrDefault(other => other.Code == offer.Gives)?.WithCode(amount)
                        ?? $"{amount} base units of {offer.Gives}";
                }
            ),
        };
    }

    public static Command Swap()
    {
        var limit = Verb.Word("max-send", "The most that the payer sends, fees included...");
        var sent = Verb.Word("asset", "...of this asset.");
        var wanted = new Argument<string[]>("wanted")
        {
            Description = "What arrives: an amount and its asset, or an invoice.",
            Arity = new ArgumentArity(1, 2),
        };
        var to = Verb.Text("--to", "ACCOUNT", "A payee on this hub. [default: the payer]");
        return new Command("swap", "Send one asset so that another arrives, as in: tally swap ann 11.50 USD 10 EUR")
        {
            Verb.Account,
            limit,
            sent,
            wanted,
            to,
            PayCommand.Memo,
            Verb.Key,
        }.Does(async session =>
        {
            var asset = await session.Hub.GetAssetAsync(session.Get(sent));
            var swap = new NewSwap(
                asset.Code,
                asset.Parse(session.Get(limit)),
                To: session.Get(to),
                Memo: session.Get(PayCommand.Memo)
            );
            if (session.Get(wanted) is [var amount, var code])
            {
                var other = await session.Hub.GetAssetAsync(code);
                swap = swap with { ToAsset = other.Code, Amount = other.Parse(amount) };
            }
            else
            {
                swap = swap with { Invoice = session.Get(wanted)[0] };
            }
            return await PayCommand.PayAsync(session, asset, key =>
                session.Hub.SwapAsync(session.Get(Verb.Account), swap, key)
            );
        });
    }

    public static Command Rebalance()
    {
        var outward = Verb.Word("out", "The peer whose line it leaves by.");
        var inward = Verb.Word("in", "The peer whose line it comes back by.");
        var amount = Verb.Word("amount", "Such as 12.50.");
        return new Command("rebalance", "Move money between an account's own lines, also from one chain to another.")
        {
            Verb.Account,
            outward,
            inward,
            amount,
            Verb.Asset,
            RouteOptions.MaxFee,
            Verb.Key,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var (most, share) = RouteOptions.FeeLimitOf(session, asset);
            var order = new Rebalance(
                asset.Code,
                asset.Parse(session.Get(amount)),
                session.Get(outward),
                session.Get(inward),
                most
            )
            {
                MaxFeePerMillion = share,
            };
            return await PayCommand.PayAsync(session, asset, key =>
                session.Hub.RebalanceAsync(session.Get(Verb.Account), order, key)
            );
        });
    }
}
