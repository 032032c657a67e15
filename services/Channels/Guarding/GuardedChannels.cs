namespace Tallyway.Channels.Guarding;

/// <summary>
/// A watchtower: it guards channels for people who are offline. It has none of their keys, and needs none to answer a
/// challenge that uses an old state, or to register the secrets and vouchers that came with a statement.
/// </summary>
/// <param name="margin">How long before a lock's expiry its claim is registered.</param>
internal sealed class GuardedChannels(Address self, TimeSpan margin) : Core
{
    private readonly SortedDictionary<string, Guard> _guards = new(StringComparer.Ordinal);

    /// <summary>Only for the channels that need something done. They are found again after a restart.</summary>
    private readonly Dictionary<string, IReadOnlyList<Job>> _jobs = [];

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            AddGuard add => Add(add.Statement),
            RemoveGuard remove => Remove(remove.Channel),
            ListGuards list => List(list),
            ChainObserved observed => Defend(observed),
            Tick => AskChains(),
            ChainMoved => _jobs.Count > 0 ? AskChains() : Decision.None,
            _ => throw Unexpected(message),
        };

    public override void Apply(Event happened)
    {
        switch (happened)
        {
            case GuardAdded added:
                _guards[added.Channel] = Guard.Of(added.Statement);
                break;
            case GuardRemoved removed:
                _guards.Remove(removed.Channel);
                _jobs.Remove(removed.Channel);
                break;
        }
    }

    private static List<Settlement>? BestClaims(Statement one, Statement other)
    {
        List<Settlement> all = [.. one.Claims ?? [], .. other.Claims ?? []];
        return all.Count == 0 ? null : [.. all.OrderByDescending(claim => claim.Paid).DistinctBy(claim => claim.Lock)];
    }

    private Decision Add(Statement statement)
    {
        var guard = Guard.Of(statement);
        var known = _guards.GetValueOrDefault(guard.Channel);

        // An older state must not replace a newer one, or the guard would let a challenge with that state stand.
        if (known is not null && known.Statement.State.Number > statement.State.Number)
            return Decision.Reply(known.ToEvent());

        // Vouchers rise while the state stays the same.
        if (known?.Statement.State.Number == statement.State.Number)
            guard = guard with { Statement = statement with { Claims = BestClaims(known.Statement, statement) } };

        if (known is null && _guards.Count >= Limits.GuardedChannels)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"A hub guards at most {Limits.GuardedChannels} channels."
            );
        }

        var added = guard.ToEvent();
        return Decision.Record(added).AndReply(added);
    }

    private Decision Remove(string channel) =>
        _guards.TryGetValue(channel, out var guard)
            ? Decision.Record(new GuardRemoved(channel)).AndReply(guard.ToEvent())
            : Decision.Refuse(ProblemCode.NotFound, $"The channel {Rules.Quote(channel)} is not guarded here.");

    private Decision List(ListGuards list)
    {
        var page = _guards.Values.Where(guard => string.CompareOrdinal(guard.Channel, list.After) > 0).Take(list.Limit);
        return Decision.Reply(new GuardList([.. page.Select(guard => guard.ToEvent())]));
    }

    private Decision AskChains() => new() { Sends = [.. _guards.Values.GroupBy(guard => guard.Chain, AskChain)] };

    private Send AskChain(long chain, IEnumerable<Guard> guards)
    {
        var ids = guards.SelectMany(guard => guard.Ids);
        var jobs = guards.SelectMany(guard => _jobs.GetValueOrDefault(guard.Channel) ?? []);
        var watch = new WatchChain(self, Tag: "", [.. ids], Hashes: [], [.. jobs])
        {
            ChannelsToDefend = guards.Count(),
        };
        return new Send(Address.OfChain(chain), watch);
    }

    /// <summary>
    /// Finds the jobs for the channels that the chain shows, and stops guarding those that are over.
    /// </summary>
    private Decision Defend(ChainObserved observed)
    {
        var paidOut = new List<Event>();
        foreach (var guard in _guards.Values.Where(guard => guard.MayNeedJobs(observed)))
        {
            var enforcement = new Enforcement(guard.Statement, observed.Sight, sides: [], sign: null);
            var step = enforcement.Next();
            List<Job> jobs = [.. step.Jobs, .. enforcement.Registrations((observed.Sight.BlockTime + margin).Seconds)];
            if (jobs.Count > 0)
                _jobs[guard.Channel] = jobs;
            else
                _jobs.Remove(guard.Channel);

            if (step.Proceeds is not null)
                paidOut.Add(new GuardRemoved(guard.Channel));
        }

        return Decision.Record(paidOut);
    }

    /// <param name="Ids">The channel's id and, during a withdrawal, its successor's.</param>
    private sealed record Guard(Statement Statement, long Chain, IReadOnlyList<string> Ids)
    {
        public string Channel => Ids[0];

        public static Guard Of(Statement statement) =>
            statement.State.Funding is { Channel: { } channel } funding
                ? new Guard(statement, channel.Terms.Chain, funding.IdsIn(statement.Line))
                : throw new InvalidOperationException("The statement has no channel to guard.");

        public bool MayNeedJobs(ChainObserved observed) =>
            Chain == observed.Chain && (Statement.Claims is not null || Ids.Any(observed.Sight.Channels.ContainsKey));

        public GuardAdded ToEvent() => new(Channel, Statement);
    }
}
