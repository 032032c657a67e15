namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// The transactions that serve the wanted jobs. A job has one transaction at a time, and is planned anew only when that
/// one's nonce is used up in a confirmed block. Transactions are in the journal.
/// </summary>
internal sealed class TransactionQueue(ChainProfile chain)
{
    /// <summary>A plain transfer takes 21,000, and more on a rollup.</summary>
    private const long MaxCancelGas = 200_000;

    /// <summary>
    /// A sender's transactions are mined in order. So only this many that could wait are ever ahead of one that cannot.
    /// </summary>
    private const int MaxUnhurriedOut = 8;

    /// <summary>After each revert a job waits twice as many blocks, up to 2 to this power: about a day.</summary>
    private const int MaxDoublings = 13;

    private readonly WantedJobs _wanted = new();
    private readonly GasPricing _pricing = new(chain.MaxGasPrice);

    // These are by the job's name.
    private readonly Dictionary<string, SentTransaction> _sent = [];
    private readonly Dictionary<string, string> _refusals = [];
    private readonly Dictionary<string, Reverts> _reverts = [];
    private readonly HashSet<string> _cancelledDeposits = [];

    public List<SentTransaction> Sent => [.. _sent.Values];

    public bool HasUnplannedJobs => _wanted.All.Any(wanted => wanted.PlannedAtBlock is null && CanBePlanned(wanted));

    /// <summary>The next blocks may end a transaction or a job.</summary>
    public bool IsWaiting => _sent.Count > 0 || _wanted.All.Any(wanted => !wanted.IsDone && CanBePlanned(wanted));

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
            _pricing.First(state.Price),
            state.Head,
            Hashes: []
        )
        {
            HasDeadline = job.HasDeadline,
            Publishes = (job as Press)?.Channel,
        };
        return Sign(transaction);
    }

    /// <summary>Signs a transaction that is in no block again, if its price should change.</summary>
    public Decision Reprice(Unmined unmined, PolledChain state)
    {
        if (!_sent.TryGetValue(unmined.Job, out var sent))
            return Decision.None;

        return _pricing.Next(sent, unmined.Broadcast, state, IsAheadOfADeadline(sent)) is { } price
            ? Sign(sent with { Price = price, Block = state.Head })
            : Decision.None;
    }

    /// <summary>Uses the nonce up with a transaction that does nothing.</summary>
    public Decision Close(NonceGap gap, PolledChain state)
    {
        var ofSender = Sent.FindAll(sent => sent.From == gap.From);
        if (ofSender.Count == 0 || ofSender.Exists(sent => sent.Nonce == gap.Nonce))
            return Decision.None;

        var filler = new SentTransaction(
            $"use up the nonce {gap.Nonce} of {gap.From}",
            gap.From,
            ofSender[0].Key,
            gap.Nonce,
            NothingInPlaceOf(ofSender[0]),
            _pricing.First(state.Price),
            state.Head,
            Hashes: []
        );
        return Sign(filler);
    }

    /// <summary>A job whose transaction is cancelled is planned anew, unless it is a deposit.</summary>
    public Decision Replace(ReplaceTransaction replace, PolledChain state)
    {
        if (Sent.Find(sent => sent.Hashes.Contains(replace.Hash)) is not { } sent)
        {
            return Decision.RefuseForNow(
                ProblemCode.NotFound,
                $"No transaction {Rules.Quote(replace.Hash)} is pending. It may have been confirmed."
            );
        }

        // A cancellation uses little gas, so it may pass the highest price.
        var price = replace.Cancels
            ? GasPricing.Outbidding(sent.Price, state.Price)
            : _pricing.Bumped(sent.Price, state.Price);
        if (price is null)
            return Decision.RefuseForNow(ProblemCode.LimitReached, "A higher price would pass TALLY_MAX_GAS_GWEI.");

        var replaced = sent with { Price = price, Block = state.Head };
        var signed = Signed(replace.Cancels ? Cancelling(replaced) : replaced);
        return Decision.Record(signed).AndReply(signed);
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
                _cancelledDeposits.Remove(refused.Job);
                break;
        }
    }

    /// <summary>Gives up a deposit of ours that should no longer be made, or cannot be.</summary>
    private JobRefused? CheckDeposit(Job job, JobPlan plan, ChainBook book, DateTimeOffset now)
    {
        // Unless the channel was seen to lack the deposit, giving it up could leave money there that no state returns.
        if (job is not Fill { Payer: not null } fill || !plan.IsShort)
            return null;

        if (_cancelledDeposits.Contains(plan.Job))
            return new JobRefused(plan.Job, "The operator cancelled the deposit.");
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
        if (sent is { IsCancelled: true, Key: not null })
            _cancelledDeposits.Add(ended.Job);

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

    private SentTransaction Cancelling(SentTransaction sent) =>
        sent with
        {
            Call = NothingInPlaceOf(sent),
            IsCancelled = true,
        };

    private Call NothingInPlaceOf(SentTransaction sent) =>
        new(sent.From, chain.Keys.Seal("0x"), Amount.Zero, Math.Min(sent.Call.Gas, MaxCancelGas));

    private Decision Sign(SentTransaction sent) => Decision.Record(Signed(sent));

    /// <summary>A price may come back to an earlier one, and its hash then comes back too.</summary>
    private TransactionSigned Signed(SentTransaction sent)
    {
        var hash = chain.Sign(sent).Hash;
        return new TransactionSigned(sent with { Hashes = [.. sent.Hashes.Except([hash]), hash] });
    }

    /// <summary>A job's transactions that were mined and reverted, since its last that did not.</summary>
    private sealed record Reverts(int Count, long NextTryAtBlock);
}

/// <param name="HasReverted">The job's last transaction was mined and reverted.</param>
internal sealed record JobToPlan(Job Job, bool HasReverted);

/// <summary>The chain as the round that made a plan found it.</summary>
/// <param name="Head">The newest block, confirmed or not.</param>
internal sealed record PolledChain(long Head, UnixTime ConfirmedTime, GasPrice Price, ChainBook Book);
