using System.Text;

namespace Tallyway.Protocol;

/// <summary>A <see cref="Page"/> as the text that its hub signed, so that it can be passed on unchanged.</summary>
public sealed record Announcement(string Text, string Signature) : PeerMessage
{
    private const string Purpose = "announcement";
    private const int MaxLength = 128 * 1024;

    public static Announcement Of(Page page, HubKeys keys)
    {
        var text = Write(page);
        return new Announcement(Encoding.UTF8.GetString(text), keys.Sign(Purpose, text));
    }

    /// <summary>The page and the key that signed it, if it is well formed.</summary>
    public (Page Page, string Key)? Open()
    {
        if (Text.Length > MaxLength)
            return null;
        var text = Encoding.UTF8.GetBytes(Text);
        if (Read<Page>(text) is not { } page || !page.IsWellFormed())
            return null;
        return Signatures.KeyThatSigned(Signatures.Digest(Purpose, text), Signature) is { } key ? (page, key) : null;
    }
}

/// <param name="Topic">An asset's code, or empty for the page of the hub's GEO addresses.</param>
public readonly record struct PageId(string Hub, string Topic, int Number);

/// <summary>
/// A part of what a hub tells the network. It replaces the page with the same id and a lower sequence.
/// </summary>
/// <param name="Margin">
/// The seconds that the hub wants between the expiry of a lock that it gets and of the one that it passes on.
/// </param>
public sealed record Page(
    PageId Id,
    long Sequence,
    int Decimals,
    int Margin,
    IReadOnlyList<AnnouncedLine> Lines,
    IReadOnlyList<GeoName> Addresses,
    IReadOnlyList<SwapOffer>? Offers = null
)
{
    public const int Size = 64;
    public const int MaxMargin = 86_400;

    /// <summary>A hub speaks only of lines and addresses of its own accounts.</summary>
    public bool IsWellFormed()
    {
        var offers = Offers ?? [];
        return IsWellFormed(Id)
            && Margin is >= 0 and <= MaxMargin
            && Lines.Count + Addresses.Count + offers.Count <= Size
            && offers.All(offer => offer is not null && IsOwn(offer.Account) && offer.IsWellFormed())
            && Lines.All(IsOwnLine)
            && Addresses.All(entry => entry is not null && IsOwn(entry.Account) && Rules.IsGeoAddress(entry.Address));
    }

    private static bool IsWellFormed(PageId id)
    {
        var isDirectory = id.Topic is "";
        var isAsset = id.Topic is not null && Rules.CheckAssetCode(id.Topic) is null;
        return Names.IsHub(id.Hub) && id.Number >= 0 && (isDirectory || isAsset);
    }

    private bool IsOwnLine(AnnouncedLine? line) =>
        line is not null
        && IsOwn(line.Own.Account)
        && Names.IsQualified(line.Other.Account)
        && line.Own.Account != line.Other.Account
        && line.Own.Fee.IsValid()
        && line.Other.Fee.IsValid();

    private bool IsOwn(string account) => Names.IsQualified(account) && Names.HubOf(account) == Id.Hub;
}

/// <param name="Down">The link that it crosses is down.</param>
public sealed record AnnouncedLine(AnnouncedSide Own, AnnouncedSide Other, bool Down = false);

public sealed record AnnouncedSide(string Account, Amount CanSend, bool Forwards, Fee Fee = default);

public sealed record GeoName(string Address, string Account);

/// <summary>The pages that the sender has. The receiver answers with those that it has and the sender lacks.</summary>
public sealed record Holdings(IReadOnlyList<Holding> Pages) : PeerMessage;

public readonly record struct Holding(PageId Id, long Sequence);
