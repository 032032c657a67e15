using System.Collections.Concurrent;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>An answer, and whether its command had been seen before.</summary>
public readonly record struct Reply<T>(Result<T> Result, bool Repeated)
    where T : Message;

/// <summary>Request and reply for code outside the cores, such as the Gateway and the links to peer hubs.</summary>
public sealed class Calls
{
    private static readonly TimeSpan DefaultPatience = TimeSpan.FromSeconds(8);

    /// <summary>Short, since a question is lost if its service has no queue yet.</summary>
    private static readonly TimeSpan StartingPatience = TimeSpan.FromSeconds(1);

    private static readonly Problem Starting = new(
        ProblemCode.Unavailable,
        "The hub is still starting. Send the request again shortly."
    );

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
    private readonly MessageBus _bus;
    private readonly BusSender _sender;
    private readonly StartGate _gate;
    private readonly Listener _listener;
    private long _lastCall;

    internal Calls(MessageBus bus, BusSender sender, StartGate gate)
    {
        _bus = bus;
        _sender = sender;
        _gate = gate;
        _listener = new Listener(_replyQueue, epoch: null, queue: null, Receive);
        bus.Listen(_listener);
    }

    public async Task<Result<T>> AskAsync<T>(Address to, Request<T> request, TimeSpan? patience = null)
        where T : Message => (await CallAsync(to, request, patience)).Result;

    /// <summary>
    /// The request is queued before this returns its task, so calls made one after another arrive in that order.
    /// </summary>
    public Task<Reply<T>> CallAsync<T>(Address to, Request<T> request, TimeSpan? patience = null)
        where T : Message =>
        _gate.IsOpen
            ? CallAsync<T>(Outgoing.To(to, request, Instruments.CurrentTrace), patience ?? DefaultPatience)
            : Task.FromResult(new Reply<T>(Starting, Repeated: false));

    /// <summary>
    /// Asks each of a service's slots which replica holds it. Null stands for one that does not answer.
    /// </summary>
    public async Task<IReadOnlyList<Inspected?>> InspectSlotsAsync(Service service, TimeSpan patience)
    {
        var questions = Enumerable
            .Range(0, Slots.Count)
            .Select(slot => new Outgoing(Slots.QueueOf(service, slot), new Delivery(new Inspect())));
        var replies = await Task.WhenAll(questions.Select(question => CallAsync<Inspected>(question, patience)));
        return [.. replies.Select(reply => reply.Result.Problem is null ? reply.Result.Value : null)];
    }

    /// <summary>Sends a message that needs no answer, and may be lost.</summary>
    public void Tell(Address to, Message message) => _sender.Send(Outgoing.To(to, message));

    /// <summary>For the checks that open the <see cref="StartGate"/>.</summary>
    internal async Task<Result<T>> AskWhileStartingAsync<T>(Address to, Request<T> request)
        where T : Message => (await CallAsync<T>(Outgoing.To(to, request), StartingPatience)).Result;

    private async Task<Reply<T>> CallAsync<T>(Outgoing request, TimeSpan patience)
        where T : Message
    {
        if (!_bus.IsListening(_listener))
            return new Reply<T>(NoBus, Repeated: false);

        var call = Interlocked.Increment(ref _lastCall);
        var answered = new TaskCompletionSource<Delivery>(TaskCreationOptions.RunContinuationsAsynchronously);
        _waiting[call] = answered;
        var delivery = request.Delivery with { ReplyTo = new ReturnAddress(_replyQueue, call) };
        _sender.Send(request with { Delivery = delivery });
        try
        {
            var answer = await answered.Task.WaitAsync(patience);
            Result<T> result = answer.Body is Refused refused ? refused.Problem : (T)answer.Body;
            return new Reply<T>(result, answer.Repeated is true);
        }
        catch (TimeoutException)
        {
            _waiting.TryRemove(call, out _);
            return new Reply<T>(NoAnswer, Repeated: false);
        }
    }

    private void Receive(IReadOnlyList<Delivery> answers)
    {
        foreach (var answer in answers)
        {
            if (answer.Answers is { } call && _waiting.TryRemove(call, out var answered))
                answered.SetResult(answer);
        }
    }
}
