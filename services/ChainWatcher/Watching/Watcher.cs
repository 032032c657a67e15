using Tallyway.ChainWatcher.Checks;
using Tallyway.ChainWatcher.Jobs;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// The core for one chain. It keeps one poll going, stores what that finds in confirmed blocks, and answers whoever
/// watches.
/// </summary>
internal sealed class Watcher(ChainProfile chain) : Core
{
    /// <summary>
    /// Progress through empty blocks is stored only this often. After a restart the rest are read again.
    /// </summary>
    private const int MaxUnstoredBlocks = 500;

    /// <summary>About what five disputes take. With money for less, the operator is warned.</summary>
    private const long GasToKeep = 2_000_000;

    private static readonly TimeSpan PollIsLostAfter = TimeSpan.FromMinutes(2);

    private readonly TransactionQueue _transactions = new(chain);

    /// <summary>
    /// What the last poll calls for. Each step sees the events of those before it, so no two take one nonce.
    /// </summary>
    private readonly Queue<Func<DateTimeOffset, Decision>> _steps = [];

    /// <summary>Those who are told when the chain has been read again.</summary>
    private readonly HashSet<Address> _waiting = [];

    private ChainBook _book = new();
    private ChainStatus _status = new(
        chain.Id,
        Block: 0,
        Time: default,
        chain.GasAddress,
        Gas: Amount.Zero,
        GasIsLow: false,
        Sent: [],
        Trouble: "It has not been read yet."
    );
    private Block? _lastStored;
    private Block? _lastRead;
    private long? _lastHead;
    private RunningPoll? _poll;
    private bool _isCaughtUp;
    private bool _hasWork;

    public ChainStatus Status => _status with { Sent = _transactions.Sent, Blocked = _transactions.Blocked };

    /// <summary>The newest confirmed block. Null unless all logs up to it have been read.</summary>
    private Block? CaughtUpTo => _isCaughtUp ? _lastRead : null;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            WatchChain watch => Answer(watch, now),
            Polled polled => TakePoll(polled),
            GetChain => Decision.Reply(Status),
            CheckToken check => new TokenCheck(chain.Node, check),
            CheckDeposits check => CheckHoldings(check),
            Evaluate evaluate => new AppStateCheck(chain, evaluate),
            Evaluated evaluated => Decision.None.AndSend(evaluated.From, evaluated),
            Tick => new Decision { Effects = [Status] },
            _ => throw Unexpected(message),
        };

    /// <summary>A poll starts after the commit, so every transaction that it broadcasts has been stored.</summary>
    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        if (_steps.TryDequeue(out var step))
            return step(now);

        var isPolling = _poll is not null && now - _poll.Since < PollIsLostAfter;
        if (!batchIsOver || isPolling)
            return null;
        return StartPoll(now);
    }

    public override void Apply(Event happened)
    {
        switch (happened)
        {
            case BlocksConfirmed confirmed:
                _lastStored = confirmed.Reached;
                _lastRead = confirmed.Reached;
                foreach (var fact in confirmed.Facts)
                    _book.Apply(fact);
                break;
            case ChainRewound:
                ForgetChain();
                break;
            case TransactionSigned:
                _hasWork = true;
                break;
        }

        _transactions.Apply(happened);
    }

    private Decision Answer(WatchChain watch, DateTimeOffset now)
    {
        var reports = new Dictionary<string, JobReport>();
        foreach (var job in watch.Jobs.DistinctBy(job => job.Name))
            reports[job.Name] = _transactions.Request(job, now);
        if (watch.From.Service == Service.Channels)
            _waiting.Add(watch.From);

        // An answer from half the logs would pass for "not challenged" or "not registered", so none is given.
        if (CaughtUpTo is not { } block)
            return Decision.None;

        var holdings = watch.Token is { } token ? _book.HoldingsOf(watch.Channels, token) : null;
        var deposits = _book.DepositsInto(watch.Channels.Where(id => watch.WithDeposits || _book.ViewOf(id).IsClosed));
        var sight = _book.Show(block.Time, watch.Channels, watch.Hashes, reports) with
        {
            Holdings = holdings,
            Deposits = deposits,
        };
        return Decision.None.AndSend(watch.From, new ChainObserved(chain.Id, watch.Tag, watch.Hashes, sight));
    }

    private Decision CheckHoldings(CheckDeposits check)
    {
        if (CaughtUpTo is not { } block)
        {
            return Decision.Refuse(
                ProblemCode.Unavailable,
                $"The chain {chain.Id} is not read up to date: {_status.Trouble}"
            );
        }

        var open = check.Items.Where(claim => !_book.ViewOf(claim.Channel).IsClosed);
        var unpaid = new UnpaidChannels(check.Ended, _book, block.Time, _transactions.Blocked);
        return new HoldingsCheck(chain.Node, block.Number, [.. open], unpaid.Faults(), unpaid.Vaults());
    }

    private Poll StartPoll(DateTimeOffset now)
    {
        _transactions.ForgetUnwanted(now);
        var hasWork = _hasWork || (_isCaughtUp && _transactions.HasUnplannedJobs);
        var poll = new Poll(
            chain,
            Round: now.UtcTicks,
            _lastRead,
            _lastHead,
            _transactions.Sent,
            _transactions.NextToPlan(),
            hasWork
        );
        _poll = new RunningPoll(poll.Round, now);
        _hasWork = false;
        return poll;
    }

    private Decision TakePoll(Polled polled)
    {
        // A poll that was given up for lost may still answer, with plans that are out of date.
        if (polled.Round != _poll?.Round)
            return Decision.None;
        _poll = null;

        if (polled.WasReorganised)
            return Rewind();
        if (polled.Reached is { } reached)
            return Advance(polled, reached);
        if (polled.Trouble is { } trouble)
            NoteFailure(trouble);
        return Decision.None;
    }

    private Decision Rewind()
    {
        var lost = _lastRead ?? throw new InvalidOperationException("No block has been read that could be lost.");
        var trouble =
            $"The chain was reorganised below the depth of {chain.Depth}, and is read anew. "
            + $"Check the deposits since block {lost.Number}.";
        _status = _status with { Trouble = trouble };
        return Decision.Record(new ChainRewound(lost)) with { Effects = [_status] };
    }

    private void ForgetChain()
    {
        _book = new ChainBook();
        _lastStored = null;
        _lastRead = null;
        _lastHead = null;
        _isCaughtUp = false;
    }

    /// <summary>
    /// After an error another node may be behind the address, so its chain and contracts are checked again.
    /// </summary>
    private void NoteFailure(string trouble)
    {
        _status = _status with { Trouble = trouble };
        _lastHead = null;
        _isCaughtUp = false;
    }

    private Decision Advance(Polled polled, Block reached)
    {
        _lastHead = polled.Head;
        _lastRead = reached;
        _isCaughtUp = polled.IsCaughtUp;
        _hasWork |= !polled.IsCaughtUp;
        UpdateStatus(polled, reached);
        QueueSteps(polled, reached);

        var notices = _waiting.Select(waiter => new Send(waiter, new ChainMoved())).ToList();
        _waiting.Clear();

        var hasNews = polled.Facts.Count > 0 || polled.Ended.Count > 0;
        var isStoreDue = _lastStored is null || reached.Number >= _lastStored.Number + MaxUnstoredBlocks;
        List<Event> events = hasNews || isStoreDue ? [new BlocksConfirmed(reached, polled.Facts), .. polled.Ended] : [];
        return new Decision { Events = events, Sends = notices };
    }

    private void UpdateStatus(Polled polled, Block reached)
    {
        var trouble = polled.IsCaughtUp ? polled.Trouble : "Its logs are being read.";
        _status = _status with { Block = reached.Number, Time = new UnixTime(reached.Time), Trouble = trouble };
        if (polled is { Gas: { } gas, Price: { } price })
            _status = _status with { Gas = gas, GasIsLow = gas.BaseUnits < GasToKeep * price.Max.BaseUnits };
    }

    /// <summary>Only a poll that has caught up asks for the gas price, follows transactions and plans jobs.</summary>
    private void QueueSteps(Polled polled, Block confirmed)
    {
        if (polled.Price is not { } price)
            return;
        foreach (var job in polled.Unmined)
            _steps.Enqueue(_ => _transactions.RaisePrice(job, polled.Head, price));

        var state = new PolledChain(polled.Head, new UnixTime(confirmed.Time), price, _book);
        foreach (var plan in polled.Plans)
            _steps.Enqueue(now => _transactions.CarryOut(plan, state, now));
    }

    private sealed record RunningPoll(long Round, DateTimeOffset Since);
}
