namespace Tallyway.Protocol;

/// <summary>
/// An account pays out one asset for another: <paramref name="Give"/> of it for each <paramref name="Take"/> that it
/// gets.
/// </summary>
/// <param name="Size">How much it will still pay out.</param>
public sealed record SwapOffer(string Account, AssetTerms Gives, Amount Give, Amount Take, Amount Size)
{
    public bool IsWellFormed() => !Give.IsZero && !Take.IsZero && Rules.CheckAssetCode(Gives.Code) is null;

    /// <summary>
    /// What it asks for paying out so much. Both of these round in its favour, so no series of swaps beats its rate.
    /// </summary>
    public Balance PriceOf(Balance paidOut) =>
        new(((paidOut.BaseUnits * Take.BaseUnits) + Give.BaseUnits - 1) / Give.BaseUnits);

    public Balance WorthOf(Amount taken) => new(taken.BaseUnits * Give.BaseUnits / Take.BaseUnits);
}
