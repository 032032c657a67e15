namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// The jobs that are asked for, and the transactions that serve them. A job has one transaction at a time, and is planned anew only
/// when that one's nonce is used up at depth. Jobs are kept in memory, since their owners keep asking; transactions in the journal.
/// </summary>
internal sealed class Errands(ChainProfile chain)
{
    private const int MaxJobs = 10_000;
    private const int JobsPerRound = 64;
    private const int BlocksBeforeRaise = 3;
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(10);

    private readonly Dictionary<string, Wanted> _wanted = [];
    private readonly Dictionary<string, SentTransaction> _sent = [];
    private readonly Dictionary<string, string> _refused = [];
    private readonly HashSet<string> _reverted = [];

    public List<SentTransaction> Sent => [.. _sent.Values];

    public bool HasUnplanned => _wanted.Values.Any(wanted => wanted.PlannedAt == 0 && IsOpen(wanted.Job.Name));

    public JobReport Want(Job job, DateTimeOffset now)
    {
        if (_wanted.TryGetValue(job.Name, out var wanted) || _wanted.Count < MaxJobs)
            wanted = _wanted[job.Name] = (wanted ?? new Wanted(job, now)) with { Job = job, Asked = now };
        return _refused.TryGetValue(job.Name, out var reason)
            ? new JobReport(JobStatus.Refused, reason)
            : new JobReport(wanted is { IsDone: true } && IsOpen(job.Name) ? JobStatus.Done : JobStatus.Working);
    }

    /// <summary>Those that have waited longest for a plan.</summary>
    public List<(Job Job, bool HasReverted)> ToPlan(DateTimeOffset now)
    {
        foreach (var (name, _) in _wanted.Where(wanted => now - wanted.Value.Asked > Memory).ToList())
            _wanted.Remove(name);
        return
        [
            .. _wanted
                .Values.Where(wanted => IsOpen(wanted.Job.Name))
                .OrderBy(wanted => wanted.PlannedAt)
                .Take(JobsPerRound)
                .Select(wanted => (wanted.Job, _reverted.Contains(wanted.Job.Name))),
        ];
    }

    /// <param name="book">With the facts of the round that made the plan.</param>
    public Decision Follow(JobPlan plan, Polled round, ChainBook book, DateTimeOffset now)
    {
        if (!_wanted.TryGetValue(plan.Job, out var wanted) || !IsOpen(plan.Job))
            return Decision.None;
        _wanted[plan.Job] = wanted with { PlannedAt = Math.Max(1, round.Head), IsDone = plan.IsDone };
        if (
            wanted.Job is Fill { Payer: not null } fill
            && plan.IsShort
            && RefusalOf(fill, plan, book.ViewOf(fill.Channel), now) is { } reason
        )
        {
            return Decision.Record(new JobRefused(plan.Job, reason));
        }

        // The adjudicator would take an old state again once it has forgotten a channel.
        if (plan.Call is not { } call || (wanted.Job is Press press && book.ViewOf(press.Channel).IsClosed))
            return Decision.None;

        // A wallet was checked for one deposit. A second beside it might never be affordable, and could then never be given up.
        var key = (wanted.Job as Fill)?.Payer;
        var from = chain.AddressOf(key);
        var earlier = _sent.Values.Where(sent => sent.From == from).ToList();
        return key is not null && earlier.Count > 0
            ? Decision.None
            : Sign(
                new SentTransaction(
                    plan.Job,
                    from,
                    key,
                    earlier.Select(sent => sent.Nonce + 1).Append(plan.Nonce).Max(),
                    call,
                    Capped(round.Price!),
                    round.Head,
                    []
                )
            );
    }

    /// <summary>Nodes replace a transaction only for a tenth more, so each raise is a quarter.</summary>
    public Decision Raise(string job, Polled round)
    {
        if (
            _sent.GetValueOrDefault(job) is not { } sent
            || round.Head - sent.Block < BlocksBeforeRaise
            || sent.Price.Max >= chain.MaxGasPrice
        )
        {
            return Decision.None;
        }
        return Sign(
            sent with
            {
                Price = Capped(
                    new GasPrice(Raised(sent.Price.Max, round.Price!.Max), Raised(sent.Price.Tip, round.Price.Tip))
                ),
                Block = round.Head,
            }
        );

        static Amount Raised(Amount old, Amount market) =>
            new(System.Numerics.BigInteger.Max((old.BaseUnits * 5 / 4) + 1, market.BaseUnits));
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case TransactionSigned signed:
                _sent[signed.Transaction.Job] = signed.Transaction;
                break;
            case TransactionEnded ended:
                _sent.Remove(ended.Job);
                _ = ended is { Hash: not null, Succeeded: false }
                    ? _reverted.Add(ended.Job)
                    : _reverted.Remove(ended.Job);

                // Every job is planned anew: a deposit that lands late gives a payout that was done more to do.
                _wanted
                    .Values.ToList()
                    .ForEach(wanted => _wanted[wanted.Job.Name] = wanted with { IsDone = false, PlannedAt = 0 });
                break;
            case JobRefused refused:
                _refused[refused.Job] = refused.Reason;
                break;
        }
    }

    private static string? RefusalOf(Fill fill, JobPlan plan, ChannelView view, DateTimeOffset now) =>
        view.IsClosed || view.FinalizesAt != 0 ? "The channel is being closed."
        : now.ToUnixTimeSeconds() > fill.Deadline ? "The deposit was not made in time."
        : plan.Refusal;

    private bool IsOpen(string job) => !_sent.ContainsKey(job) && !_refused.ContainsKey(job);

    private GasPrice Capped(GasPrice price) =>
        new(Amount.Min(price.Max, chain.MaxGasPrice), Amount.Min(price.Tip, chain.MaxGasPrice));

    private Decision Sign(SentTransaction sent) =>
        Decision.Record(new TransactionSigned(sent with { Hashes = [.. sent.Hashes, chain.Sign(sent).Hash] }));

    private sealed record Wanted(Job Job, DateTimeOffset Asked, long PlannedAt = 0, bool IsDone = false);
}
