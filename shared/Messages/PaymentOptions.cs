namespace Tallyway.Messages;

/// <summary>What a payment's amount stands for.</summary>
public enum Sizing
{
    /// <summary>The payee gets it, and the fees come on top.</summary>
    Delivered,

    /// <summary>The payer spends it, and the fees come out of it.</summary>
    Debited,

    /// <summary>Nothing. The payee gets all that can be sent.</summary>
    All,
}

/// <summary>What a payer has asked for beyond the usual. Most payments have none.</summary>
public sealed record PaymentOptions
{
    public Sizing Sizing { get; init; }

    /// <summary>The most that fees may add, in millionths of what is delivered.</summary>
    public int? MaxFeePerMillion { get; init; }

    /// <summary>The peer by whose line every path must leave the payer.</summary>
    public string? Via { get; init; }

    /// <summary>The only path that it may take: all its accounts, from the payer to the payee.</summary>
    public IReadOnlyList<string>? Path { get; init; }

    public bool Allows(PaymentPath path) =>
        (Via is null || path.Accounts[1] == Via) && (Path is null || path.Accounts.SequenceEqual(Path));
}

/// <summary>A payer's limits on fees. Both hold where both are given.</summary>
/// <param name="PerMillion">A share of what is delivered. It is rounded down.</param>
public readonly record struct FeeCap(Amount? Most, int? PerMillion)
{
    public const int Million = 1_000_000;

    /// <summary>Without a limit of the payer's, fees may add up to the amount itself.</summary>
    public static FeeCap Of(Amount? most, int? perMillion) =>
        most is null && perMillion is null ? new(Most: null, Million) : new(most, perMillion);

    /// <summary>What the payer spends is an amount too, so the fees never take it past the largest.</summary>
    public Amount On(Amount delivered)
    {
        var limit = Amount.Min(Most ?? Amount.Max, Amount.Max - delivered);
        if (PerMillion is not { } share)
            return limit;
        return Amount.Min(limit, new Amount(delivered.BaseUnits * share / Million));
    }
}
