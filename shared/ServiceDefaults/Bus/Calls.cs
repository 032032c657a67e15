using System.Collections.Concurrent;
using Microsoft.Extensions.Hosting;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>An answer, and whether its command had been seen before.</summary>
public readonly record struct Reply<T>(Result<T> Result, bool Repeated)
    where T : Message;

/// <summary>Request and reply for code outside the cores, which is to say for the Gateway.</summary>
public sealed class Calls : IHostedService, IReadiness
{
    private static readonly TimeSpan DefaultPatience = TimeSpan.FromSeconds(8);

    private static readonly Problem NoAnswer = new(
        ProblemCode.Unavailable,
        "A service did not answer in time, so this may or may not have taken effect. Send it again with the same idempotency key."
    );
    private static readonly Problem NoBus = new(
        ProblemCode.Unavailable,
        "The hub is not connected to its bus. Send the request again shortly."
    );

    private readonly ConcurrentDictionary<long, TaskCompletionSource<Letter>> _waiting = [];
    private readonly string _queue = $"{Broker.Internal}.replies.{Guid.NewGuid():N}";
    private readonly Post _post;
    private readonly Listener _listener;
    private long _lastCall;

    internal Calls(Transport transport, Post post) =>
        (_post, _listener) = (post, transport.Listen(_queue, epoch: null, Receive));

    public bool IsReady => _listener.IsListening();

    public async Task<Result<T>> AskAsync<T>(Address to, Request<T> request, TimeSpan? patience = null)
        where T : Message => (await CallAsync(to, request, patience)).Result;

    /// <summary>The request is posted before this returns its task, so calls made one after another arrive in that order.</summary>
    public async Task<Reply<T>> CallAsync<T>(Address to, Request<T> request, TimeSpan? patience = null)
        where T : Message
    {
        if (!IsReady)
            return new Reply<T>(NoBus, Repeated: false);

        var call = Interlocked.Increment(ref _lastCall);
        var answered = _waiting[call] = new TaskCompletionSource<Letter>(
            TaskCreationOptions.RunContinuationsAsynchronously
        );
        _post.Send(Outgoing.To(to, request, Instruments.CurrentTrace, new ReturnAddress(_queue, call)));
        try
        {
            var letter = await answered.Task.WaitAsync(patience ?? DefaultPatience);
            return new Reply<T>(
                letter.Body is Refused refused ? refused.Problem : (T)letter.Body,
                letter.Repeated is true
            );
        }
        catch (TimeoutException)
        {
            _waiting.TryRemove(call, out _);
            return new Reply<T>(NoAnswer, Repeated: false);
        }
    }

    /// <summary>Sends a message that needs no answer, and may be lost.</summary>
    public void Tell(Address to, Message message) => _post.Send(Outgoing.To(to, message));

    Task IHostedService.StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    Task IHostedService.StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    private void Receive(IReadOnlyList<Letter> letters)
    {
        foreach (var letter in letters)
        {
            if (letter.Answers is { } call && _waiting.TryRemove(call, out var answered))
                answered.SetResult(letter);
        }
    }
}
