using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Settlement;

/// <summary>Payments whose payee wants to be asked. The questions are kept in memory, since each payment keeps putting its own.</summary>
internal sealed class Approvals(Books books)
{
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(5);

    private readonly Dictionary<Guid, (Approval Approval, DateTimeOffset Asked)> _waiting = [];

    /// <summary>True if the payment may go on, false if its payee has refused it, and null while the payee has not said.</summary>
    /// <param name="arriving">What reaches the payee on each path.</param>
    public bool? Ask(IEnumerable<Transfer> arriving, Func<Approval> question, DateTimeOffset now)
    {
        if (!arriving.Any(transfer => books.Find(transfer.To, transfer.From)?.Me.Approves is true))
            return true;
        var approval = question();
        if (books.Holds.Reviews.TryGetValue(approval.Id, out var approved))
            return approved;
        _waiting[approval.Id] = (approval, now);
        return null;
    }

    public Decision List(string account) =>
        Decision.Reply(
            new ApprovalList([
                .. _waiting
                    .Values.Select(asked => asked.Approval)
                    .Where(approval => approval.To == account)
                    .OrderBy(approval => approval.Until),
            ])
        );

    public Decision Review(ReviewPayment review) =>
        _waiting.GetValueOrDefault(review.Id).Approval?.To == review.Account
        && _waiting.Remove(review.Id, out var asked)
            ? Decision.Record(new PaymentReviewed(review.Id, review.Approved)).AndReply(asked.Approval)
            : Decision.Refuse(ProblemCode.NotFound, $"No payment {review.Id} waits for this account's approval.") with
            {
                Provisional = true,
            };

    /// <summary>An answer that came after the end would be kept for good, and would count for other parts that a peer sends under the same id.</summary>
    public void Apply(Event happened)
    {
        if (_waiting.Count > 0 && Holds.EndedBy(happened) is { } over)
            _waiting.Remove(over);
    }

    public void Forget(DateTimeOffset now)
    {
        foreach (var (id, _) in _waiting.Where(asked => now - asked.Value.Asked > Memory).ToList())
            _waiting.Remove(id);
    }
}
