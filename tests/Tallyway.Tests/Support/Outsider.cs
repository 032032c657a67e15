using System.Collections.Concurrent;
using System.Text;
using System.Text.Json;
using RabbitMQ.Client;
using RabbitMQ.Client.Events;

namespace Tallyway.Tests.Support;

public sealed record ReceivedMessage(string Key, BasicProperties Properties, string Text)
{
    public int Status => (int)Properties.Headers!["status"]!;

    public JsonElement Json => JsonSerializer.Deserialize<JsonElement>(Text);

    public string? this[string field] => Json.TryGetProperty(field, out var value) ? value.ToString() : null;
}

/// <summary>A program on the public bus, with the outside publisher's login.</summary>
public sealed class Outsider : IAsyncDisposable
{
    private readonly ConcurrentDictionary<string, TaskCompletionSource<ReceivedMessage>> _waiting = [];

    public IConnection Connection { get; private init; } = null!;

    public IChannel Channel { get; private set; } = null!;

    public string Queue { get; private set; } = "";

    public ConcurrentQueue<ReceivedMessage> Events { get; } = [];

    public ConcurrentQueue<ReceivedMessage> Replies { get; } = [];

    public static async Task<Outsider> ConnectAsync(string url, string? events = null)
    {
        var outsider = new Outsider
        {
            Connection = await new ConnectionFactory
            {
                Uri = new Uri(url),
                AutomaticRecoveryEnabled = false,
            }.CreateConnectionAsync(),
        };
        outsider.Channel = await outsider.Connection.CreateChannelAsync();
        outsider.Queue = await outsider.Channel.QueueDeclareAsync();
        if (events is not null)
            await outsider.Channel.QueueBindAsync(outsider.Queue, "tally.events", events);
        await outsider.ConsumeAsync(outsider.Queue);
        return outsider;
    }

    public Task ConsumeAsync(string queue)
    {
        var consumer = new AsyncEventingBasicConsumer(Channel);
        consumer.ReceivedAsync += (_, message) =>
        {
            var delivery = new ReceivedMessage(
                message.RoutingKey,
                new BasicProperties(message.BasicProperties),
                Encoding.UTF8.GetString(message.Body.Span)
            );
            (message.Exchange == "" ? Replies : Events).Enqueue(delivery);
            if (_waiting.TryRemove(delivery.Properties.CorrelationId ?? "", out var waiting))
                waiting.SetResult(delivery);
            return Task.CompletedTask;
        };
        return Channel.BasicConsumeAsync(queue, autoAck: true, consumer);
    }

    public Task<ReceivedMessage> SendAsync(string? type, object body, string? key = null, string? trace = null) =>
        SendBytesAsync(
            type,
            body is string json ? Encoding.UTF8.GetBytes(json) : JsonSerializer.SerializeToUtf8Bytes(body),
            key,
            trace
        );

    public async Task<ReceivedMessage> SendBytesAsync(
        string? type,
        byte[] body,
        string? key = null,
        string? trace = null
    )
    {
        var properties = new BasicProperties
        {
            Type = type,
            MessageId = key,
            ReplyTo = Queue,
            CorrelationId = $"{Guid.NewGuid()}",
            Persistent = true,
        };
        properties.Headers = trace is null ? null : new Dictionary<string, object?> { ["traceparent"] = trace };
        var reply = _waiting[properties.CorrelationId] = new(TaskCreationOptions.RunContinuationsAsynchronously);
        await PublishAsync(properties, body);
        return await reply.Task.WaitAsync(Wait.Limit);
    }

    public async Task PublishAsync(BasicProperties properties, byte[] body) =>
        await Channel.BasicPublishAsync("tally.commands", "", false, properties, body);

    public async ValueTask DisposeAsync() => await Connection.DisposeAsync();
}
