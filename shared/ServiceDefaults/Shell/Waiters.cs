using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>Callers whose command is committed but still pending. Each gets the final answer or, after a while, the pending one.</summary>
internal sealed class Waiters
{
    /// <summary>Shorter than a caller's patience, so that it hears "pending" rather than nothing.</summary>
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(5);

    private readonly Dictionary<Guid, List<Waiter>> _byKey = [];

    /// <summary>Takes in the waiters of a committed turn, and returns the answers for those whose command it concluded.</summary>
    public List<Outgoing> After(Turn turn, DateTimeOffset now)
    {
        foreach (var (caller, receipt, repeated) in turn.Waiters)
        {
            if (!_byKey.TryGetValue(receipt.Key.Id, out var waiting))
                _byKey[receipt.Key.Id] = waiting = [];
            waiting.Add(new Waiter(caller, receipt, repeated, now + MaxWait));
        }

        var answers = new List<Outgoing>();
        foreach (var receipt in turn.Receipts.Values.Where(receipt => receipt.Final))
        {
            if (_byKey.Remove(receipt.Key.Id, out var waiting))
            {
                answers.AddRange(
                    waiting.Select(waiter => Outgoing.Answer(waiter.Caller, receipt.Answer, waiter.Repeated))
                );
            }
        }
        return answers;
    }

    /// <summary>Gives up on those who have waited long enough by the given time.</summary>
    public List<Outgoing> Expire(DateTimeOffset now)
    {
        var answers = new List<Outgoing>();
        foreach (var (key, waiting) in _byKey)
        {
            answers.AddRange(
                waiting
                    .Where(IsDue)
                    .Select(waiter => Outgoing.Answer(waiter.Caller, waiter.Receipt.Answer, waiter.Repeated))
            );
            waiting.RemoveAll(IsDue);
            if (waiting.Count == 0)
                _byKey.Remove(key);
        }
        return answers;

        bool IsDue(Waiter waiter) => waiter.Until <= now;
    }

    private sealed record Waiter(ReturnAddress Caller, Receipt Receipt, bool Repeated, DateTimeOffset Until);
}
