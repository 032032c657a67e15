using System.Collections.Concurrent;
using Microsoft.Extensions.Hosting;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>An answer, and whether its command had been seen before.</summary>
public readonly record struct Reply<T>(Result<T> Result, bool Repeated)
    where T : Message;

/// <summary>Request and reply for code outside the cores, such as the Gateway and the links to peer hubs.</summary>
public sealed class Calls : IHostedService, IReadiness
{
    private static readonly TimeSpan DefaultPatience = TimeSpan.FromSeconds(8);

    private static readonly Problem NoAnswer = new(
        ProblemCode.Unavailable,
        "A service did not answer in time, so this may or may not have taken effect. "
            + "Send it again with the same idempotency key."
    );

    private static readonly Problem NoBus = new(
        ProblemCode.Unavailable,
        "The hub is not connected to its bus. Send the request again shortly."
    );

    private readonly ConcurrentDictionary<long, TaskCompletionSource<Delivery>> _waiting = [];
    private readonly string _replyQueue = $"{Broker.Internal}.replies.{Guid.NewGuid():N}";
    private readonly BusSender _sender;
    private readonly Listener _listener;
    private long _lastCall;

    internal Calls(MessageBus bus, BusSender sender)
    {
        _sender = sender;
        _listener = bus.Listen(_replyQueue, epoch: null, Receive);
    }

    public bool IsReady => _listener.IsListening();

    public async Task<Result<T>> AskAsync<T>(Address to, Request<T> request, TimeSpan? patience = null)
        where T : Message => (await CallAsync(to, request, patience)).Result;

    /// <summary>
    /// The request is queued before this returns its task, so calls made one after another arrive in that order.
    /// </summary>
    public async Task<Reply<T>> CallAsync<T>(Address to, Request<T> request, TimeSpan? patience = null)
        where T : Message
    {
        if (!IsReady)
            return new Reply<T>(NoBus, Repeated: false);

        var call = Interlocked.Increment(ref _lastCall);
        var answered = new TaskCompletionSource<Delivery>(TaskCreationOptions.RunContinuationsAsynchronously);
        _waiting[call] = answered;
        _sender.Send(Outgoing.To(to, request, Instruments.CurrentTrace, new ReturnAddress(_replyQueue, call)));
        try
        {
            var answer = await answered.Task.WaitAsync(patience ?? DefaultPatience);
            Result<T> result = answer.Body is Refused refused ? refused.Problem : (T)answer.Body;
            return new Reply<T>(result, answer.Repeated is true);
        }
        catch (TimeoutException)
        {
            _waiting.TryRemove(call, out _);
            return new Reply<T>(NoAnswer, Repeated: false);
        }
    }

    /// <summary>Sends a message that needs no answer, and may be lost.</summary>
    public void Tell(Address to, Message message) => _sender.Send(Outgoing.To(to, message));

    Task IHostedService.StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    Task IHostedService.StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    private void Receive(IReadOnlyList<Delivery> answers)
    {
        foreach (var answer in answers)
        {
            if (answer.Answers is { } call && _waiting.TryRemove(call, out var answered))
                answered.SetResult(answer);
        }
    }
}
