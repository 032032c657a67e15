using Tallyway.ChainWatcher.Checks;
using Tallyway.ChainWatcher.Ethereum;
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

    private static readonly TimeSpan PollIsLostAfter = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan TickInterval = TimeSpan.FromSeconds(1);

    /// <summary>How long traces that fail may hold the reading up, in all, until it has caught up again.</summary>
    private static readonly TimeSpan TracePatience = TimeSpan.FromMinutes(5);

    private readonly TransactionQueue _transactions = new(chain);
    private readonly PollPace _pace = new(chain);
    private readonly GasNeeds _gasNeeds = new();
    private readonly LostFunds _lostFunds = new();
    private readonly Dictionary<Node, NodeNotes> _notes = chain.Nodes.ToDictionary(
        node => node,
        _ => new NodeNotes(chain.LogRange)
    );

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
    private UnfinishedBlock? _unfinished;
    private PolledChain? _polledChain;
    private DateTimeOffset? _awaitsTraceSince;
    private bool _wasRewound;
    private bool _isCaughtUp;
    private bool _hasWork;

    public ChainStatus Status => _status with { Sent = _transactions.Sent, Blocked = _transactions.Blocked };

    /// <summary>The newest confirmed block. Null unless all logs up to it have been read.</summary>
    private Block? CaughtUpTo => _isCaughtUp ? _lastRead : null;

    private NodeNotes Notes => _notes[_pace.Node];

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            WatchChain watch => Answer(watch, now),
            Polled polled => TakePoll(polled, now),
            ReplaceTransaction replace => Replace(replace),
            GetChain => Decision.Reply(Status),
            CheckToken check => new TokenCheck(_pace.Node, check),
            CheckDeposits check => CheckHoldings(check),
            Evaluate evaluate => new AppStateCheck(chain, _pace.Node, evaluate),
            Evaluated evaluated => Decision.None.AndSend(evaluated.From, evaluated),
            Tick => new Decision { Effects = [Status] },
            _ => throw Unexpected(message),
        };

    /// <summary>A poll starts after the commit, so every transaction that it broadcasts has been stored.</summary>
    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        if (_steps.TryDequeue(out var step))
            return step(now);

        if (!batchIsOver)
            return null;
        if (_poll is { } running)
            return now - running.Since < PollIsLostAfter ? null : GiveUp(running, now);
        if (StartPoll(now) is not { } poll)
            return null;
        return poll;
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
        _gasNeeds.Note(watch, now);

        // An answer from half the logs would pass for "not challenged" or "not registered", so none is given.
        if (CaughtUpTo is not { } block)
        {
            var mustStopPaying = _wasRewound && watch.From.Service == Service.Accounting;
            return mustStopPaying ? Decision.None.AndSend(watch.From, new ChainInDoubt(chain.Id)) : Decision.None;
        }

        var holdings = watch.Token is { } token ? _book.HoldingsOf(watch.Channels, token) : null;
        var deposits = _book.DepositsInto(watch.Channels.Where(id => watch.WithDeposits || _book.ViewOf(id).IsClosed));
        var sight = _book.Show(block.Time, watch.Channels, watch.Hashes, reports) with
        {
            Holdings = holdings,
            Deposits = deposits,
        };
        var observed = new ChainObserved(chain.Id, watch.Tag, watch.Hashes, sight)
        {
            LostFunds = _lostFunds.Among(watch.Channels),
        };
        return Decision.None.AndSend(watch.From, observed);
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
        return new HoldingsCheck(_pace.Node, block.Number, [.. open], unpaid.Faults(), unpaid.Vaults());
    }

    private Decision Replace(ReplaceTransaction replace) =>
        _polledChain is { } state
            ? _transactions.Replace(replace, state)
            : Decision.Refuse(ProblemCode.Unavailable, $"The chain {chain.Id} is not read yet: {_status.Trouble}");

    /// <summary>Null while the next poll is so far off that a later tick will start it.</summary>
    private Poll? StartPoll(DateTimeOffset now)
    {
        _transactions.ForgetUnwanted(now);
        var hasWork = _hasWork || (_isCaughtUp && _transactions.HasUnplannedJobs);
        var dueAt = _pace.NextPollAt(hasWork, _transactions.IsWaiting);
        if (dueAt > now + TickInterval)
            return null;

        var poll = new Poll(
            chain,
            _pace.Node,
            Round: now.UtcTicks,
            _lastRead,
            _lastHead,
            _transactions.Sent,
            _transactions.NextToPlan(),
            hasWork
        )
        {
            Pause = dueAt > now ? dueAt - now : TimeSpan.Zero,
            Check = Notes.Check,
            LogRange = Notes.LogRange,
            Tracing = TracingAt(now),
            Unfinished = _unfinished,
        };
        _poll = new RunningPoll(poll.Round, now, hasWork);
        _hasWork = false;
        return poll;
    }

    private Tracing TracingAt(DateTimeOffset now)
    {
        var isOutOfPatience = now - _awaitsTraceSince > TracePatience;
        var anotherMayTrace = _notes.Values.Any(notes => notes != Notes && notes.WhyNoTraces is null);
        if (anotherMayTrace && !isOutOfPatience)
            return Tracing.RequiredOfAny;
        if (Notes.WhyNoTraces is not null)
            return Tracing.Off;
        return isOutOfPatience ? Tracing.Tried : Tracing.Required;
    }

    private Decision GiveUp(RunningPoll poll, DateTimeOffset now)
    {
        var trouble = $"The node has not finished a round of calls in {PollIsLostAfter.TotalMinutes} minutes.";
        return TakePoll(new Polled(poll.Round, trouble) { Unfinished = _unfinished }, now);
    }

    private Decision TakePoll(Polled polled, DateTimeOffset now)
    {
        // A poll that was given up for lost may still answer, with plans that are out of date.
        if (_poll is not { } poll || polled.Round != poll.Round)
            return Decision.None;
        _poll = null;
        _unfinished = polled.Unfinished;

        // The pace may turn to another node, and the notes are of this one.
        Notes.Note(polled);
        _status = _status with { Node = _pace.Node.Host, WhyNoTraces = Notes.WhyNoTraces };
        _pace.Note(polled, poll.HasWork, now);
        if (polled.AwaitsTrace)
            _awaitsTraceSince ??= now;

        if (polled.WasReorganised)
            return Rewind();
        if (polled.Reached is { } reached)
            return Advance(polled, reached, now);
        if (polled.Trouble is { } trouble)
            NoteFailure(trouble);
        return Decision.None;
    }

    private Decision Rewind()
    {
        var lost = _lastRead ?? throw new InvalidOperationException("No block has been read that could be lost.");
        var trouble =
            $"The chain was reorganised below the depth, at block {lost.Number} or before, and is read anew. "
            + "Lines whose collateral is gone are halted. Run 'tally audit' afterwards.";
        _status = _status with { Trouble = trouble };
        return Decision.Record(new ChainRewound(lost)) with { Effects = [_status] };
    }

    private void ForgetChain()
    {
        _lostFunds.Remember(_book);
        _wasRewound = true;
        _book = new ChainBook();
        _lastStored = null;
        _lastRead = null;
        _lastHead = null;
        _isCaughtUp = false;
    }

    private void NoteFailure(string trouble)
    {
        _status = _status with { Trouble = trouble };
        _lastHead = null;
        _isCaughtUp = false;
    }

    private Decision Advance(Polled polled, Block reached, DateTimeOffset now)
    {
        // What has failed is tried again, whether or not a block comes.
        _lastHead = polled.HasFailedInPart ? null : polled.Head;
        _lastRead = reached;
        _isCaughtUp = polled.IsCaughtUp;
        _hasWork |= !polled.IsCaughtUp;
        if (polled.IsCaughtUp)
        {
            _awaitsTraceSince = null;
            _wasRewound = false;
            _steps.Enqueue(_ => CompareFunds());
        }
        UpdateStatus(polled, reached, now);
        QueueSteps(polled, reached);

        var notices = _waiting.Select(waiter => new Send(waiter, new ChainMoved())).ToList();
        _waiting.Clear();

        var hasNews = polled.Facts.Count > 0 || polled.Ended.Count > 0;
        var isStoreDue = _lastStored is null || reached.Number >= _lastStored.Number + MaxUnstoredBlocks;
        List<Event> events = hasNews || isStoreDue ? [new BlocksConfirmed(reached, polled.Facts), .. polled.Ended] : [];
        return new Decision { Events = events, Sends = notices };
    }

    /// <summary>A step, since it needs the book to have the poll's facts.</summary>
    private Decision CompareFunds()
    {
        _lostFunds.Compare(_book);
        return Decision.None;
    }

    private void UpdateStatus(Polled polled, Block reached, DateTimeOffset now)
    {
        var trouble = polled.Trouble ?? (polled.IsCaughtUp ? null : "Its logs are being read.");
        _status = _status with { Block = reached.Number, Time = new UnixTime(reached.Time), Trouble = trouble };
        if (polled is not { Gas: { } gas, Price: { } price })
            return;

        var needed = _gasNeeds.At(price, _transactions.Sent, now);
        _status = _status with { Gas = gas, GasNeeded = needed, GasIsLow = gas < needed };
    }

    /// <summary>Only a poll that has caught up asks for the gas price, follows transactions and plans jobs.</summary>
    private void QueueSteps(Polled polled, Block confirmed)
    {
        if (polled.Price is not { } price)
            return;

        var state = new PolledChain(polled.Head, new UnixTime(confirmed.Time), price, _book);
        _polledChain = state;
        foreach (var unmined in polled.Unmined)
            _steps.Enqueue(_ => _transactions.Reprice(unmined, state));
        foreach (var gap in polled.NonceGaps)
            _steps.Enqueue(_ => _transactions.Close(gap, state));
        foreach (var plan in polled.Plans)
            _steps.Enqueue(now => _transactions.CarryOut(plan, state, now));
    }

    private sealed record RunningPoll(long Round, DateTimeOffset Since, bool HasWork);
}
