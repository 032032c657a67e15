using Tallyway.Client;

namespace Tallyway.Tests.Payments;

[Trait("Area", "payments")]
[Collection(nameof(EmbeddedHub))]
public class AtomicBatchTests(EmbeddedHub hub)
{
    [Fact]
    public async Task A_batch_settles_as_one_and_a_payment_may_spend_what_an_earlier_one_brings()
    {
        var net = await hub.ArrowsAsync("ann>bob 100; bob>cy 50");
        var batch = Batch(net, ("ann", "bob", 100), ("bob", "ann", 60), ("ann", "cy", 50));

        var first = (await hub.Operator.PayBatchAsync(batch)).Results;
        var second = (await hub.Operator.PayBatchAsync(batch)).Results;

        Assert.All(first, result =>
            Assert.Equal((PaymentStatus.Settled, false), (result.Payment?.Status, result.Repeated))
        );
        Assert.NotNull(Assert.Single(first.Select(result => result.Payment!.BatchId).Distinct()));
        Assert.Equal(
            first.Select(result => (result.Payment!.Id, true)),
            second.Select(result => (result.Payment!.Id, result.Repeated))
        );
        Assert.Equal(
            (-90, 40, 50),
            (await net.BalanceAsync("ann"), await net.BalanceAsync("bob"), await net.BalanceAsync("cy"))
        );
        Assert.Equal(first[0].Payment!.BatchId, (await hub.Operator.ListPaymentsAsync(net["cy"])).Items[0].BatchId);
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task One_payment_that_does_not_fit_fails_them_all()
    {
        var net = await hub.ArrowsAsync("ann>bob 100; bob>cy 50");

        var answer = await hub.Operator.PayBatchAsync(
            Batch(net, ("ann", "bob", 60), ("ann", "cy", 41), ("bob", "cy", 1))
        );

        Assert.Equal(
            [ProblemCode.BatchFailed, ProblemCode.InsufficientCapacity, ProblemCode.BatchFailed],
            answer.Results.Select(result => result.Payment?.Failure?.Code)
        );
        Assert.Equal(0, await net.BalanceAsync("bob"));
        Assert.Null((await net.PayAsync("ann", "bob", 100)).Failure);
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_batch_with_a_row_that_cannot_be_part_of_it_is_not_begun()
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var batch = Batch(net, ("ann", "bob", 1), ("ann", "bob", 2));
        var unknown = Batch(net, ("ann", "bob", 1), ("ann", "nobody", 2));
        var oneKeyTwice = batch with { Payments = [batch.Payments[0], batch.Payments[0]] };

        Assert.Equal(1, (await Refusal.IsAsync(ProblemCode.AccountNotFound, hub.Operator.PayBatchAsync(unknown))).Row);
        Assert.Equal(
            1,
            (await Refusal.IsAsync(ProblemCode.InvalidRequest, hub.Operator.PayBatchAsync(oneKeyTwice))).Row
        );
        await net.PayAsync("ann", "bob", 2, key: batch.Payments[1].Key);
        await Refusal.IsAsync(ProblemCode.KeyReused, hub.Operator.PayBatchAsync(batch));

        Assert.Equal(2, await net.BalanceAsync("bob"));
    }

    [Fact]
    public async Task A_payee_that_approves_its_payments_is_not_paid_unasked()
    {
        var net = await hub.ArrowsAsync("ann>bob 100; ann>cy 100");
        await net.SetAsync("cy", "ann", new LineChange(ApprovePayments: true));

        var answer = await hub.Operator.PayBatchAsync(Batch(net, ("ann", "bob", 1), ("ann", "cy", 1)));

        Assert.Equal(
            [ProblemCode.BatchFailed, ProblemCode.PaymentRefused],
            answer.Results.Select(result => result.Payment?.Failure?.Code)
        );
    }

    [Fact]
    public async Task Batches_that_race_for_one_line_each_settle_whole_or_not_at_all()
    {
        var net = await hub.ArrowsAsync("ann>bob 1000; ann>cy 1000");
        var rows = Enumerable.Range(0, 200).Select(row => ("ann", row % 2 == 0 ? "bob" : "cy", 3L)).ToArray();

        var answers = await Task.WhenAll(
            Enumerable.Range(0, 6).Select(_ => hub.Operator.PayBatchAsync(Batch(net, rows)))
        );

        await Task.WhenAll(answers.Select(answer => hub.Operator.FinalAsync(net["ann"], answer.Results[0].Payment!)));
        Assert.Equal((900, 900), (await net.BalanceAsync("bob"), await net.BalanceAsync("cy")));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    private static PaymentBatch Batch(Network net, params (string From, string To, long Amount)[] rows) =>
        new(
            net.Asset,
            [.. rows.Select(row => new BatchedPayment(net[row.From], net[row.To], row.Amount, $"{Guid.NewGuid()}"))]
        )
        {
            Atomic = true,
        };
}
