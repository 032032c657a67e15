namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>Reads Nitro's structs out of ABI data.</summary>
internal static class NitroAbi
{
    /// <summary>Null for an outcome with other than one asset, which none of our channels could have.</summary>
    public static ChannelOutcome? Outcome(this AbiReader reader, int place)
    {
        if (reader.Tuples(place) is not [var exit])
            return null;
        return new ChannelOutcome(Token: exit.Address(0), Shares: exit.Tuples(2).ConvertAll(ShareOf));
    }

    /// <summary>The id of the channel whose FixedPart is at the place.</summary>
    public static string ChannelId(this AbiReader reader, int place)
    {
        var fields = reader.Tuple(place);
        var fixedPart = new FixedPart
        {
            Participants = fields.Array(0, (addresses, index) => addresses.Address(index)),
            ChannelNonce = (ulong)fields.Number(1),
            AppDefinition = fields.Address(2),
            ChallengeDuration = (long)fields.Number(3),
        };
        return Hex.Of(fixedPart.ChannelId());
    }

    /// <summary>A SignedVariablePart.</summary>
    public static Candidate? SignedState(this AbiReader reader, int place)
    {
        var signed = reader.Tuple(place);
        var state = signed.Tuple(0);
        var signatures = signed.Array(1, SignatureAt);
        if (state.Outcome(0) is not { } outcome)
            return null;

        return new Candidate(
            Turn: (long)state.Number(2),
            AppData: Hex.Of(state.Bytes(1)),
            Outcome: outcome,
            IsFinal: !state.Number(3).IsZero,
            Signatures: [.. signatures.Distinct()]
        );
    }

    /// <summary>
    /// The contracts also take a signature with a high s. We take only the canonical form, so it is converted.
    /// </summary>
    public static string CanonicalSignature(byte[] r, byte[] s, byte[] v) => Signatures.Canonical([.. r, .. s], v[^1]);

    private static Share ShareOf(AbiReader allocation) =>
        new(
            Destination: Hex.Of(allocation.Word(0)),
            Amount: new Amount(allocation.Number(1)),
            Metadata: Hex.Of(allocation.Bytes(3))
        );

    private static string SignatureAt(AbiReader signatures, int index)
    {
        const int wordsEach = 3;
        var first = wordsEach * index;
        return CanonicalSignature(
            r: signatures.Word(first + 1),
            s: signatures.Word(first + 2),
            v: signatures.Word(first)
        );
    }
}
