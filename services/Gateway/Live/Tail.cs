using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Tallyway.Gateway.Live;

/// <summary>Hears of events on this replica. It must not wait for a client.</summary>
internal interface IAudience
{
    bool IsEmpty { get; }

    /// <param name="asset">Null for the journal of session keys and app sessions.</param>
    Task HearAsync(Asset? asset, IReadOnlyList<Recorded> events);
}

/// <summary>
/// Reads the end of every ledger's journal for the clients that are connected here. Each replica does so for itself,
/// which is why it does not matter where a client is connected. It begins with the first client.
/// </summary>
internal sealed partial class Tail(
    Calls calls,
    Resolver resolver,
    IEnumerable<IAudience> audiences,
    IHostApplicationLifetime lifetime,
    ILogger<Tail> log
)
{
    private static readonly TimeSpan BusyPause = TimeSpan.FromMilliseconds(25);
    private static readonly TimeSpan QuietPause = TimeSpan.FromMilliseconds(200);
    private static readonly string[] OfWallets =
    [
        Wire.Names[typeof(AppSessionChanged)],
        Wire.Names[typeof(SessionKeyRevoked)],
    ];

    private readonly Lock _starting = new();
    private Task? _started;

    private bool IsUnheard => audiences.All(audience => audience.IsEmpty);

    /// <summary>Whoever has joined an audience hears of every event from here on.</summary>
    public Task StartAsync()
    {
        lock (_starting)
            return _started = _started is null or { IsFaulted: true } ? BeginAsync() : _started;
    }

    private static Address JournalOf(Asset? asset) => asset?.At(Service.Accounting) ?? Address.Wallets;

    private async Task BeginAsync()
    {
        List<Asset?> known = [null, .. await resolver.AssetsAsync()];
        var heads = await Task.WhenAll(
            known.Select(asset => calls.AskAsync(JournalOf(asset), new ReadJournal(After: null)).Surely())
        );
        using var detached = ExecutionContext.SuppressFlow();
        foreach (var (asset, head) in known.Zip(heads))
            _ = Task.Run(() => FollowAsync(asset, head.Through));
        _ = Task.Run(() => FindAssetsAsync(known.Count - 1));
    }

    private async Task FindAssetsAsync(int count)
    {
        for (; ; await Task.Delay(QuietPause * 2, lifetime.ApplicationStopping))
        {
            foreach (
                var asset in (await resolver.LookUpAsync([], asset: null)).IsRefused(out var found, out _)
                    ? []
                    : found.Assets.Skip(count)
            )
            {
                _ = FollowAsync(asset, 0);
                count = asset.Number;
            }
        }
    }

    private async Task FollowAsync(Asset? asset, long position)
    {
        for (var pause = TimeSpan.Zero; ; await Task.Delay(pause, lifetime.ApplicationStopping))
        {
            // With nobody to hear them, events are skipped unread. Not so if someone has come meanwhile.
            var skips = IsUnheard;
            pause = QuietPause;
            if (
                (
                    await calls.AskAsync(
                        JournalOf(asset),
                        new ReadJournal(skips ? null : position, asset is null ? OfWallets : null)
                    )
                ).IsRefused(out var page, out _) || (skips && !IsUnheard)
            )
            {
                continue;
            }
            position = page.Through;
            pause =
                page.Behind > 0 ? TimeSpan.Zero
                : page.Events.Count > 0 ? BusyPause
                : QuietPause;
            foreach (var audience in audiences.Where(audience => page.Events.Count > 0 && !audience.IsEmpty))
            {
                try
                {
                    await audience.HearAsync(asset, page.Events);
                }
                catch (Exception error)
                {
                    LogLost(error.Message);
                }
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "Some notifications were not sent: {Cause}")]
    private partial void LogLost(string cause);
}
