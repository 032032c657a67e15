using System.Text.Json.Serialization;

namespace Tallyway.Client;

/// <summary>
/// The account pays out <paramref name="Give"/> of one asset for each <paramref name="Take"/> of the other, in base
/// units.
/// </summary>
/// <param name="Size">How much it will pay out in all. Zero withdraws the offer.</param>
public sealed record OfferTerms(Amount Give, Amount Take, Amount Size);

/// <param name="Size">What is left of it.</param>
public sealed record SwapRate(string Account, string Takes, string Gives, Amount Give, Amount Take, Amount Size);

/// <summary>
/// Either <paramref name="Invoice"/>, or <paramref name="ToAsset"/> and <paramref name="Amount"/>, say what arrives.
/// </summary>
/// <param name="Asset">What the payer sends.</param>
/// <param name="MaxSend">The most that it sends, fees included.</param>
/// <param name="To">
/// An account on this hub. By default, the payer itself. A payee on another hub gives an invoice.
/// </param>
public sealed record NewSwap(
    string Asset,
    Amount MaxSend,
    string? ToAsset = null,
    Amount? Amount = null,
    string? To = null,
    string? Memo = null,
    string? Invoice = null
);

/// <summary>What the maker pays in return, in the same atomic step.</summary>
public sealed record SwapProceeds(string To, string Asset, Amount Amount);

/// <summary>A payment to oneself, out by the line to one peer and in by the line to another.</summary>
public sealed record Rebalance(string Asset, Amount Amount, string Out, string In, Amount? MaxFee = null)
{
    /// <summary>The most that fees may add, in millionths of the amount.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int? MaxFeePerMillion { get; init; }
}
