using System.Numerics;

namespace Tallyway.Primitives;

/// <summary>
/// What an account charges for sending someone else's payment out over one of its lines. The share is rounded up.
/// </summary>
public readonly record struct Fee(Amount Flat, int PerMillion)
{
    private const int Million = 1_000_000;

    public bool IsValid() => PerMillion is >= 0 and <= Million;

    public BigInteger On(BigInteger sent) => Flat.BaseUnits + (((sent * PerMillion) + Million - 1) / Million);

    /// <summary>The most that can be sent on when this much comes in.</summary>
    public BigInteger SentOf(BigInteger received) =>
        BigInteger.Max(0, (received - Flat.BaseUnits) * Million / (Million + PerMillion));
}
