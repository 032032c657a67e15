using System.Collections.Concurrent;
using System.Net;
using System.Net.WebSockets;
using System.Text.Json;
using Tallyway.Protocol;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Federation;

/// <summary>
/// A peer written against the protocol, which does whatever a test tells it to. It has one account, and one line.
/// </summary>
internal sealed class Rogue : IDisposable
{
    private readonly HttpListener _listener = new();
    private readonly SemaphoreSlim _sending = new(1);
    private readonly byte[] _secret;
    private readonly Guid _session = Guid.NewGuid();
    private PeerConnection? _connection;
    private long _numbered;
    private long _acknowledged;
    private StateProposal? _proposed;
    private long _highest;

    public Rogue(string name)
    {
        Name = name;
        Keys = new HubKeys(name);
        _secret = Keys.SecretOf(new AccountKey(Guid.Empty));
        _listener.Prefixes.Add($"{Url.Replace("ws:", "http:")}/");
        _listener.Start();
        _ = Task.Run(AcceptAsync);
    }

    public string Name { get; }

    public HubKeys Keys { get; }

    public string Url { get; } = $"ws://127.0.0.1:{Machine.FreePort()}";

    public Party Party => new($"mal@{Name}", Signatures.AddressOf(_secret).ToLowerInvariant());

    public ConcurrentQueue<PeerMessage> Heard { get; } = [];

    public LineHeader Line { get; private set; } = null!;

    public LineState State { get; private set; } = LineState.Unopened;

    public int Side => Line.First == Party ? 0 : 1;

    /// <summary>What the honest hub has proposed and we have signed.</summary>
    public ConcurrentQueue<Changes> Accepted { get; } = [];

    public WebSocket Socket { get; private set; } = null!;

    public int Connections { get; private set; }

    /// <summary>Which of the hub's proposals it signs.</summary>
    public Func<Changes, bool> Signs { get; set; } = _ => true;

    public Statement Newest { get; private set; } = null!;

    public string Sign(byte[] hash) => Signatures.Sign(hash, _secret);

    public string Sign(LineState state) => Sign(state.HashIn(Line));

    public Statement Countersign(StateProposal theirs) =>
        StatementOf(State.After(1 - Side, theirs.Number, theirs.Changes), theirs.Signature);

    /// <param name="number">What it is to be above.</param>
    public LineSync Proposing(Changes changes, LineState? basis = null, long? number = null)
    {
        var last = number ?? (basis ??= State).Number;
        var next = (basis ??= State).After(Side, last + (last % 2 == Side ? 2 : 3), changes);
        return new LineSync(Line, basis.Number, Sign(basis), new StateProposal(next.Number, changes, Sign(next)));
    }

    public void Overtake(long number) => _highest = number;

    public Task<LineSync> AgreeAsync(Changes changes) => AgreeAsync(() => changes);

    /// <summary>Proposes by the rules until the hub signs.</summary>
    public async Task<LineSync> AgreeAsync(Func<Changes> changes)
    {
        LineSync? sync = null;
        await Wait.Until(async () =>
        {
            lock (_secret)
            {
                if (Heard.OfType<LineSync>().Any(heard => heard.Agreed == sync?.Proposal!.Number) && _proposed is null)
                    return true;
                sync = _proposed is null ? Proposing(changes(), number: _highest) : sync;
                _proposed = sync!.Proposal;
                _highest = sync.Proposal!.Number;
            }

            await SendIfLinkedAsync(sync);
            return false;
        });
        return sync!;
    }

    /// <summary>
    /// Proposes above all that the hub has proposed, and asks where it then stands. False if it has not signed, or if
    /// the changes do not fit the state.
    /// </summary>
    public async Task<bool> TryAgreeAsync(Func<Changes> changes)
    {
        // An answer may have been on its way already, so it takes a few to be sure.
        for (var tries = 0; tries < 3; tries++)
        {
            LineSync sync;
            lock (_secret)
            {
                if (changes().Check(State, Side) is not null)
                    return false;

                var theirs = Heard.OfType<LineSync>().Max(heard => heard.Proposal?.Number) ?? 0;
                sync = Proposing(changes(), number: Math.Max(_highest, theirs)) with { Asks = true };
                _proposed = sync.Proposal;
                _highest = sync.Proposal!.Number;
            }

            var answers = Heard.OfType<LineSync>().Count();
            for (var asked = 1; asked <= 2; asked++)
            {
                await SendAsync(sync);
                await Wait.Until(() => Heard.OfType<LineSync>().Count() >= answers + asked);
            }
            if (Heard.OfType<LineSync>().Any(heard => heard.Agreed == sync.Proposal.Number))
                return true;
        }

        lock (_secret)
            _proposed = null;
        return false;
    }

    public Task SendAsync(PeerMessage message) =>
        SendAsync(JsonSerializer.SerializeToElement(message, PeerMessage.Json));

    public async Task SendAsync(params JsonElement[] messages)
    {
        await _sending.WaitAsync();
        try
        {
            await _connection!.SendAsync(new Frame(_acknowledged, _numbered + 1, messages), default);
            _numbered += messages.Length;
        }
        finally
        {
            _sending.Release();
        }
    }

    public void Dispose()
    {
        _listener.Close();
        _connection?.Dispose();
        _sending.Dispose();
    }

    /// <summary>A hub that has stood still for a few seconds drops its links, and dials again.</summary>
    private async Task SendIfLinkedAsync(PeerMessage message)
    {
        try
        {
            await SendAsync(message);
        }
        catch (WebSocketException)
        {
            // The protocol repeats a proposal until it is signed, so it goes out on the next connection.
        }
    }

    private async Task AcceptAsync()
    {
        while (_listener.IsListening)
            _ = ServeAsync((await (await _listener.GetContextAsync()).AcceptWebSocketAsync(null)).WebSocket);
    }

    private async Task ServeAsync(WebSocket socket)
    {
        var connection = new PeerConnection(socket, Keys, dialled: false);
        await connection.GreetAsync(Name, _session, default);
        await connection.ReceiveAsync(default);
        await connection.SendAsync(new Frame(_acknowledged, 0, []), default);
        for (var first = true; ; first = false)
        {
            var frame = await connection.ReceiveAsync(default);
            if (first)
            {
                _connection = connection;
                Socket = socket;
                Connections = Connections + 1;
            }
            foreach (var message in frame.Messages.Skip((int)Math.Max(0, _acknowledged + 1 - frame.First)))
                await HearAsync(message.Deserialize<PeerMessage>(PeerMessage.Json)!);
            _acknowledged = Math.Max(_acknowledged, frame.First + frame.Messages.Count - 1);
            await SendAsync();
        }
    }

    /// <summary>It answers lookups and signs what it is asked to. It never ends a lock by itself.</summary>
    private async Task HearAsync(PeerMessage message)
    {
        if (message is Lookup lookup)
            await SendAsync(new Found(lookup.Id, Party.Address));
        if (message is LineSync sync)
        {
            var signs = Follow(sync);
            if (signs || sync.Asks)
                await SendAsync(new LineSync(Line, State.Number, Sign(State)));
            if (signs)
                Accepted.Enqueue(sync.Proposal!.Changes);
        }

        if (message is not LineSync)
            Heard.Enqueue(message);
    }

    /// <summary>True if it signs what the hub proposes.</summary>
    private bool Follow(LineSync sync)
    {
        lock (_secret)
        {
            Line = sync.Line;
            Heard.Enqueue(sync);
            if (_proposed?.Number == sync.Agreed)
                Agree(StatementOf(State.After(Side, _proposed.Number, _proposed.Changes), sync.Signature!));
            if (
                sync.Proposal is not { } theirs
                || sync.Agreed != State.Number
                || theirs.Number <= _highest
                || !Signs(theirs.Changes)
            )
            {
                return false;
            }
            Agree(Countersign(theirs));
            return true;
        }
    }

    private void Agree(Statement next)
    {
        var other =
            next.State.Funding is not { HasSuccessor: true } ? null
            : next.ChannelId() == Newest.ChannelId() ? Newest.Other
            : Newest with { Other = null };
        (Newest, State, _proposed, _highest) = (
            next with
            {
                Other = other,
            },
            next.State,
            null,
            Math.Max(_highest, next.State.Number)
        );
    }

    private Statement StatementOf(LineState state, string theirs) =>
        new(Line, state, Side == 0 ? [Sign(state), theirs] : [theirs, Sign(state)]);
}
