using System.Numerics;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>
/// Reads ABI data as Solidity does, by following its offsets. Nethereum's decoder expects the parts in their usual order, and a
/// peer could use another to make a call that the adjudicator takes and we cannot read.
/// </summary>
/// <param name="start">Of a tuple.</param>
internal readonly struct AbiReader(byte[] data, int start = 0)
{
    private int Start => start;

    /// <summary>The arguments of a call, if it is to that function.</summary>
    public static AbiReader? ArgumentsOf(string function, byte[] input) =>
        Hex.Of(input.AsSpan(0, Math.Min(4, input.Length))) == Abi.Topic(function)[..10]
            ? new AbiReader(input, 4)
            : null;

    /// <summary>Null if the data is not what it should be.</summary>
    public static T? Legible<T>(Func<T?> read)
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

    public byte[] Word(int place) => data.AsSpan(checked(start + (32 * place)), 32).ToArray();

    public BigInteger Number(int place) =>
        new(data.AsSpan(checked(start + (32 * place)), 32), isUnsigned: true, isBigEndian: true);

    public string Address(int place) => Hex.Of(Word(place).AsSpan(12));

    /// <summary>A field of a size that varies.</summary>
    public AbiReader Tuple(int place) => new(data, checked(start + (int)Number(place)));

    public byte[] Bytes(int place) => data.AsSpan(Tuple(place).Start + 32, (int)Tuple(place).Number(0)).ToArray();

    /// <param name="read">Takes the array's items and an index.</param>
    public List<T> Array<T>(int place, Func<AbiReader, int, T> read)
    {
        var array = Tuple(place);
        var items = new AbiReader(data, array.Start + 32);
        return
        [
            .. Enumerable
                .Range(0, (int)BigInteger.Min(array.Number(0), data.Length / 32))
                .Select(index => read(items, index)),
        ];
    }

    /// <summary>Null for an outcome that none of our channels could have.</summary>
    public ChannelOutcome? Outcome(int place) =>
        Array(place, (exits, index) => exits.Tuple(index)) is [var exit]
            ? new(
                exit.Address(0),
                exit.Array(2, (shares, index) => shares.Tuple(index))
                    .ConvertAll(share => new Share(
                        Hex.Of(share.Word(0)),
                        new Amount(share.Number(1)),
                        Hex.Of(share.Bytes(3))
                    ))
            )
            : null;

    /// <summary>Of a FixedPart.</summary>
    public string ChannelId(int place) =>
        Hex.Of(
            new FixedPart
            {
                Participants = Tuple(place).Array(0, (addresses, index) => addresses.Address(index)),
                ChannelNonce = (ulong)Tuple(place).Number(1),
                AppDefinition = Tuple(place).Address(2),
                ChallengeDuration = (long)Tuple(place).Number(3),
            }.ChannelId()
        );

    /// <summary>A SignedVariablePart. The adjudicator takes a signature's twin with a high s too, and we only the canonical one.</summary>
    public Candidate? Candidate(int place)
    {
        var (signed, state) = (Tuple(place), Tuple(place).Tuple(0));
        var signatures = signed.Array(1, (words, index) =>
            Signatures.Canonical(
                [.. words.Word((3 * index) + 1), .. words.Word((3 * index) + 2)],
                words.Word(3 * index)[^1]
            )
        );
        return state.Outcome(0) is { } outcome
            ? new(
                (long)state.Number(2),
                Hex.Of(state.Bytes(1)),
                outcome,
                !state.Number(3).IsZero,
                [.. signatures.Distinct()]
            )
            : null;
    }
}
