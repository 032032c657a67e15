using System.Numerics;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>What the gas account should hold: enough for its transactions, and to defend every open channel.</summary>
internal sealed class GasNeeds
{
    /// <summary>A challenge, a payout, and a secret or two.</summary>
    private const long GasPerDispute = 400_000;

    private static readonly TimeSpan ForgetAfter = TimeSpan.FromMinutes(5);

    /// <summary>As each of those who watch has last said.</summary>
    private readonly Dictionary<Asker, Count> _openChannels = [];

    public void Note(WatchChain watch, DateTimeOffset now)
    {
        if (watch.ChannelsToDefend is { } count)
            _openChannels[new Asker(watch.From, watch.Tag, watch.Token)] = new Count(count, now);
    }

    /// <summary>In wei. One dispute more is counted, since locks on credit may need the chain too.</summary>
    public Amount At(GasPrice market, IEnumerable<SentTransaction> sent, DateTimeOffset now)
    {
        var disputes =
            1L + _openChannels.Values.Where(count => now - count.At < ForgetAfter).Sum(count => count.Channels);
        var needed = new BigInteger(disputes * GasPerDispute) * market.Max.BaseUnits;
        foreach (var transaction in sent.Where(transaction => transaction.Key is null))
            needed += transaction.Call.Gas * BigInteger.Max(transaction.Price.Max.BaseUnits, market.Max.BaseUnits);
        return new Amount(needed);
    }

    private sealed record Asker(Address From, string Tag, string? Token);

    private sealed record Count(int Channels, DateTimeOffset At);
}
