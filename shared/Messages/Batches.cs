namespace Tallyway.Messages;

// A batch here is payments within one hub that settle together or not at all. Each is a payment of its own, with its
// own key, so these messages only keep them together on their way through the services.

[Named("batch.send")]
public sealed record SendBatch(CommandKey Key, IReadOnlyList<SendPayment> Payments) : Command<Done>(Key), IClaiming
{
    IEnumerable<Guid> IClaiming.Claims => Payments.Select(payment => payment.Key.Id);

    Message IClaiming.IfTaken(IReadOnlyList<CommandKey> taken) =>
        new Refused(
            new Problem(
                ProblemCode.KeyReused,
                "A key of this batch has been used outside it, so it cannot settle as one. Nothing was done."
            )
        );

    public override int Weigh() => Payments.Count;
}

/// <summary>
/// From Payments to Routing until there is a verdict, and from Accounting when a proposal does not fit.
/// </summary>
[Named("batch.find_routes")]
public sealed record FindBatchRoutes(Guid Batch, IReadOnlyList<Order> Orders, int Attempt) : Message, IFresh
{
    public override int Weigh() => Orders.Count;
}

/// <summary>As a <see cref="RouteProposal"/>, for all the payments of a batch.</summary>
public abstract record BatchProposal(FindBatchRoutes Asked) : Message, IKeyed
{
    public CommandKey Key => RouteProposal.KeyOf(Asked.Batch);

    public override int Weigh() => Asked.Weigh();
}

/// <param name="Routes">One for each order. Each is planned as if those before it were booked.</param>
[Named("batch.book")]
public sealed record BookBatch(FindBatchRoutes Asked, IReadOnlyList<Route> Routes) : BatchProposal(Asked);

/// <param name="Assumes">As in <see cref="DeclinePayment"/>.</param>
[Named("batch.decline")]
public sealed record DeclineBatch(FindBatchRoutes Asked, Misfit Misfit, LedgerMark? Assumes) : BatchProposal(Asked);

/// <summary>The first of some orders that cannot be paid after those before it.</summary>
public sealed record Misfit(int Index, Failure Failure);

[Named("batch.verdict")]
public sealed record BatchVerdict(IReadOnlyList<Verdict> Verdicts) : Message
{
    public override int Weigh() => Verdicts.Count;
}

/// <summary>The events after this one book all these payments, or decline them all.</summary>
[Named("ledger.batch_decided")]
public sealed record BatchDecided(Guid Batch, IReadOnlyList<Guid> Payments, bool Settles) : Event;
