using System.Collections.Immutable;
using System.Globalization;

namespace Tallyway.Gateway.Live;

/// <summary>
/// How far an account's stream has got. Each asset has its own writer, so rows are in the order of their commits only
/// within an asset, and each asset needs a place of its own. The text is the start, then <c>_ASSET-PLACE</c> for each
/// that has moved on.
/// </summary>
internal sealed record StreamCursor(long Start, ImmutableSortedDictionary<long, long> Places)
{
    public static StreamCursor? Parse(string text)
    {
        var parts = Array.ConvertAll(text.Split('_'), part => Array.ConvertAll(part.Split('-'), Number));
        return
            parts is [[{ } start], .. var rest]
            && rest.Length <= Limits.Assets
            && rest.All(part => part is [not null, not null])
            ? new StreamCursor(
                start,
                ImmutableSortedDictionary<long, long>.Empty.SetItems(
                    rest.Select(part => KeyValuePair.Create(part[0]!.Value, part[1]!.Value))
                )
            )
            : null;

        static long? Number(string digits) =>
            long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;
    }

    public long PlaceIn(Asset asset) => Places.GetValueOrDefault(asset.Number, Start);

    public StreamCursor After(Asset asset, Entry entry) =>
        this with
        {
            Places = Places.SetItem(asset.Number, entry.Sequence),
        };

    public override string ToString() =>
        $"{Start}{string.Concat(Places.Select(place => $"_{place.Key}-{place.Value}"))}";
}
