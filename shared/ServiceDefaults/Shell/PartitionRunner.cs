using System.Diagnostics;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// The single writer of one partition. It takes whatever has queued as a batch, decides that in memory, commits it in
/// one transaction, and only then sends and answers. Every failure is handled the same way: forget the state, load it
/// again, and retry the batch.
/// </summary>
internal sealed partial class PartitionRunner
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LeaseCheckInterval = TimeSpan.FromMilliseconds(50);

    private readonly Address _self;
    private readonly Lease _lease;
    private readonly ServiceContext _service;
    private readonly ILogger _log;
    private readonly Mailbox _mailbox;
    private readonly PendingCallers _pendingCallers = new();
    private readonly Snapshots _snapshots;
    private readonly BatchSpans _spans;

    /// <summary>Batches that failed. They go before the mailbox, so that the order of messages is kept.</summary>
    private readonly Stack<List<Delivery>> _retries = [];

    private readonly Task _running;
    private string? _lastLoggedCause;
    private long _behind;
    private Sagas _sagas;

    public PartitionRunner(Address self, Lease lease, ServiceContext service, CancellationToken abort)
    {
        _self = self;
        _lease = lease;
        _service = service;
        _log = service.Log;
        _mailbox = new Mailbox(service.Definition.GathersFeeds);
        _snapshots = new Snapshots(self, service, _log);
        _spans = new BatchSpans(service.Instruments.Spans, self);
        service.Metrics.Watch(self, () => new PartitionReading(_mailbox.Weight + _behind, _sagas));
        _running = Task.Run(() => RunAsync(abort), CancellationToken.None);
    }

    public void Deliver(params IEnumerable<Delivery> deliveries)
    {
        var overflow = _mailbox.Add(deliveries);
        Refuse(overflow, ShellProblem.Overloaded);
    }

    /// <summary>Works off the mailbox, unless aborted, and then stops.</summary>
    public Task StopAsync()
    {
        _mailbox.Close();
        return _running;
    }

    /// <summary>
    /// In whole microseconds, as PostgreSQL keeps time, so that a time reads the same from every service.
    /// </summary>
    private static DateTimeOffset Now()
    {
        var ticks = DateTime.UtcNow.Ticks;
        return new DateTimeOffset(ticks - (ticks % TimeSpan.TicksPerMicrosecond), TimeSpan.Zero);
    }

    private static bool IsTick(Delivery delivery) => delivery.Body is Tick;

    private async Task RunAsync(CancellationToken abort)
    {
        while (!abort.IsCancellationRequested)
        {
            try
            {
                await LoadAndServeAsync(abort);
                break;
            }
            catch (Exception error)
            {
                if (!abort.IsCancellationRequested)
                    LogOnce(error);
                await Task.Delay(RetryPause, abort).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        // Every caller that is left gets an answer now, and need not wait for its time-out.
        _mailbox.Close();
        while (await NextBatchAsync(CancellationToken.None) is { } unread)
            Refuse(unread, ShellProblem.Unavailable);
        _service.Sender.Send(_pendingCallers.AnswerOverdue(DateTimeOffset.MaxValue));
        _service.Metrics.Forget(_self);
        _service.Definition.Stopped?.Invoke(_self);
    }

    private async Task LoadAndServeAsync(CancellationToken abort)
    {
        var store = await PartitionStore.OpenAsync(_service.Database, _self.Partition, _lease, abort);
        var processor = await _snapshots.LoadAsync(store, _spans, abort);
        try
        {
            await ServeAsync(processor, store, abort);
        }
        finally
        {
            Refuse(processor.TakeHeld(), ShellProblem.Unavailable);
        }
    }

    private async Task ServeAsync(BatchProcessor processor, PartitionStore store, CancellationToken abort)
    {
        List<Delivery>? batch = [new Delivery(new Tick(First: true))];
        while (batch is not null)
        {
            var started = Stopwatch.GetTimestamp();
            BatchResult result;
            try
            {
                result = await DecideAndCommitAsync(batch, processor, store, abort);
            }
            catch (Exception error)
            {
                _spans.End(batch.Count, error);
                PlanRetry(batch, error, abort);
                throw;
            }

            Publish(batch, result, processor.Publisher, abort);
            Measure(batch, result, processor, Stopwatch.GetElapsedTime(started));
            foreach (var follow in result.Follows.DistinctBy(follow => (follow.Follower, follow.After)))
                await ReplayAsync(follow, processor.Version, processor.Publisher, abort);
            _snapshots.SaveIfDue(processor, store, abort);
            batch = await NextBatchAsync(abort);
        }
    }

    private ValueTask<List<Delivery>?> NextBatchAsync(CancellationToken abort) =>
        _retries.TryPop(out var retry) ? ValueTask.FromResult<List<Delivery>?>(retry) : _mailbox.TakeAsync(abort);

    private async Task<BatchResult> DecideAndCommitAsync(
        List<Delivery> batch,
        BatchProcessor processor,
        PartitionStore store,
        CancellationToken abort
    )
    {
        // The store fences writes, and this fences reads. Once another replica could have taken over, what we have in
        // memory may be out of date.
        while (!_service.Leases.IsSafe(_lease))
            await Task.Delay(LeaseCheckInterval, abort);

        var receipts = await store.FindReceiptsAsync(processor.KeysOf(batch), abort);
        var result = processor.Process(batch, receipts, Now());

        // Rows are exported before the commit, so that a crash between the two repeats them and does not lose them.
        if (result.Rows.Count > 0 && _service.Definition.ExportRows is { } export)
            await export(result.Rows, abort);
        if (!result.NeedsCommit)
            return result;

        var rows = result.Rows.Count > 0 ? _service.Definition.WriteRows(_self.Partition, result.Rows) : [];
        var events = result.Events.ConvertAll(recorded => recorded.Event);
        await store.CommitAsync(
            new Commit(events, processor.Version, result.Receipts.Values, rows, processor.Positions),
            abort
        );
        _lastLoggedCause = null;
        return result;
    }

    private void Publish(List<Delivery> batch, BatchResult result, FeedPublisher publisher, CancellationToken abort)
    {
        var now = Now();
        foreach (var call in result.PendingCalls)
            _pendingCallers.Add(call, now);
        var answers = _pendingCallers.AnswerConcluded(result);
        if (batch.Exists(IsTick))
            answers.AddRange(_pendingCallers.AnswerOverdue(now));

        // Events go first, so that whoever gets a message has already seen what led to it.
        _service.Sender.Send([.. publisher.Push(result.Events), .. result.Sends, .. answers]);
        foreach (var effect in result.Effects)
            _service.Perform(effect);
        foreach (var (caller, query) in result.Queries)
            _service.Queries.Run(query, answer => AnswerQuery(caller, answer), abort);
    }

    /// <summary>A query that nobody called for was the core's own, so the core gets its answer.</summary>
    private void AnswerQuery(ReturnAddress? caller, Message answer)
    {
        if (caller is not null)
            _service.Sender.Send(Outgoing.Answer(caller, answer));
        else if (answer is not Refused)
            Deliver(new Delivery(answer));
    }

    private void Measure(List<Delivery> batch, BatchResult result, BatchProcessor processor, TimeSpan took)
    {
        foreach (var fault in result.Faults)
        {
            // The log entry takes its trace id from the current span.
            Activity.Current = fault.Span;
            LogFault(fault.Error, _self, Wire.Names[fault.Delivery.Body.GetType()]);
            Activity.Current = null;
        }

        _spans.End(batch.Count);
        _service.Metrics.RecordBatch(_self, batch.Count, took);
        foreach (var recorded in result.Events)
            _service.Measure?.Invoke(recorded.Event);
        _behind = processor.Behind;
        if (batch.Exists(IsTick))
            _sagas = processor.Core.CountSagas(Now());
    }

    /// <summary>Runs between batches, so that no event is committed between the last page and the first push.</summary>
    private async Task ReplayAsync(Follow follow, long version, FeedPublisher publisher, CancellationToken abort)
    {
        var (page, reached) =
            follow.After < version
                ? await _service.Database.ReadPageAsync(_self.Partition, follow.After, version, follow.Only, abort)
                : ([], version);
        _service.Sender.Send([.. publisher.Replay(follow, page, reached, behind: version - reached)]);
    }

    /// <summary>
    /// After an outage the batch runs again as it is. After any other failure it is halved until the message at fault
    /// stands alone, so that one bad message cannot stop the partition.
    /// </summary>
    private void PlanRetry(List<Delivery> batch, Exception error, CancellationToken abort)
    {
        batch.RemoveAll(IsTick);
        if (batch.Count == 0)
            return;

        if (abort.IsCancellationRequested || Outage.Explains(error))
        {
            _retries.Push(batch);
        }
        else if (batch.Count > 1)
        {
            var half = batch.Count / 2;
            _retries.Push(batch[half..]);
            _retries.Push(batch[..half]);
        }
        else
        {
            Refuse(batch, ShellProblem.Internal);
        }
    }

    private void Refuse(List<Delivery> deliveries, Refused refusal)
    {
        if (deliveries.Count == 0)
            return;

        var callers = deliveries.Select(delivery => delivery.ReplyTo).OfType<ReturnAddress>();
        _service.Sender.Send(callers.Select(caller => Outgoing.Answer(caller, refusal)));
    }

    /// <summary>The same cause is not logged again until a commit has gone through.</summary>
    private void LogOnce(Exception error)
    {
        var cause = error.GetBaseException().Message;
        if (cause == _lastLoggedCause)
            return;
        _lastLoggedCause = cause;

        if (Outage.Explains(error))
            LogOutage(_self, cause);
        else
            LogFailedTurn(error, _self);
    }

    [LoggerMessage(LogLevel.Warning, "{Partition} reloads and tries again: {Cause}")]
    private partial void LogOutage(Address partition, string cause);

    [LoggerMessage(LogLevel.Error, "{Partition} failed a turn and reloads")]
    private partial void LogFailedTurn(Exception error, Address partition);

    [LoggerMessage(LogLevel.Error, "{Partition} could not decide a {Message}")]
    private partial void LogFault(Exception error, Address partition, string message);
}
