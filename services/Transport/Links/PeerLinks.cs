using System.Collections.Concurrent;
using System.Net.WebSockets;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Transport.Links;

/// <summary>
/// The link to each peer hub, and the connection that carries it now. Both ends dial, and one connection is kept.
/// </summary>
internal sealed partial class PeerLinks(
    Identity identity,
    WantedPeers wanted,
    PeerInbox inbox,
    Calls calls,
    EvidenceStore evidence,
    IHostApplicationLifetime lifetime,
    ILogger<PeerLinks> log
) : IDisposable
{
    public static readonly TimeSpan HandshakeTime = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan WantedCheckInterval = TimeSpan.FromMilliseconds(500);

    private readonly ConcurrentDictionary<string, Link> _links = [];
    private readonly Dictionary<string, ActiveConnection> _active = [];

    /// <summary>It starts from the clock, so that a connection after a restart has a new number too.</summary>
    private long _lastConnectionNumber = DateTime.UtcNow.Ticks;

    /// <summary>Tells the peer hubs whether our numbering of messages has started again.</summary>
    public Guid Session { get; } = Guid.NewGuid();

    public static bool EndsConnection(Exception error) =>
        error
            is WebSocketException
                or IOException
                or OperationCanceledException
                or PeerFaultException
                or HttpRequestException
                or ObjectDisposedException;

    public Link? Find(string hub) => _links.GetValueOrDefault(hub);

    public Link LinkTo(string hub) => _links.GetOrAdd(hub, _ => new Link(hub, inbox));

    public bool IsUp(string? hub)
    {
        lock (_active)
            return hub is not null && _active.ContainsKey(hub);
    }

    /// <summary>
    /// Carries a link over a connection whose handshake is done. Gives the reason why the connection ended.
    /// </summary>
    public async Task<string?> ServeAsync(PeerConnection connection, Frame opening)
    {
        var hub = connection.Other.Hub;
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(lifetime.ApplicationStopping);
        var active = new ActiveConnection(connection, Interlocked.Increment(ref _lastConnectionNumber), ending);
        if (!TryTakeOver(active, out var predecessorEnded))
            return null;

        using var wantedCheck = new Timer(
            _ => EndIfUnwanted(active),
            state: null,
            WantedCheckInterval,
            WantedCheckInterval
        );
        try
        {
            // Two connections must never read into one link at the same time.
            await predecessorEnded;
            Report();
            await LinkTo(hub).RunAsync(connection, opening, ending.Token);
            return null;
        }
        catch (Exception error) when (EndsConnection(error))
        {
            if (error is PeerFaultException fault)
                evidence.Keep(new Misconduct(hub, fault.Message, [fault.Exhibit]));
            if (!ending.IsCancellationRequested)
                LogDown(hub, error is OperationCanceledException ? "It has gone silent." : error.Message);
            return error.Message;
        }
        finally
        {
            Release(active);
            Report();
        }
    }

    /// <summary>Tells the core which links are up. A hub that has never had a peer says nothing.</summary>
    public void Report()
    {
        lock (_active)
        {
            var hasPeers = wanted.All.Count > 0 || !_links.IsEmpty;
            if (wanted.IsInForce && hasPeers)
            {
                var numbers = _active.ToDictionary(pair => pair.Key, pair => pair.Value.Number);
                var versions = _active.ToDictionary(pair => pair.Key, pair => pair.Value.Connection.CommonVersion);
                calls.Tell(Address.Transport, new LinksUp(numbers) { Versions = versions });
            }
        }
    }

    public void Dispose()
    {
        foreach (var link in _links.Values)
            link.Dispose();
    }

    private bool TryTakeOver(ActiveConnection newer, out Task predecessorEnded)
    {
        var hub = newer.Connection.Other.Hub;
        lock (_active)
        {
            var older = _active.GetValueOrDefault(hub);
            predecessorEnded = older?.Ended ?? Task.CompletedTask;
            if (older is not null && KeepsOlder(older.Connection, newer.Connection))
                return false;

            _active[hub] = newer;
            older?.End();
            return true;
        }
    }

    /// <summary>
    /// When both ends have dialled, each must keep the same connection or they would close both. That is the one which
    /// the hub with the lower key dialled. In every other case the newer connection wins.
    /// </summary>
    private bool KeepsOlder(PeerConnection older, PeerConnection newer)
    {
        var peerHasRestarted = older.Other.Session != newer.Other.Session;
        if (peerHasRestarted)
            return false;

        var weShouldDial = string.CompareOrdinal(identity.Keys.PublicKey, newer.Other.Key) < 0;
        return older.Dialled == weShouldDial && newer.Dialled != weShouldDial;
    }

    private void EndIfUnwanted(ActiveConnection active)
    {
        if (!wanted.Includes(active.Connection.Other))
            active.End();
    }

    private void Release(ActiveConnection active)
    {
        var hub = active.Connection.Other.Hub;
        lock (_active)
        {
            if (_active.GetValueOrDefault(hub) == active)
                _active.Remove(hub);
        }

        active.MarkEnded();
    }

    [LoggerMessage(LogLevel.Warning, "The link to {Hub} is down: {Reason}")]
    private partial void LogDown(string hub, string reason);

    private sealed class ActiveConnection(PeerConnection connection, long number, CancellationTokenSource ending)
    {
        private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public PeerConnection Connection => connection;

        public long Number => number;

        public Task Ended => _ended.Task;

        /// <summary>Asks it to end, and does not wait for that.</summary>
        public void End()
        {
            if (!Ended.IsCompleted)
                _ = ending.CancelAsync();
        }

        public void MarkEnded() => _ended.SetResult();
    }
}
