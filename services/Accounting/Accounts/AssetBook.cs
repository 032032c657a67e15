using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Accounts;

/// <summary>The hub's assets, in the order of their creation.</summary>
internal sealed class AssetBook(HubProfile hub)
{
    private readonly List<Asset> _assets = [];

    public IReadOnlyList<Asset> All => _assets;

    /// <summary>By its code or by its GEO equivalent.</summary>
    public Asset? Find(string reference) => _assets.Find(asset => IsKnownAs(asset, reference));

    public void Add(Asset asset) => _assets.Add(asset);

    public Decision Create(CreateAsset create, DateTimeOffset now)
    {
        if (Rules.CheckAssetCode(create.Code) is { } badCode)
            return badCode;
        if (create.Decimals < 0 || create.Decimals > Limits.Decimals)
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"An asset has 0 to {Limits.Decimals} decimals, not {create.Decimals}."
            );
        }
        if (Find(create.Code) is { } taken)
        {
            return Decision.Refuse(
                ProblemCode.AssetExists,
                $"The asset {taken.Code} exists already, with {taken.Decimals} decimals."
            );
        }
        if (create.GeoEquivalent is { } equivalent && Find(Asset.OfEquivalent(equivalent)) is { } other)
        {
            return Decision.Refuse(
                ProblemCode.AssetExists,
                $"The GEO equivalent {equivalent} is the asset {other.Code} already."
            );
        }
        if (_assets.Count >= Limits.Assets)
            return Decision.Refuse(ProblemCode.LimitReached, $"A hub has at most {Limits.Assets} assets.");

        var asset = new Asset(
            _assets.Count + 1,
            create.Code.ToUpperInvariant(),
            create.Decimals,
            create.AutoClear,
            create.GeoEquivalent
        );
        var woken = new Decision { Sends = [.. WakeUpsOf(asset)] };
        return Decision.Record(new AssetCreated(asset, now)).And(woken).AndReply(new AssetAnswer(asset));
    }

    /// <summary>
    /// Only the directory knows which assets exist, so it starts their partitions after a restart or handover.
    /// </summary>
    public Decision WakeAll() => new() { Sends = [.. _assets.SelectMany(WakeUpsOf)] };

    private static bool IsKnownAs(Asset asset, string reference) =>
        asset.Code.Equals(reference, StringComparison.OrdinalIgnoreCase)
        || (asset.GeoEquivalent is { } equivalent && Asset.OfEquivalent(equivalent) == reference);

    private IEnumerable<Send> WakeUpsOf(Asset asset)
    {
        foreach (var service in Enum.GetValues<Service>().Where(HasPartitionPerAsset))
        {
            var clears = service == Service.Routing && asset.AutoClear;
            yield return new Send(asset.At(service), clears ? new FindCircles() : new Wake());
        }
    }

    private bool HasPartitionPerAsset(Service service) =>
        service switch
        {
            Service.Transport or Service.ChainWatcher => false,
            Service.Channels => hub.Chains.Count > 0,
            _ => true,
        };
}
