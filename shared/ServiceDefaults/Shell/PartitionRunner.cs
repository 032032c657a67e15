using System.Diagnostics;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// The single writer of one partition. Each turn takes whatever has queued, decides it in memory, commits it in one transaction,
/// and only then sends and answers. Any failure has the same cure: forget the state, load it again, and retry the batch.
/// </summary>
internal sealed partial class PartitionRunner
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(250);

    private readonly Address _self;
    private readonly Lease _lease;
    private readonly ServiceContext _service;
    private readonly ILogger _log;
    private readonly Mailbox _mailbox;
    private readonly Waiters _waiters = new();
    private readonly Snapshots _snapshots;
    private readonly TurnSpans _spans;

    /// <summary>Batches that go before the mailbox, because their turn failed.</summary>
    private readonly Stack<List<Letter>> _retries = [];

    private readonly Task _running;
    private string? _trouble;
    private long _behind;
    private Sagas _sagas;

    public PartitionRunner(Address self, Lease lease, ServiceContext service, CancellationToken abort)
    {
        (_self, _lease, _service, _log) = (self, lease, service, service.Log);
        _mailbox = new Mailbox(service.Definition.GathersFeeds);
        _snapshots = new Snapshots(self, service, _log);
        _spans = new TurnSpans(service.Instruments.Spans, self);
        service.Metrics.Watch(self, () => new PartitionReading(_mailbox.Weight + _behind, _sagas));
        _running = Task.Run(() => RunAsync(abort), CancellationToken.None);
    }

    public void Deliver(params IEnumerable<Letter> letters) => Refuse(_mailbox.Add(letters), ShellProblem.Overloaded);

    /// <summary>Works off the mailbox, unless aborted, and then stops.</summary>
    public Task StopAsync()
    {
        _mailbox.Close();
        return _running;
    }

    private async Task RunAsync(CancellationToken abort)
    {
        while (!abort.IsCancellationRequested)
        {
            try
            {
                await ServeAsync(abort);
                break;
            }
            catch (Exception error)
            {
                if (!abort.IsCancellationRequested)
                    Report(error);
                await Task.Delay(RetryPause, abort).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        _mailbox.Close();
        while (await NextBatchAsync(CancellationToken.None) is { } unread)
            Refuse(unread, ShellProblem.Unavailable);
        _service.Post.Send(_waiters.Expire(DateTimeOffset.MaxValue));
        _service.Metrics.Forget(_self);
    }

    private async Task ServeAsync(CancellationToken abort)
    {
        var store = await PartitionStore.OpenAsync(_service.Database, _self.Partition, _lease, abort);
        var machine = await _snapshots.LoadAsync(store, _spans, abort);
        try
        {
            await ServeAsync(machine, store, abort);
        }
        finally
        {
            Refuse(machine.TakeHeld(), ShellProblem.Unavailable);
        }
    }

    private async Task ServeAsync(Machine machine, PartitionStore store, CancellationToken abort)
    {
        for (
            List<Letter>? batch = [new Letter(new Tick(First: true))];
            batch is not null;
            batch = await NextBatchAsync(abort)
        )
        {
            var started = Stopwatch.GetTimestamp();
            Turn turn;
            try
            {
                turn = await CommitAsync(batch, machine, store, abort);
            }
            catch (Exception error)
            {
                _spans.End(batch.Count, error);
                PlanRetry(batch, error, abort);
                throw;
            }
            Publish(batch, turn, machine.Followers, abort);
            Measure(batch, turn, machine, Stopwatch.GetElapsedTime(started));
            foreach (var follow in turn.Follows.DistinctBy(follow => (follow.Follower, follow.After)))
                await ReplayAsync(follow, machine.Version, machine.Followers, abort);
            _snapshots.SaveIfDue(machine, store, abort);
        }
    }

    private ValueTask<List<Letter>?> NextBatchAsync(CancellationToken abort) =>
        _retries.TryPop(out var retry) ? ValueTask.FromResult<List<Letter>?>(retry) : _mailbox.TakeAsync(abort);

    private async Task<Turn> CommitAsync(
        List<Letter> batch,
        Machine machine,
        PartitionStore store,
        CancellationToken abort
    )
    {
        // The store fences writes. This fences reads: memory may be out of date once another replica could have taken over.
        while (!_service.Leases.IsSafe(_lease))
            await Task.Delay(RetryPause / 5, abort);

        var turn = machine.Take(batch, await store.FindReceiptsAsync(machine.KeysOf(batch), abort), Now());
        if (turn.Rows.Count > 0 && _service.Definition.ExportRows is { } export)
            await export(turn.Rows, abort);
        if (turn.Writes)
        {
            var rows = turn.Rows.Count > 0 ? _service.Definition.WriteRows(_self.Partition, turn.Rows) : [];
            var events = turn.Events.ConvertAll(recorded => recorded.Event);
            await store.CommitAsync(
                new Commit(events, machine.Version, turn.Receipts.Values, rows, machine.Positions),
                abort
            );
            _trouble = null;
        }
        return turn;
    }

    private void Publish(List<Letter> batch, Turn turn, Followers followers, CancellationToken abort)
    {
        var now = Now();
        var answers = _waiters.After(turn, now);
        if (batch.Exists(letter => letter.Body is Tick))
            answers.AddRange(_waiters.Expire(now));

        // Events go first, so that whoever gets a letter has already seen what led to it.
        _service.Post.Send([.. followers.Push(turn.Events), .. turn.Letters, .. answers]);
        turn.Effects.ForEach(effect => _service.Definition.Perform!(effect));
        foreach (var (caller, query) in turn.Queries)
            _service.Queries.Run(query, answer => Answer(caller, answer), abort);
    }

    private void Answer(ReturnAddress? caller, Message answer)
    {
        if (caller is not null)
            _service.Post.Send(Outgoing.Answer(caller, answer));
        else if (answer is not Refused)
            Deliver(new Letter(answer));
    }

    private void Measure(List<Letter> batch, Turn turn, Machine machine, TimeSpan took)
    {
        foreach (var (letter, error, span) in turn.Faults)
        {
            Activity.Current = span;
            LogFault(error, _self, Wire.Names[letter.Body.GetType()]);
            Activity.Current = null;
        }
        _spans.End(batch.Count);
        _service.Metrics.RecordTurn(_self, batch.Count, took);
        turn.Events.ForEach(recorded => _service.Measure?.Invoke(recorded.Event));
        _behind = machine.Behind;
        if (batch.Exists(letter => letter.Body is Tick))
            _sagas = machine.Core.CountSagas(Now());
    }

    /// <summary>Runs between turns, so that no event is committed between the last page and the first push.</summary>
    private async Task ReplayAsync(Follow follow, long version, Followers followers, CancellationToken abort)
    {
        var (page, reached) =
            follow.After < version
                ? await _service.Database.ReadPageAsync(_self.Partition, follow.After, version, follow.Only, abort)
                : ([], version);
        _service.Post.Send([.. followers.Replay(follow, page, reached, behind: version - reached)]);
    }

    /// <summary>After an outage the batch runs again as it is. After anything else it is halved until the letter at fault stands alone.</summary>
    private void PlanRetry(List<Letter> batch, Exception error, CancellationToken abort)
    {
        batch.RemoveAll(letter => letter.Body is Tick);
        if (batch.Count == 0)
            return;
        if (abort.IsCancellationRequested || Outage.Explains(error))
        {
            _retries.Push(batch);
        }
        else if (batch.Count > 1)
        {
            _retries.Push(batch[(batch.Count / 2)..]);
            _retries.Push(batch[..(batch.Count / 2)]);
        }
        else
        {
            Refuse(batch, ShellProblem.Internal);
        }
    }

    private void Refuse(List<Letter> letters, Refused refusal)
    {
        if (letters.Count > 0)
        {
            _service.Post.Send(
                letters
                    .Select(letter => letter.ReplyTo)
                    .OfType<ReturnAddress>()
                    .Select(caller => Outgoing.Answer(caller, refusal))
            );
        }
    }

    private void Report(Exception error)
    {
        var cause = error.GetBaseException().Message;
        if (cause == _trouble)
            return;
        _trouble = cause;
        if (Outage.Explains(error))
            LogOutage(_self, cause);
        else
            LogFailedTurn(error, _self);
    }

    /// <summary>In whole microseconds, as PostgreSQL keeps time, so that a time reads the same from every service.</summary>
    private static DateTimeOffset Now() =>
        new(DateTime.UtcNow.Ticks / TimeSpan.TicksPerMicrosecond * TimeSpan.TicksPerMicrosecond, TimeSpan.Zero);

    [LoggerMessage(LogLevel.Warning, "{Partition} reloads and tries again: {Cause}")]
    private partial void LogOutage(Address partition, string cause);

    [LoggerMessage(LogLevel.Error, "{Partition} failed a turn and reloads")]
    private partial void LogFailedTurn(Exception error, Address partition);

    [LoggerMessage(LogLevel.Error, "{Partition} could not decide a {Message}")]
    private partial void LogFault(Exception error, Address partition, string message);
}
