using System.Numerics;
using System.Runtime.CompilerServices;

namespace Tallyway.Routing.Graphs;

/// <summary>
/// How much more each arc can carry. A search is bound by cache misses, so beside each big number lies its rough size
/// in two bytes, which settles nearly every comparison.
/// <para>
/// The big numbers lie in pages, which a copy shares until either side changes one. Copying megabytes for each search
/// would bring on full garbage collections, and those stop every payment.
/// </para>
/// </summary>
internal sealed class Rooms
{
    private const int PageBits = 8;
    private const int PageSize = 1 << PageBits;

    private static readonly BigInteger[] EmptyPage = new BigInteger[PageSize];

    private BigInteger[][] _pages = [];
    private bool[] _ownsPage = [];
    private ushort[] _rough = [];

    public Rooms(int arcs = 0) => Grow(arcs);

    /// <summary>Negative where credit was cut below the debt.</summary>
    public BigInteger this[int arc]
    {
        get => _pages[arc >> PageBits][arc % PageSize];
        set
        {
            OwnPage(arc >> PageBits)[arc % PageSize] = value;
            _rough[arc] = Floor.Rough(value);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Reaches(int arc, in Floor floor) =>
        _rough[arc] > floor.Size || (_rough[arc] == floor.Size && this[arc] >= floor.Amount);

    public void Grow(int arcs)
    {
        var before = _pages.Length;
        Arrays.Grow(ref _rough, arcs);
        Arrays.Grow(ref _pages, (arcs >> PageBits) + 1);
        Arrays.Grow(ref _ownsPage, _pages.Length);
        _pages.AsSpan(before).Fill(EmptyPage);
    }

    public Rooms Copy(int arcs)
    {
        Array.Clear(_ownsPage);
        return new Rooms
        {
            _pages = [.. _pages],
            _ownsPage = new bool[_pages.Length],
            _rough = _rough[..arcs],
        };
    }

    private BigInteger[] OwnPage(int page)
    {
        if (!_ownsPage[page])
            _pages[page] = [.. _pages[page]];
        _ownsPage[page] = true;
        return _pages[page];
    }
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
