using System.Numerics;
using System.Runtime.CompilerServices;

namespace Tallyway.Routing.Graphs;

/// <summary>
/// How much more each arc can carry. A search is bound by cache misses, so beside each big number lies its rough size
/// in two bytes, which settles nearly every comparison.
/// </summary>
internal sealed class Rooms(int arcs = 0)
{
    private BigInteger[] _exact = new BigInteger[arcs];
    private ushort[] _rough = new ushort[arcs];

    /// <summary>Negative where credit was cut below the debt.</summary>
    public BigInteger this[int arc]
    {
        get => _exact[arc];
        set
        {
            _exact[arc] = value;
            _rough[arc] = Floor.Rough(value);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Reaches(int arc, in Floor floor) =>
        _rough[arc] > floor.Size || (_rough[arc] == floor.Size && _exact[arc] >= floor.Amount);

    public void Grow(int arcs)
    {
        Arrays.Grow(ref _exact, arcs);
        Arrays.Grow(ref _rough, arcs);
    }

    public Rooms Copy(int arcs) => new() { _exact = _exact[..arcs], _rough = _rough[..arcs] };
}

/// <summary>The least room that a search asks of an arc.</summary>
internal readonly struct Floor(BigInteger amount)
{
    public BigInteger Amount { get; } = amount;

    public ushort Size { get; } = Rough(amount);

    /// <summary>
    /// The number's length in bits, and then its next seven bits. A larger number never has a smaller size.
    /// </summary>
    public static ushort Rough(BigInteger number)
    {
        const int FractionBits = 7;
        const int MantissaBits = 52;
        const long BelowOne = 1022L << FractionBits;
        if (number.Sign <= 0)
            return 0;

        // A double's bits start with its exponent, and go on with the bits after the number's first.
        var leadingBits = BitConverter.DoubleToInt64Bits((double)number) >> (MantissaBits - FractionBits);
        return (ushort)Math.Min(ushort.MaxValue, leadingBits - BelowOne);
    }
}
