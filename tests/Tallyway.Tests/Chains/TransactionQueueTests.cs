using Tallyway.ChainWatcher.Jobs;
using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Chains;

[Trait("Area", "chain")]
public class TransactionQueueTests
{
    private static readonly HubKeys Keys = new("hub");
    private static readonly DateTimeOffset Now = DateTimeOffset.UnixEpoch.AddYears(57);

    private readonly TransactionQueue _queue = new(SimulatedChain.ProfileFor(Keys));
    private readonly ChainBook _book = new();

    [Fact]
    public void A_job_with_a_deadline_is_planned_alone_and_at_once_although_the_table_is_full_of_others()
    {
        for (var number = 0; number < 10_001; number++)
            _queue.Request(PayOutOf(number), Now);
        Round(head: 1);
        Round(head: 2);

        var held = new HashLock(Guid.Empty, 0, 1, Hex.LockOf(Hex.Of(new byte[32])), Now.ToUnixTimeSeconds() + 60);
        var register = new Register(held, "secret");
        _queue.Request(register, Now);

        Assert.Equal(register, Assert.Single(Round(head: 3)));
        Assert.Equal(8, _queue.Sent.Single(sent => sent.Job == register.Name).Nonce);
    }

    [Fact]
    public void A_payout_whose_transactions_keep_reverting_is_tried_ever_more_seldom_and_reported()
    {
        var tries = 0;
        for (var head = 1; head <= 1_000; head++)
        {
            _queue.Request(PayOutOf(1), Now);
            Round(head);
            foreach (var sent in _queue.Sent)
            {
                tries++;
                _queue.Apply(new TransactionEnded(sent.Job, sent.Hashes[0], Succeeded: false, GasUsed: 1));
            }
        }

        Assert.Equal(9, tries);
        Assert.Contains("revert", Assert.Single(_queue.Blocked).Reason);
    }

    private static PayOut PayOutOf(int number) =>
        new(Hex.Of(Hex.Word(number)), Left: [], StateHash: "", Round: 0, Others: []);

    /// <summary>Every job that is planned needs a call. Gives those jobs.</summary>
    private List<Job> Round(long head)
    {
        var jobs = _queue.NextToPlan().ConvertAll(wanted => wanted.Job);
        var chain = new PolledChain(head, UnixTime.Of(Now), new GasPrice(10, 1), _book);
        foreach (var job in jobs)
        {
            var plan = new JobPlan(job.Name, Call: new Call(Nitro.NoAddress, Keys.Seal("0x00"), Value: 0, Gas: 1));
            _queue.CarryOut(plan, chain, Now).Events.ToList().ForEach(_queue.Apply);
        }
        return jobs;
    }
}
