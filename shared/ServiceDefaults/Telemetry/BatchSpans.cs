using System.Diagnostics;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.ServiceDefaults.Telemetry;

/// <summary>
/// One span for each traced message of a batch, in that message's own trace. They all end with the batch's commit, so a
/// trace shows what its payment waited for and nothing of the other payments.
/// </summary>
internal sealed class BatchSpans(ActivitySource source, Address self)
{
    private readonly List<Activity> _open = [];

    public static void Tag(Activity span, Decision decision)
    {
        span.SetTag("tally.events", decision.Events.Count > 0 ? Wire.Names[decision.Events[0].GetType()] : null);
        span.SetTag("tally.refusal", (decision.Answer as Refused)?.Problem.Code);
    }

    /// <summary>Null if the message is not being traced.</summary>
    public Activity? Begin(Message cause, string? trace)
    {
        if (trace is null)
            return null;
        if (source.StartActivity(Wire.Names[cause.GetType()], ActivityKind.Consumer, trace) is not { } span)
            return null;

        // The next message of the batch belongs to another trace, and must not become this span's child.
        Activity.Current = null;
        span.SetTag("tally.partition", self.Partition.Name);
        _open.Add(span);
        return span;
    }

    public void End(int batchSize, Exception? error = null)
    {
        foreach (var span in _open)
        {
            if (error is not null)
                span.SetStatus(ActivityStatusCode.Error, error.GetBaseException().Message);
            span.SetTag("tally.batch_size", batchSize);
            span.Stop();
        }

        _open.Clear();
    }
}
