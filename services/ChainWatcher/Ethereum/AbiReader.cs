using System.Numerics;
using Nethereum.Contracts;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>
/// Reads ABI data as Solidity does, by following its offsets. Nethereum's decoder expects the parts in their usual
/// order. A counterparty could use another order to make a call that the adjudicator takes and we cannot read.
/// </summary>
/// <param name="start">Where the tuple begins whose fields are read. A field's place counts words from there.</param>
internal readonly struct AbiReader(byte[] data, int start = 0)
{
    private const int WordBytes = 32;
    private const int AddressBytes = 20;
    private const int SelectorBytes = 4;

    private int Start => start;

    /// <summary>The arguments of a call, if it is to that function.</summary>
    public static AbiReader? ArgumentsOf<TFunction>(byte[] input)
        where TFunction : FunctionMessage
    {
        var selector = Convert.FromHexString(ABITypedRegistry.GetFunctionABI<TFunction>().Sha3Signature);
        return input.AsSpan().StartsWith(selector) ? new AbiReader(input, SelectorBytes) : null;
    }

    /// <summary>Null if the data is malformed.</summary>
    public static T? TryRead<T>(Func<T?> read)
        where T : class
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is ArgumentException or OverflowException or IndexOutOfRangeException)
        {
            return null;
        }
    }

    public byte[] Word(int place) => WordAt(place).ToArray();

    public BigInteger Number(int place) => new(WordAt(place), isUnsigned: true, isBigEndian: true);

    public string Address(int place) => Hex.Of(WordAt(place)[^AddressBytes..]);

    /// <summary>A field whose size varies. Its place holds only its offset.</summary>
    public AbiReader Tuple(int place) => new(data, checked(start + (int)Number(place)));

    public byte[] Bytes(int place)
    {
        var field = Tuple(place);
        var length = (int)field.Number(0);
        return data.AsSpan(field.Start + WordBytes, length).ToArray();
    }

    /// <param name="read">Takes the array's items and an index.</param>
    public List<T> Array<T>(int place, Func<AbiReader, int, T> read)
    {
        var array = Tuple(place);
        var items = new AbiReader(data, array.Start + WordBytes);

        // A false length must not make us allocate more than the data could hold.
        var count = (int)BigInteger.Min(array.Number(0), data.Length / WordBytes);
        return [.. Enumerable.Range(0, count).Select(index => read(items, index))];
    }

    public List<AbiReader> Tuples(int place) => Array(place, (items, index) => items.Tuple(index));

    private Span<byte> WordAt(int place) => data.AsSpan(checked(start + (WordBytes * place)), WordBytes);
}
