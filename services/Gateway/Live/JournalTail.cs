using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Tallyway.Gateway.Live;

/// <summary>Hears of events on this replica. It must not wait for a client.</summary>
internal interface ISubscriber
{
    bool IsEmpty { get; }

    /// <param name="asset">Null for the journal of session keys and app sessions.</param>
    Task NotifyAsync(Asset? asset, IReadOnlyList<Recorded> events);
}

/// <summary>
/// Reads the end of every ledger's journal for the clients that are connected here. Each replica does so for itself,
/// which is why it does not matter where a client is connected. It begins with the first client.
/// </summary>
internal sealed partial class JournalTail(
    Calls calls,
    Resolver resolver,
    IEnumerable<ISubscriber> subscribers,
    IHostApplicationLifetime lifetime,
    ILogger<JournalTail> log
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

    private bool IsUnheard => subscribers.All(subscriber => subscriber.IsEmpty);

    /// <summary>Whoever has subscribed hears of every event from here on.</summary>
    public Task StartAsync()
    {
        lock (_starting)
        {
            if (_started is null or { IsFaulted: true })
                _started = BeginAsync();
            return _started;
        }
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
        while (true)
        {
            var lookup = await resolver.LookUpAsync([], asset: null);
            var added = lookup.IsRefused(out var found, out _) ? [] : found.Assets.Skip(count);
            foreach (var asset in added)
            {
                _ = FollowAsync(asset, position: 0);
                count = asset.Number;
            }
            await Task.Delay(QuietPause * 2, lifetime.ApplicationStopping);
        }
    }

    private async Task FollowAsync(Asset? asset, long position)
    {
        while (true)
        {
            var page = await ReadAsync(asset, position);
            if (page is not null)
            {
                position = page.Through;
                await NotifyAsync(asset, page.Events);
            }
            await Task.Delay(PauseAfter(page), lifetime.ApplicationStopping);
        }
    }

    private static TimeSpan PauseAfter(Feed? page) =>
        page switch
        {
            { Behind: > 0 } => TimeSpan.Zero,
            { Events.Count: > 0 } => BusyPause,
            _ => QuietPause,
        };

    /// <summary>With nobody to hear them, events are skipped unread. Null if it must be read again.</summary>
    private async Task<Feed?> ReadAsync(Asset? asset, long position)
    {
        var skips = IsUnheard;
        var read = new ReadJournal(After: skips ? null : position, Only: asset is null ? OfWallets : null);
        if ((await calls.AskAsync(JournalOf(asset), read)).IsRefused(out var page, out _))
            return null;

        // Someone who has come meanwhile would miss what was skipped.
        return skips && !IsUnheard ? null : page;
    }

    private async Task NotifyAsync(Asset? asset, IReadOnlyList<Recorded> events)
    {
        foreach (var subscriber in subscribers.Where(subscriber => events.Count > 0 && !subscriber.IsEmpty))
        {
            try
            {
                await subscriber.NotifyAsync(asset, events);
            }
            catch (Exception error)
            {
                LogLost(error.Message);
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "Some notifications were not sent: {Cause}")]
    private partial void LogLost(string cause);
}
