using Tallyway.Gateway.History;
using Tallyway.Gateway.Invoices;
using Tallyway.Gateway.Lines;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.Swaps;

/// <summary>A swap is a payment to a maker, which carries the invoice that the maker must pay to get it.</summary>
internal sealed class SwapOperations(
    Calls calls,
    Resolver resolver,
    HistoryOperations history,
    PaymentOperations payments,
    InvoiceOperations invoices
)
{
    private const int OffersToTry = 16;
    private const int InvoiceSeconds = 300;

    public async Task<Outcome> SetOfferAsync(
        Caller caller,
        string account,
        string takes,
        string gives,
        Api.OfferTerms terms
    )
    {
        if ((await resolver.ScopeAsync(caller, account, asset: takes)).IsRefused(out var scope, out var problem))
            return problem;
        if ((await resolver.AssetAsync(gives)).IsRefused(out var other, out problem))
            return problem;
        if (other.Code == scope.Asset.Code || terms.Give.IsZero || terms.Take.IsZero)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "An offer is between two different assets, and its 'give' and 'take' are more than zero."
            );
        }

        var offer = new SwapOffer(scope.Account.Name, other.ToTerms(), terms.Give, terms.Take, terms.Size);
        var set = new SetSwapOffer(
            caller.KeyFor(scope.Account, LineOperations.KeyScope(scope.Asset), "offer.set", offer),
            offer
        );
        return Outcome.Of(await calls.CallAsync(scope.Asset.At(Service.Accounting), set), changed =>
            View(changed.Offer, scope.Asset)
        );
    }

    public async Task<Outcome> ListOffersAsync(string takes) =>
        (await resolver.AssetAsync(takes)).IsRefused(out var asset, out var problem)
            ? problem
            : Outcome.Of(
                await calls.AskAsync(asset.At(Service.Routing), new ListSwapOffers(Gives: null)),
                list => new Api.Page<Api.SwapRate>([.. list.Offers.Select(offer => View(offer, asset))], null)
            );

    public async Task<Outcome> SwapAsync(Caller caller, string account, Api.NewSwap swap)
    {
        if ((await resolver.ScopeAsync(caller, account, asset: swap.Asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (Rules.CheckMemo(swap.Memo) is { } invalid)
            return invalid;
        if ((await WantedAsync(caller, account, swap)).IsRefused(out var wanted, out problem))
            return problem;

        var key = caller.KeyFor(
            scope.Account,
            PaymentOperations.KeyScope,
            "swap",
            scope.Asset.Code,
            swap.MaxSend,
            wanted.Payee,
            wanted.Terms,
            wanted.Amount,
            swap.Memo,
            wanted.Invoice?.Id
        );
        var order = new SendPayment(
            key,
            caller.Key,
            scope.Account.Name,
            "",
            Amount.Zero,
            swap.Memo is "" ? null : swap.Memo
        );

        // A repeat gets the first answer, even if the offer has run out since.
        var earlier = await history.FindPaymentAsync(scope, key.Id);
        if (earlier.Problem is null)
        {
            return await payments.SubmitAsync(
                scope,
                order with
                {
                    To = earlier.Value.To,
                    Amount = earlier.Value.Amount,
                    Swap = earlier.Value.Swap,
                }
            );
        }
        if (earlier.Problem.Code != ProblemCode.PaymentNotFound)
            return earlier.Problem;
        if ((await ChooseAsync(scope, wanted, swap.MaxSend)).IsRefused(out var choice, out problem))
        {
            return Outcome.View(
                problem,
                ProblemCode.IsTemporary(problem.Code) ? null : StatusCodes.Status422UnprocessableEntity
            );
        }

        var invoice = wanted.Invoice;
        if (invoice is null)
        {
            var issue = new IssueInvoice(
                key with
                {
                    Id = Wire.IdOf("swap invoice", $"{key.Id}"),
                },
                wanted.Payee,
                wanted.Terms,
                wanted.Amount,
                order.Memo,
                InvoiceSeconds
            );
            var asked = await calls.AskAsync(wanted.Asset!.At(Service.Accounting), issue);
            if (asked.IsRefused(out var issued, out problem))
                return problem;
            invoice = issued.Invoice;
        }

        return await payments.SubmitAsync(
            scope,
            order with
            {
                To = choice.To,
                Amount = choice.Amount,
                MaxFee = choice.MaxFee,
                Swap = invoice,
            }
        );
    }

    private static Api.SwapRate View(SwapOffer offer, Asset takes) =>
        new(offer.Account, takes.Code, offer.Gives.Code, offer.Give, offer.Take, offer.Size);

    private async Task<Result<Wanted>> WantedAsync(Caller caller, string account, Api.NewSwap swap)
    {
        if (swap is { Invoice: { } text, To: null, ToAsset: null, Amount: null })
        {
            if ((await invoices.OpenAsync(text)).IsRefused(out var invoice, out var unread))
                return unread;
            if (!invoice.SuitsSwap)
            {
                return new Problem(
                    ProblemCode.InvalidRequest,
                    "A swap cannot pay a hold invoice, or one for any amount."
                );
            }

            var known = (await resolver.LookUpAsync([invoice.To], invoice.Asset.Code)).IsRefused(out var found, out _)
                ? null
                : found;
            return new Wanted(
                known?.Accounts[0]?.Name ?? invoice.To,
                invoice.Asset,
                invoice.Amount,
                known?.Assets[0],
                invoice
            );
        }

        if (swap is not { Invoice: null, ToAsset: { } code, Amount: { IsZero: false } amount })
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "A swap names either an 'invoice', or a 'toAsset' and an 'amount' of more than zero."
            );
        }
        var lookup = await resolver.ScopeAsync(caller, account, swap.To ?? account, code);
        if (lookup.IsRefused(out var scope, out var problem))
            return problem;
        return Names.IsRemote(scope.Peer.Name)
            ? new Problem(
                ProblemCode.InvalidRequest,
                "A payee on another hub issues an invoice, which the swap names as 'invoice'."
            )
            : new Wanted(scope.Peer.Name, scope.Asset.ToTerms(), amount, scope.Asset, null);
    }

    /// <summary>The payment to the cheapest maker that the payer can reach within its limit.</summary>
    private async Task<Result<Order>> ChooseAsync(Scope scope, Wanted wanted, Amount limit)
    {
        var payer = scope.Account.Name;
        var routing = scope.Asset.At(Service.Routing);
        var offers = (await calls.AskAsync(routing, new ListSwapOffers(wanted.Terms)).Surely()).Offers;
        Problem? first = null;
        foreach (
            var offer in offers
                .Where(offer => offer.Size >= wanted.Amount && offer.Account != payer && offer.Account != wanted.Payee)
                .Take(OffersToTry)
        )
        {
            // The maker's own fees are part of what it pays out. A route that is not announced may still be there.
            var onward = wanted.Asset is null
                ? null
                : await calls
                    .AskAsync(
                        wanted.Asset.At(Service.Routing),
                        new GetQuote(new(Guid.Empty, offer.Account, wanted.Payee, wanted.Amount))
                    )
                    .Surely();
            var price = offer.PriceOf(wanted.Amount + PaymentPath.FeeOf(onward?.Paths ?? []));
            if (price > limit || (onward?.Failure is not null && !Names.IsRemote(offer.Account)))
            {
                first ??= new(
                    ProblemCode.SwapRefused,
                    price > limit
                        ? $"'{offer.Account}' asks {price} base units, and the payer allows {limit}."
                        : onward!.Failure!.Detail
                );
                continue;
            }

            var order = new Order(Guid.Empty, payer, offer.Account, Amount.Clamp(price))
            {
                MaxFee = limit - Amount.Clamp(price),
            };
            if ((await calls.AskAsync(routing, new GetQuote(order)).Surely()).Failure is not { } failure)
                return order;
            first ??= new(failure.Code, failure.Detail);
        }

        return first
            ?? new Problem(
                ProblemCode.SwapRefused,
                $"Nobody offers {wanted.Amount} base units of {wanted.Terms.Code} for {scope.Asset.Code}."
            );
    }

    /// <param name="Asset">Null if this hub does not have it.</param>
    private sealed record Wanted(string Payee, AssetTerms Terms, Amount Amount, Asset? Asset, Invoice? Invoice);
}
