namespace Tallyway.Protocol;

/// <summary>A view of a chain: what it shows of some channels, secrets and jobs, as of one confirmed block.</summary>
/// <param name="Time">That block's, in Unix seconds.</param>
public sealed record Sight(
    long Time,
    IReadOnlyDictionary<string, ChannelView> Channels,
    IReadOnlyDictionary<string, SecretShown> Secrets,
    IReadOnlyDictionary<string, JobReport> Jobs
)
{
    /// <summary>What each channel held after its last deposit, if that was asked.</summary>
    public IReadOnlyDictionary<string, Amount>? Holdings { get; init; }

    /// <summary>Into the channels that have closed, and into all that were asked about if that was asked.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<Funded>>? Deposits { get; init; }

    public ChannelView ViewOf(string channel) => Channels.GetValueOrDefault(channel, ChannelView.Untouched);

    public JobReport ReportOf(Job job) => Jobs.GetValueOrDefault(job.Name) ?? new JobReport(JobStatus.Working);

    /// <summary>What the secret registry gives a lock's receiver. Null while that can still change.</summary>
    /// <param name="unit">What one unit of a voucher is in the lock's amount.</param>
    public Amount? Award(HashLock held, Amount unit)
    {
        var registered = RegisteredInTime(held);

        // A hash lock's hash can be chosen to be a voucher's key, and the escrow would not take that for its secret.
        if (held.Signer is null && Hex.Is(registered, 32))
            return held.Amount;

        // Until the expiry, a secret or a higher voucher can still come.
        if (Time <= held.Expiry)
            return null;
        if (held.Signer is null || Voucher.Unpack(registered) is not { } voucher)
            return Amount.Zero;
        return Amount.Min(held.Amount, Amount.Clamp(new Balance(voucher.Total.BaseUnits * unit.BaseUnits)));
    }

    private string? RegisteredInTime(HashLock held) =>
        Secrets.TryGetValue(held.Key(), out var shown) && shown.Time <= held.Expiry ? shown.Secret : null;
}
