namespace Tallyway.Protocol;

/// <summary>An amount that moves from one side to the other if the receiver shows the secret of the hash.</summary>
/// <param name="From">The side that pays.</param>
/// <param name="Expiry">In Unix seconds.</param>
/// <param name="Signer">
/// For a virtual channel, whose hash is only a name. A voucher by this address moves a part of the amount.
/// </param>
public sealed record HashLock(Guid Id, int From, Amount Amount, string Hash, long Expiry, string? Signer = null)
{
    /// <summary>What the secret registry knows it by.</summary>
    public string Key() =>
        Signer is null ? Hash : Hex.Of(Hex.Keccak([.. Hex.Word(Signer), .. Hex.Bytes(Hash), .. Hex.Word(Expiry)]));

    /// <param name="secret">Or a packed voucher.</param>
    /// <param name="paid">What the receiver says that the voucher gives it.</param>
    public bool IsOpenedBy(string secret, Amount? paid)
    {
        if (Signer is null)
            return paid is null && Hex.Is(secret, 32) && Hex.LockOf(secret) == Hash;

        if (Voucher.Unpack(secret) is not { Total.IsZero: false } voucher)
            return false;
        return paid == Amount.Min(voucher.Total, Amount) && voucher.IsBy(Signer, Hash);
    }

    internal bool IsWellFormed() =>
        Bounds.IsSide(From) && Bounds.IsExpiry(Expiry) && Hex.Is(Hash, 32) && (Signer is null || Hex.Is(Signer, 20));
}
