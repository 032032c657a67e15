using System.Numerics;

namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// The jobs that are asked for, and the transactions that serve them. A job has one transaction at a time, and is
/// planned anew only when that one's nonce is used up in a confirmed block. Transactions are in the journal. Jobs are
/// kept only in memory, since their owners keep asking for them.
/// </summary>
internal sealed class TransactionQueue(ChainProfile chain)
{
    private const int MaxJobs = 10_000;
    private const int JobsPerRound = 64;
    private const int BlocksBeforeRaise = 3;

    /// <summary>A job that nobody has asked for in this time is dropped.</summary>
    private static readonly TimeSpan ForgetAfter = TimeSpan.FromSeconds(10);

    // All four are by the job's name.
    private readonly Dictionary<string, WantedJob> _wanted = [];
    private readonly Dictionary<string, SentTransaction> _sent = [];
    private readonly Dictionary<string, string> _refusals = [];
    private readonly HashSet<string> _reverted = [];

    public List<SentTransaction> Sent => [.. _sent.Values];

    public bool HasUnplannedJobs =>
        _wanted.Values.Any(wanted => wanted.PlannedAtBlock is null && CanBePlanned(wanted.Job.Name));

    /// <summary>Notes that the job is still wanted, and says how it stands.</summary>
    public JobReport Request(Job job, DateTimeOffset now)
    {
        var name = job.Name;
        if (_wanted.TryGetValue(name, out var known))
            _wanted[name] = known with { Job = job, LastAsked = now };
        else if (_wanted.Count < MaxJobs)
            _wanted[name] = new WantedJob(job, now);

        if (_refusals.TryGetValue(name, out var reason))
            return new JobReport(JobStatus.Refused, reason);

        // While a transaction of the job is out, it may still be mined and change what the chain holds.
        var isDone = known is { IsDone: true } && !_sent.ContainsKey(name);
        return new JobReport(isDone ? JobStatus.Done : JobStatus.Working);
    }

    public void ForgetUnwanted(DateTimeOffset now)
    {
        foreach (var (name, _) in _wanted.Where(wanted => now - wanted.Value.LastAsked > ForgetAfter).ToList())
            _wanted.Remove(name);
    }

    /// <summary>Those that have waited longest for a plan.</summary>
    public List<JobToPlan> NextToPlan() =>
        [
            .. _wanted
                .Values.Where(wanted => CanBePlanned(wanted.Job.Name))
                .OrderBy(wanted => wanted.PlannedAtBlock)
                .Take(JobsPerRound)
                .Select(wanted => new JobToPlan(wanted.Job, HasReverted: _reverted.Contains(wanted.Job.Name))),
        ];

    /// <summary>Signs the transaction that a plan calls for, or refuses its job.</summary>
    /// <param name="book">With the facts of the round that made the plan.</param>
    public Decision CarryOut(JobPlan plan, long head, GasPrice price, ChainBook book, DateTimeOffset now)
    {
        if (!_wanted.TryGetValue(plan.Job, out var wanted) || !CanBePlanned(plan.Job))
            return Decision.None;
        _wanted[plan.Job] = wanted with { PlannedAtBlock = head, IsDone = plan.IsDone };

        if (CheckDeposit(wanted.Job, plan, book, now) is { } refused)
            return Decision.Record(refused);
        if (plan.Call is not { } call)
            return Decision.None;

        // The adjudicator forgets a channel that has paid out, and would then take its old states again.
        if (wanted.Job is Press press && book.ViewOf(press.Channel).IsClosed)
            return Decision.None;

        var payer = (wanted.Job as Fill)?.Payer;
        var from = chain.AddressOf(payer);
        var earlier = _sent.Values.Where(sent => sent.From == from).ToList();

        // The wallet's funds were checked for one deposit. A second might never be affordable, nor could it be given
        // up.
        if (payer is not null && earlier.Count > 0)
            return Decision.None;

        var nonce = earlier.Select(sent => sent.Nonce + 1).Append(plan.Nonce).Max();
        return Sign(new SentTransaction(plan.Job, from, payer, nonce, call, Capped(price), head, Hashes: []));
    }

    /// <summary>Signs a transaction again at a higher price, if it has stayed unmined for some blocks.</summary>
    public Decision RaisePrice(string job, long head, GasPrice market)
    {
        if (!_sent.TryGetValue(job, out var sent))
            return Decision.None;
        if (head - sent.Block < BlocksBeforeRaise || sent.Price.Max >= chain.MaxGasPrice)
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

    /// <summary>
    /// Nodes replace a transaction only if it offers a tenth more, so each raise is at least a quarter.
    /// </summary>
    private static Amount Raised(Amount old, Amount market)
    {
        var aQuarterMore = (old.BaseUnits * 5 / 4) + 1;
        return new Amount(BigInteger.Max(aQuarterMore, market.BaseUnits));
    }

    private void End(TransactionEnded ended)
    {
        _sent.Remove(ended.Job);
        if (ended is { Hash: not null, Succeeded: false })
            _reverted.Add(ended.Job);
        else
            _reverted.Remove(ended.Job);

        // Every job is planned anew: a deposit that lands late gives more to do to a payout that was done.
        foreach (var (name, wanted) in _wanted.ToList())
            _wanted[name] = wanted with { IsDone = false, PlannedAtBlock = null };
    }

    private bool CanBePlanned(string job) => !_sent.ContainsKey(job) && !_refusals.ContainsKey(job);

    private GasPrice Capped(GasPrice price) =>
        new(Amount.Min(price.Max, chain.MaxGasPrice), Amount.Min(price.Tip, chain.MaxGasPrice));

    private Decision Sign(SentTransaction sent)
    {
        var hash = chain.Sign(sent).Hash;
        return Decision.Record(new TransactionSigned(sent with { Hashes = [.. sent.Hashes, hash] }));
    }

    private sealed record WantedJob(
        Job Job,
        DateTimeOffset LastAsked,
        long? PlannedAtBlock = null,
        bool IsDone = false
    );
}

/// <param name="HasReverted">The job's last transaction was mined and reverted.</param>
internal sealed record JobToPlan(Job Job, bool HasReverted);
