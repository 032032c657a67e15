using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// Callers whose command is committed but still pending. Each gets the final answer or, after a while, the pending one.
/// </summary>
internal sealed class PendingCallers
{
    /// <summary>Shorter than a caller's patience, so that it hears "pending" rather than nothing.</summary>
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(5);

    private readonly Dictionary<Guid, List<Waiter>> _byKey = [];

    public void Add(PendingCall call, DateTimeOffset now)
    {
        var key = call.Receipt.Key.Id;
        if (!_byKey.TryGetValue(key, out var waiters))
        {
            waiters = [];
            _byKey[key] = waiters;
        }

        waiters.Add(new Waiter(call, Until: now + MaxWait));
    }

    /// <summary>The answers for those whose command a committed batch has concluded.</summary>
    public List<Outgoing> AnswerConcluded(BatchResult committed)
    {
        var answers = new List<Outgoing>();
        foreach (var receipt in committed.Receipts.Values.Where(receipt => receipt.Final))
        {
            if (_byKey.Remove(receipt.Key.Id, out var waiters))
                answers.AddRange(waiters.Select(waiter => waiter.AnswerWith(receipt.Answer)));
        }

        return answers;
    }

    /// <summary>The pending answers for those who have waited long enough by the given time.</summary>
    public List<Outgoing> AnswerOverdue(DateTimeOffset now)
    {
        var answers = new List<Outgoing>();
        foreach (var (key, waiters) in _byKey)
        {
            answers.AddRange(waiters.Where(IsOverdue).Select(waiter => waiter.AnswerWith(waiter.Call.Receipt.Answer)));
            waiters.RemoveAll(IsOverdue);
            if (waiters.Count == 0)
                _byKey.Remove(key);
        }

        return answers;

        bool IsOverdue(Waiter waiter) => waiter.Until <= now;
    }

    private sealed record Waiter(PendingCall Call, DateTimeOffset Until)
    {
        public Outgoing AnswerWith(Message answer) => Outgoing.Answer(Call.Caller, answer, Call.Repeated);
    }
}
