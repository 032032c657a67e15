using System.Threading.Channels;

namespace Tallyway.Gateway.Live;

/// <summary>
/// Tells a stream in which assets its account has news. It holds no more than that, however slow the stream is.
/// </summary>
internal sealed class Wakeup
{
    private readonly HashSet<Asset> _assets = [];
    private readonly Channel<bool> _signal = Channel.CreateBounded<bool>(1);

    public void Signal(Asset asset)
    {
        lock (_assets)
            _assets.Add(asset);
        _signal.Writer.TryWrite(true);
    }

    /// <summary>None, if the time ran out first.</summary>
    public async Task<List<Asset>> WaitAsync(TimeSpan limit, CancellationToken cancel)
    {
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        patience.CancelAfter(limit);
        await ((Task)_signal.Reader.ReadAsync(patience.Token).AsTask()).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing
        );
        lock (_assets)
        {
            var assets = _assets.ToList();
            _assets.Clear();
            return assets;
        }
    }
}

internal sealed class Wakeups : ISubscriber
{
    public Listeners<Wakeup> Listeners { get; } = new();

    public bool IsEmpty => Listeners.IsEmpty;

    public Task NotifyAsync(Asset? asset, IReadOnlyList<Recorded> events)
    {
        foreach (
            var wakeup in events.SelectMany(recorded => AccountsOf(recorded.Event)).Distinct().SelectMany(Listeners.Of)
        )
        {
            wakeup.Signal(asset!);
        }
        return Task.CompletedTask;
    }

    private static IEnumerable<string> AccountsOf(Event happened) =>
        happened switch
        {
            MoneyEvent money => money.Moved().SelectMany(transfer => new[] { transfer.From, transfer.To }),
            LineChanged { Line: var line } => [line.Me.Account, line.Peer.Account],
            LinesImported imported => imported.Lines.SelectMany(line => new[] { line.Me.Account, line.Peer.Account }),
            LineClosed closed => [closed.Account, closed.Peer],
            MessageSent sent => [sent.From, sent.To],
            _ => [],
        };
}
