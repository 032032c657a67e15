using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>A payment from an account to itself, out by one of its lines and in by another.</summary>
public sealed record Circle(string Out, string In);

/// <summary>Makes a payment the second leg of a swap.</summary>
/// <param name="Ledger">Where the first leg is held, as the group <paramref name="Group"/>.</param>
/// <param name="NotAfter">None of its locks may expire later.</param>
/// <param name="IsStrict">The secret registry decides the first leg, so a late secret is of no use.</param>
public sealed record SecondLeg(Address Ledger, Guid Group, UnixTime NotAfter, bool IsStrict)
{
    /// <summary>
    /// The swap was made in the time that a restore has lost. A payee on this hub is paid again, since that payment was
    /// lost too. One on another hub is not, and the first leg only learns whether it was paid.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsFromLostTime { get; init; }
}

/// <summary>To the ledger of the asset that the offer takes. A size of zero withdraws it.</summary>
[Named("swap.set_offer")]
public sealed record SetSwapOffer(CommandKey Key, SwapOffer Offer) : Command<SwapOfferChanged>(Key);

[Named("swap.offer_changed")]
public sealed record SwapOfferChanged(SwapOffer Offer) : Event;

/// <summary>Asks Routing for this hub's offers and those that others announce, the cheapest first.</summary>
[Named("swap.list_offers")]
public sealed record ListSwapOffers(AssetTerms? Gives) : Request<SwapOfferList>, IFresh;

[Named("swap.offers")]
public sealed record SwapOfferList(IReadOnlyList<SwapOffer> Offers) : Message;

/// <summary>
/// The first leg is held and the maker pays the invoice. From here only that payment's outcome ends the first leg.
/// </summary>
/// <param name="Budget">The most that the maker pays out, fees included.</param>
[Named("swap.begun")]
public sealed record SwapBegun(string Maker, Invoice Invoice, Amount Budget, SecondLeg Leg) : Event;

/// <summary>To the directory, which knows the other asset's partition. Sent until the outcome comes.</summary>
[Named("swap.pay_second_leg")]
public sealed record PaySecondLeg(SwapBegun Swap) : Message;

/// <param name="Secret">Sealed. Null if the payment failed.</param>
/// <param name="Spent">By the maker, fees included.</param>
[Named("swap.second_leg_ended")]
public sealed record SecondLegEnded(SecondLeg Leg, string? Secret, Amount Spent) : Message;
