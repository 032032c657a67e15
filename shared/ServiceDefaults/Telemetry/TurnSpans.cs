using System.Diagnostics;

namespace Tallyway.ServiceDefaults.Telemetry;

/// <summary>
/// One span for each traced message of a turn, in that message's own trace. They all end with the turn's commit, so a trace shows
/// what its payment waited for and nothing of the others in the batch.
/// </summary>
internal sealed class TurnSpans(ActivitySource source, Address self)
{
    private readonly List<Activity> _open = [];

    public Activity? Begin(Message cause, string? trace)
    {
        if (
            trace is null
            || source.StartActivity(Wire.Names[cause.GetType()], ActivityKind.Consumer, trace) is not { } span
        )
        {
            return null;
        }
        Activity.Current = null;
        _open.Add(span.SetTag("tally.partition", self.Partition.Name));
        return span;
    }

    public void End(int batchSize, Exception? error = null)
    {
        foreach (var span in _open)
        {
            if (error is not null)
                span.SetStatus(ActivityStatusCode.Error, error.GetBaseException().Message);
            span.SetTag("tally.batch_size", batchSize).Stop();
        }
        _open.Clear();
    }
}
