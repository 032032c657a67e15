namespace Tallyway.Accounting.Locks;

/// <summary>
/// The id of a lock that begins one of our own payments ends in a tag that only this hub can make. The id is signed, so
/// after a restore a peer cannot pass such a lock off as one that we only forwarded.
/// </summary>
internal static class OwnLockIds
{
    private const int TagAt = 12;

    public static Guid Tag(Guid id, HubKeys keys)
    {
        var bytes = id.ToByteArray(bigEndian: true);
        var derived = Hex.Bytes(keys.LockSecret(Wire.IdOf("tag", Hex.Of(bytes.AsSpan(..TagAt)))));
        return new Guid([.. bytes[..TagAt], .. derived[..(bytes.Length - TagAt)]], bigEndian: true);
    }

    public static bool IsTagged(Guid id, HubKeys keys) => Tag(id, keys) == id;
}
