using System.Diagnostics;
using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using RabbitMQ.Client;
using Tallyway.Gateway.Parking;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.Gateway.Bus;

/// <summary>
/// Sees one bus command to its end: it is answered, or it is parked with the reason. None is dropped.
/// </summary>
internal sealed partial class CommandHandler(
    Dispatcher dispatcher,
    ParkedCommandStore parking,
    GatewaySettings settings,
    [FromKeyedServices(Service.Gateway)] Instruments instruments,
    ILogger<CommandHandler> log
)
{
    private const int MaxDeliveries = 10;
    private const int MaxFaults = 3;
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);

    /// <param name="earlierDeliveries">How often a Gateway took it and did not finish.</param>
    public async Task HandleAsync(Incoming received, long earlierDeliveries, IChannel channel, CancellationToken ended)
    {
        _ = ActivityContext.TryParse(received.Trace, null, isRemote: true, out var caller);
        using var span = instruments
            .Spans.StartActivity(
                dispatcher.Knows(received.Type) ? received.Type! : "unknown command",
                ActivityKind.Consumer,
                caller
            )
            ?.SetTag("messaging.system", "rabbitmq")
            .SetTag("messaging.destination.name", PublicBus.Commands)
            .SetTag("messaging.message.id", received.Key);

        // A key of our own makes our retries safe, and the operator's once it is parked.
        var command = received with { Key = received.Key ?? Guid.NewGuid().ToString() };
        if (received.ReplyTo?.StartsWith(Broker.Internal, StringComparison.Ordinal) is true)
        {
            await ParkAsync(
                command with
                {
                    ReplyTo = null,
                },
                new(ProblemCode.Forbidden, "Its reply_to named one of the hub's own queues."),
                channel,
                ended
            );
        }
        else if (Distrust(received, earlierDeliveries) is { } doubt)
        {
            await ParkAsync(command, doubt, channel, ended);
        }
        else
        {
            var (outcome, contentType, json) = await PersistAsync(command, ended);

            // A failed payment is on record and announced. Any other refusal would be lost if nobody listens for the
            // reply.
            if (
                outcome.Body is Api.ApiProblem { Payment: null } problem
                && (command.ReplyTo is null || IsWorthRepeating(outcome))
            )
            {
                await ParkAsync(command, new Problem(problem.Code, problem.Detail), channel, ended);
            }
            else
            {
                await ReplyAsync(command, outcome, contentType, json, channel);
            }
        }
    }

    private static bool IsWorthRepeating(Outcome outcome) =>
        outcome.Status is StatusCodes.Status429TooManyRequests or >= 500;

    private static async Task ReplyAsync(
        Incoming command,
        Outcome outcome,
        string contentType,
        byte[] json,
        IChannel channel
    )
    {
        if (command.ReplyTo is null)
            return;
        var properties = new BasicProperties
        {
            Type = command.Type,
            CorrelationId = command.CorrelationId,
            ContentType = contentType,
            Persistent = true,
            Headers = new Dictionary<string, object?>
            {
                ["status"] = outcome.Status,
                ["idempotent-replayed"] = outcome.Repeated,
            },
        };
        await channel.BasicPublishAsync(exchange: "", command.ReplyTo, mandatory: false, properties, json);
    }

    private Problem? Distrust(Incoming command, long earlierDeliveries) =>
        earlierDeliveries switch
        {
            >= MaxDeliveries => new(
                ProblemCode.InternalError,
                $"{earlierDeliveries} deliveries of it ended without an answer."
            ),
            > 0 when command.Key is null && !dispatcher.IsQuery(command.Type) => new(
                ProblemCode.Unavailable,
                "It came a second time and has no message_id, so it may have been carried out. "
                    + "Check before you retry it."
            ),
            _ => null,
        };

    /// <summary>Repeats a command while the hub is busy or away, and a few times if it fails.</summary>
    private async Task<Dispatched> PersistAsync(Incoming command, CancellationToken ended)
    {
        for (var (started, faults) = (Stopwatch.GetTimestamp(), 0); ; await Task.Delay(RetryPause, ended))
        {
            var answer = await dispatcher.DispatchAsync(command);
            faults += answer.Outcome.Status == StatusCodes.Status500InternalServerError ? 1 : 0;
            if (
                !IsWorthRepeating(answer.Outcome)
                || faults == MaxFaults
                || Stopwatch.GetElapsedTime(started) > settings.ParkAfter
            )
            {
                return answer;
            }
        }
    }

    private async Task ParkAsync(Incoming command, Problem reason, IChannel channel, CancellationToken ended)
    {
        long? id;
        while ((id = await parking.TryAddAsync(command, reason, ended)) is null)
            await Task.Delay(RetryPause, ended);
        Activity.Current?.SetStatus(ActivityStatusCode.Error, reason.Detail);
        LogParked(id.Value, reason.Code, reason.Detail);

        Outcome parked = new Problem(
            ProblemCode.Parked,
            $"The command is parked as number {id}, and is answered again if the operator retries it. {reason.Detail}"
        );
        await ReplyAsync(
            command,
            parked,
            parked.ContentType,
            JsonSerializer.SerializeToUtf8Bytes(parked.Body, RequestJson.Options),
            channel
        );
    }

    [LoggerMessage(LogLevel.Warning, "A command is parked as number {Id}, for {Code}: {Detail}")]
    private partial void LogParked(long id, string code, string detail);
}
