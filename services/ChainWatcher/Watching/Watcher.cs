namespace Tallyway.ChainWatcher.Watching;

/// <summary>One chain. It keeps one poll going, stores what that finds at the set depth, and answers whoever watches.</summary>
internal sealed class Watcher(ChainProfile chain) : Core
{
    /// <summary>Empty blocks are stored only this often. After a restart the rest are read again.</summary>
    private const int BlocksBetweenCheckpoints = 500;

    /// <summary>About what five disputes take.</summary>
    private const long GasToKeep = 2_000_000;

    private static readonly TimeSpan LostAfter = TimeSpan.FromMinutes(2);

    private readonly Errands _errands = new(chain);
    private readonly Queue<Func<DateTimeOffset, Decision>> _steps = [];
    private readonly HashSet<Address> _waiting = [];
    private ChainBook _book = new();
    private Block? _stored;
    private Block? _reached;
    private ChainStatus _status = new(
        chain.Id,
        0,
        0,
        chain.AddressOf(null),
        0,
        GasIsLow: false,
        [],
        "It has not been read yet."
    );
    private (long Round, DateTimeOffset Since)? _polling;
    private long _head;
    private bool _isCaughtUp;
    private bool _hasNews;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            WatchChain watch => Answer(watch, now),
            Polled round => round.Round == _polling?.Round ? Take(round) : Decision.None,
            GetChain => Decision.Reply(_status with { Sent = _errands.Sent }),
            CheckToken check => new TokenCheck(chain.Node, check),
            Evaluate evaluate => new Evaluation(chain, evaluate),
            Evaluated evaluated => Decision.None.AndSend(evaluated.From, evaluated),
            CheckDeposits check => _isCaughtUp
                ? new HoldingsCheck(
                    chain.Node,
                    _reached!.Number,
                    [.. check.Items.Where(claim => !_book.ViewOf(claim.Channel).IsClosed)]
                )
                : Decision.Refuse(
                    ProblemCode.Unavailable,
                    $"The chain {chain.Id} is not read up to date: {_status.Trouble}"
                ),
            Tick => new Decision { Effects = [_status] },
            _ => throw Unexpected(message),
        };

    /// <summary>A poll starts after the commit, so every transaction that it broadcasts is stored.</summary>
    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        if (_steps.TryDequeue(out var step))
            return step(now);
        if (!batchIsOver || now - _polling?.Since < LostAfter)
            return null;
        var jobs = _errands.ToPlan(now);
        var poll = new Poll(
            chain,
            now.UtcTicks,
            _reached,
            _head,
            _errands.Sent,
            jobs,
            _hasNews || (_isCaughtUp && _errands.HasUnplanned)
        );
        (_polling, _hasNews) = ((poll.Round, now), false);
        return poll;
    }

    public override void Apply(Event happened)
    {
        if (happened is BlocksConfirmed confirmed)
        {
            _stored = _reached = confirmed.Reached;
            foreach (var fact in confirmed.Facts)
                _book.Apply(fact);
        }

        if (happened is ChainRewound)
            (_book, _stored, _reached, _isCaughtUp, _head) = (new ChainBook(), null, null, false, 0);
        _hasNews |= happened is TransactionSigned;
        _errands.Apply(happened);
    }

    private Decision Answer(WatchChain watch, DateTimeOffset now)
    {
        var jobs = watch.Jobs.DistinctBy(job => job.Name).ToDictionary(job => job.Name, job => _errands.Want(job, now));
        if (watch.From.Service == Service.Channels)
            _waiting.Add(watch.From);
        if (!_isCaughtUp)
            return Decision.None;
        var sight = _book.Show(_reached!.Time, watch.Channels, watch.Hashes, jobs) with
        {
            Holdings = watch.Token is { } token ? _book.HoldingsOf(watch.Channels, token) : null,
        };
        return Decision.None.AndSend(watch.From, new ChainObserved(chain.Id, watch.Tag, watch.Hashes, sight));
    }

    private Decision Take(Polled round)
    {
        _polling = null;
        if (round.WasReorganised)
        {
            _status = _status with
            {
                Trouble =
                    $"The chain was reorganised below the depth of {chain.Depth}, and is read anew. Check the deposits since block {_reached!.Number}.",
            };
            return Decision.Record(new ChainRewound(_reached)) with { Effects = [_status] };
        }

        if (round.Reached is not { } reached)
        {
            // After an error the node may be another one, and is checked again.
            (_head, _status) = round.Trouble is null ? (_head, _status) : (0, _status with { Trouble = round.Trouble });
            _isCaughtUp &= round.Trouble is null;
            return Decision.None;
        }

        (_head, _reached, _isCaughtUp, _hasNews) = (
            round.Head,
            reached,
            round.IsCaughtUp,
            _hasNews || !round.IsCaughtUp
        );
        _status = _status with
        {
            Block = reached.Number,
            Time = reached.Time,
            Trouble = round.IsCaughtUp ? round.Trouble : "Its logs are being read.",
        };
        if (round is { Gas: { } gas, Price: { } price })
            _status = _status with { Gas = gas, GasIsLow = gas.BaseUnits < GasToKeep * price.Max.BaseUnits };

        // Each step sees the events of those before it, so no two take one nonce.
        foreach (var job in round.Unmined)
            _steps.Enqueue(_ => _errands.Raise(job, round));
        foreach (var plan in round.Plans)
            _steps.Enqueue(now => _errands.Follow(plan, round, _book, now));
        var nudges = _waiting.Select(waiter => new Send(waiter, new ChainMoved())).ToList();
        _waiting.Clear();
        var isWorthStoring =
            round.Facts.Count + round.Ended.Count > 0
            || reached.Number >= (_stored?.Number + BlocksBetweenCheckpoints ?? 0);
        return Decision.Record(isWorthStoring ? [new BlocksConfirmed(reached, round.Facts), .. round.Ended] : []) with
        {
            Sends = nudges,
        };
    }
}
