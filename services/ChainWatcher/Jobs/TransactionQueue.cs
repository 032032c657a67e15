using System.Numerics;

namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// The transactions that serve the wanted jobs. A job has one transaction at a time, and is planned anew only when that
/// one's nonce is used up in a confirmed block. Transactions are in the journal.
/// </summary>
internal sealed class TransactionQueue(ChainProfile chain)
{
    private const int BlocksBeforeRaise = 3;

    /// <summary>
    /// A sender's transactions are mined in order. So only this many that could wait are ever ahead of one that cannot.
    /// </summary>
    private const int MaxUnhurriedOut = 8;

    /// <summary>After each revert a job waits twice as many blocks, up to 2 to this power: about a day.</summary>
    private const int MaxDoublings = 13;

    private readonly WantedJobs _wanted = new();

    // All three are by the job's name.
    private readonly Dictionary<string, SentTransaction> _sent = [];
    private readonly Dictionary<string, string> _refusals = [];
    private readonly Dictionary<string, Reverts> _reverts = [];

    public List<SentTransaction> Sent => [.. _sent.Values];

    public bool HasUnplannedJobs => _wanted.All.Any(wanted => wanted.PlannedAtBlock is null && CanBePlanned(wanted));

    /// <summary>The jobs that the chain does not let be done for now.</summary>
    public List<BlockedJob> Blocked
    {
        get
        {
            var blocked = new List<BlockedJob>();
            foreach (var wanted in _wanted.All)
            {
                if (ObstacleOf(wanted) is { } obstacle)
                    blocked.Add(new BlockedJob(wanted.Name, wanted.Job.PaysOutOf, obstacle));
            }
            return blocked;
        }
    }

    /// <summary>Notes that the job is still wanted, and says how it stands.</summary>
    public JobReport Request(Job job, DateTimeOffset now)
    {
        _wanted.Ask(job, now);
        var name = job.Name;
        if (_refusals.TryGetValue(name, out var reason))
            return new JobReport(JobStatus.Refused, reason);

        // While a transaction of the job is out, it may still be mined and change what the chain holds.
        if (_wanted.Find(name) is not { } wanted || _sent.ContainsKey(name))
            return new JobReport(JobStatus.Working);

        return wanted.IsDone ? new JobReport(JobStatus.Done) : new JobReport(JobStatus.Working, ObstacleOf(wanted));
    }

    public void ForgetUnwanted(DateTimeOffset now) => _wanted.ForgetUnwanted(now);

    public List<JobToPlan> NextToPlan() =>
        _wanted
            .NextRound(CanBePlanned)
            .ConvertAll(wanted => new JobToPlan(wanted.Job, HasReverted: _reverts.ContainsKey(wanted.Name)));

    /// <summary>Signs the transaction that a plan calls for, or refuses its job.</summary>
    public Decision CarryOut(JobPlan plan, PolledChain state, DateTimeOffset now)
    {
        if (_wanted.Find(plan.Job) is not { } wanted || !CanBePlanned(wanted))
            return Decision.None;

        var job = wanted.Job;
        _wanted.NotePlan(plan, state.Head);
        if (CheckDeposit(job, plan, state.Book, now) is { } refused)
            return Decision.Record(refused);
        if (plan.Call is not { } call || IsOutdated(job, state))
            return Decision.None;

        var payer = (job as Fill)?.Payer;
        var from = chain.AddressOf(payer);
        var earlier = _sent.Values.Where(sent => sent.From == from).ToList();
        if (MustWait(job, earlier, state.Head))
            return Decision.None;

        var nonce = earlier.Select(sent => sent.Nonce + 1).Append(plan.Nonce).Max();
        var transaction = new SentTransaction(
            plan.Job,
            from,
            payer,
            nonce,
            call,
            Capped(state.Price),
            state.Head,
            Hashes: []
        )
        {
            HasDeadline = job.HasDeadline,
            Publishes = (job as Press)?.Channel,
        };
        return Sign(transaction);
    }

    /// <summary>
    /// Signs a transaction again at a higher price, if it has stayed unmined for some blocks or holds up a deadline.
    /// </summary>
    public Decision RaisePrice(string job, long head, GasPrice market)
    {
        if (!_sent.TryGetValue(job, out var sent) || sent.Price.Max >= chain.MaxGasPrice)
            return Decision.None;

        var isOverdue = head - sent.Block >= BlocksBeforeRaise;
        var holdsUpADeadline = head > sent.Block && sent.Price.Max < market.Max && IsAheadOfADeadline(sent);
        if (!isOverdue && !holdsUpADeadline)
            return Decision.None;

        var raised = new GasPrice(Raised(sent.Price.Max, market.Max), Raised(sent.Price.Tip, market.Tip));
        return Sign(sent with { Price = Capped(raised), Block = head });
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case TransactionSigned signed:
                _sent[signed.Transaction.Job] = signed.Transaction;
                break;

            case TransactionEnded ended:
                End(ended);
                break;

            case JobRefused refused:
                _refusals[refused.Job] = refused.Reason;
                break;
        }
    }

    /// <summary>Gives up a deposit of ours that should no longer be made, or cannot be.</summary>
    private static JobRefused? CheckDeposit(Job job, JobPlan plan, ChainBook book, DateTimeOffset now)
    {
        // Unless the channel was seen to lack the deposit, giving it up could leave money there that no state returns.
        if (job is not Fill { Payer: not null } fill || !plan.IsShort)
            return null;

        if (!book.ViewOf(fill.Channel).IsUnchallenged)
            return new JobRefused(plan.Job, "The channel is being closed.");
        if (UnixTime.Of(now) > new UnixTime(fill.Deadline))
            return new JobRefused(plan.Job, "The deposit was not made in time.");
        return plan.Refusal is { } reason ? new JobRefused(plan.Job, reason) : null;
    }

    /// <summary>The chain has moved on since the job's owner asked for it.</summary>
    private static bool IsOutdated(Job job, PolledChain state)
    {
        if (job is Register register)
            return register.Lock.ExpiresAt < state.ConfirmedTime;
        if (job is not Press press)
            return false;

        // The adjudicator forgets a channel that has paid out, and would then take its old states again.
        var view = state.Book.ViewOf(press.Channel);
        if (view.IsClosed)
            return true;

        // A challenge has been made or cleared since, so the owner may no longer want this one.
        return press.Answers is { } seen && seen != view.FinalizesAt;
    }

    /// <summary>
    /// Nodes replace a transaction only if it offers a tenth more, so each raise is at least a quarter.
    /// </summary>
    private static Amount Raised(Amount old, Amount market)
    {
        var aQuarterMore = (old.BaseUnits * 5 / 4) + 1;
        return new Amount(BigInteger.Max(aQuarterMore, market.BaseUnits));
    }

    /// <param name="earlier">The transactions of the same sender that are out.</param>
    private bool MustWait(Job job, List<SentTransaction> earlier, long head)
    {
        // The wallet's funds were checked for one deposit. A second might never be affordable, nor could it be given
        // up.
        if (job is Fill)
            return earlier.Count > 0;

        // Each new state that a peer has us sign would otherwise cost a challenge of its own.
        if (job is Press press)
            return earlier.Exists(sent => sent.Publishes == press.Channel);

        if (job.HasDeadline)
            return false;

        // A receiver whose code passes every trial and fails every transaction must not empty the gas account.
        if (_reverts.TryGetValue(job.Name, out var reverts) && head < reverts.NextTryAtBlock)
            return true;

        return earlier.Count(sent => !sent.HasDeadline) >= MaxUnhurriedOut;
    }

    private bool IsAheadOfADeadline(SentTransaction sent) =>
        _sent.Values.Any(later => later.HasDeadline && later.From == sent.From && later.Nonce >= sent.Nonce);

    private string? ObstacleOf(WantedJob wanted)
    {
        var keepsReverting = !wanted.IsDone && _reverts.GetValueOrDefault(wanted.Name)?.Count > 2;
        return wanted.Obstacle ?? (keepsReverting ? "Its transactions revert, although their trials pass." : null);
    }

    private void End(TransactionEnded ended)
    {
        _sent.Remove(ended.Job, out var sent);
        _reverts.Remove(ended.Job, out var earlier);
        if (ended is { Hash: not null, Succeeded: false })
        {
            var count = (earlier?.Count ?? 0) + 1;
            var pause = 1L << Math.Min(count, MaxDoublings);
            _reverts[ended.Job] = new Reverts(count, NextTryAtBlock: (sent?.Block ?? 0) + pause);
        }

        // A deposit that lands late gives more to do to a payout that was done.
        _wanted.PlanAllAnew();
    }

    private bool CanBePlanned(WantedJob wanted) =>
        !_sent.ContainsKey(wanted.Name) && !_refusals.ContainsKey(wanted.Name);

    private GasPrice Capped(GasPrice price) =>
        new(Amount.Min(price.Max, chain.MaxGasPrice), Amount.Min(price.Tip, chain.MaxGasPrice));

    private Decision Sign(SentTransaction sent)
    {
        var hash = chain.Sign(sent).Hash;
        return Decision.Record(new TransactionSigned(sent with { Hashes = [.. sent.Hashes, hash] }));
    }

    /// <summary>A job's transactions that were mined and reverted, since its last that did not.</summary>
    private sealed record Reverts(int Count, long NextTryAtBlock);
}

/// <param name="HasReverted">The job's last transaction was mined and reverted.</param>
internal sealed record JobToPlan(Job Job, bool HasReverted);

/// <summary>The chain as the round that made a plan found it.</summary>
/// <param name="Head">The newest block, confirmed or not.</param>
internal sealed record PolledChain(long Head, UnixTime ConfirmedTime, GasPrice Price, ChainBook Book);
