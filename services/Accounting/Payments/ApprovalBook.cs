using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

internal enum ApprovalStatus
{
    Given,
    Awaited,
    Refused,
}

/// <summary>Payments whose payee wants to be asked, and what it has answered.</summary>
internal sealed class ApprovalBook(HoldBook holds)
{
    /// <summary>Questions are kept in memory only, since each waiting payment puts its own again and again.</summary>
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(5);

    // Both are by the id of the payment, or of its group of legs.
    private readonly Dictionary<Guid, (Approval Question, DateTimeOffset AskedAt)> _questions = [];
    private readonly Dictionary<Guid, bool> _answers = [];

    /// <summary>Gives the payee's answer, or puts the question to it.</summary>
    public ApprovalStatus Ask(Guid payment, Approval question, DateTimeOffset now)
    {
        if (_answers.TryGetValue(payment, out var approved))
            return approved ? ApprovalStatus.Given : ApprovalStatus.Refused;
        _questions[payment] = (question, now);
        return ApprovalStatus.Awaited;
    }

    public Decision List(string account)
    {
        var questions = _questions.Values.Select(asked => asked.Question).Where(question => question.To == account);
        return Decision.Reply(new ApprovalList([.. questions.OrderBy(question => question.Until)]));
    }

    public Decision Review(ReviewPayment review)
    {
        var (payment, asked) = _questions.FirstOrDefault(each => each.Value.Question.Id == review.Id);
        if (asked.Question?.To != review.Account)
        {
            return Decision.RefuseForNow(
                ProblemCode.NotFound,
                $"No payment {review.Id} waits for this account's approval."
            );
        }

        _questions.Remove(payment);
        return Decision.Record(new PaymentReviewed(payment, review.Approved)).AndReply(asked.Question);
    }

    public void ForgetStale(DateTimeOffset now)
    {
        foreach (var (id, _) in _questions.Where(asked => now - asked.Value.AskedAt > Memory).ToList())
            _questions.Remove(id);
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case PaymentBooked booked:
                Forget(booked.Payment);
                break;
            case PaymentDeclined declined:
                Forget(declined.Payment);
                break;
            case LegsEnded ended:
                Forget(ended.Group);
                break;
            case PaymentReviewed reviewed:
                _answers[reviewed.Id] = reviewed.Approved;
                holds.Due.Add(reviewed.Id);
                break;
        }
    }

    public Dictionary<Guid, bool> Copy() => new(_answers);

    public void Restore(Dictionary<Guid, bool> answers)
    {
        foreach (var (id, approved) in answers)
            _answers.Add(id, approved);
    }

    /// <summary>
    /// An answer that outlived its payment would count for other parts that a peer sends under the same id.
    /// </summary>
    private void Forget(Guid id)
    {
        _questions.Remove(id);
        _answers.Remove(id);
    }
}
