namespace Tallyway.Protocol;

/// <param name="Name">In lower case, with its hub: <c>ann@north</c>.</param>
public sealed record Party(string Name, string Address);

/// <summary>What two hubs must agree on before they share a line in an asset.</summary>
public sealed record AssetTerms(string Code, int Decimals);

/// <summary>What a line is for life. The party whose name sorts first is side 0.</summary>
public sealed record LineHeader(Party First, Party Second, AssetTerms Asset)
{
    public static LineHeader Between(Party one, Party other, AssetTerms asset) =>
        string.CompareOrdinal(one.Name, other.Name) < 0 ? new(one, other, asset) : new(other, one, asset);

    public Party PartyOf(int side) => new Side(side).Pick(First, Second);

    public byte[] Id()
    {
        var encoded = Nitro.Encode(
            ("string", First.Name),
            ("address", First.Address),
            ("string", Second.Name),
            ("address", Second.Address),
            ("string", Asset.Code),
            ("uint8", Asset.Decimals)
        );
        return Hex.Keccak(encoded);
    }
}
