using System.CommandLine;

namespace Tallyway.Tally.Commands;

/// <summary>A limit on fees as an amount, or as a share of what the payee gets.</summary>
internal readonly record struct FeeLimit(Amount? Most, int? PerMillion);

/// <summary>The options that say what a payment may cost, and which way it may go.</summary>
internal static class RouteOptions
{
    /// <summary>A millionth is a per cent with four decimals.</summary>
    private const int DecimalsOfPerCent = 4;

    public static Option<string?> MaxFee { get; } =
        Verb.Text(
            "--max-fee",
            "AMOUNT",
            "The most that fees may add: an amount, or a share such as 0.5%. [default: the amount itself]"
        );

    public static Option<string?> Via { get; } = Verb.Text("--via", "PEER", "Leave only by the line to this peer.");

    public static Option<string?> Path { get; } =
        Verb.Text("--path", "ACCOUNTS", "Take only this path, from payer to payee, such as ann,cy,bob.");

    public static FeeLimit FeeLimitOf(Session session, Asset asset) =>
        session.Get(MaxFee) switch
        {
            null => default,
            [.. var perCent, '%'] => new FeeLimit(Most: null, ReadShare(perCent)),
            var amount => new FeeLimit(asset.Parse(amount), PerMillion: null),
        };

    public static PaymentOfAll PaymentOfAll(Session session, string to, Asset asset, string? memo = null)
    {
        var (most, share) = FeeLimitOf(session, asset);
        var path = session.Get(Path)?.Split(',', StringSplitOptions.TrimEntries);
        return new PaymentOfAll(to, asset.Code, memo, most, share, session.Get(Via), path);
    }

    public static NewPayment WithAmount(this PaymentOfAll order, Amount amount) =>
        new(order.To, order.Asset, amount, order.Memo, order.MaxFee)
        {
            MaxFeePerMillion = order.MaxFeePerMillion,
            Via = order.Via,
            Path = order.Path,
        };

    private static int ReadShare(string perCent) =>
        !Units.ParseAmount(perCent, DecimalsOfPerCent).IsRefused(out var share, out _) && share <= (Amount)1_000_000
            ? (int)share.BaseUnits
            : throw new UserError("A share in --max-fee is from 0% to 100%, with at most four decimals.");
}
