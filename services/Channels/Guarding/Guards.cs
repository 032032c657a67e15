namespace Tallyway.Channels.Guarding;

/// <summary>Watches channels for people who are offline. It has none of their keys, and needs none to clear away an old state.</summary>
internal sealed class Guards(Address self) : Core
{
    private readonly SortedDictionary<string, GuardAdded> _guarded = new(StringComparer.Ordinal);
    private readonly Dictionary<string, IReadOnlyList<Job>> _jobs = [];
    private readonly Dictionary<string, IReadOnlyList<string>> _ids = [];

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            AddGuard add => Add(add.Statement),
            RemoveGuard remove => _guarded.TryGetValue(remove.Channel, out var guard)
                ? Decision.Record(new GuardRemoved(remove.Channel)).AndReply(guard)
                : Decision.Refuse(
                    ProblemCode.NotFound,
                    $"The channel {Rules.Quote(remove.Channel)} is not guarded here."
                ),
            ListGuards list => Decision.Reply(
                new GuardList([
                    .. _guarded
                        .Values.Where(guard => string.CompareOrdinal(guard.Channel, list.After) > 0)
                        .Take(list.Limit),
                ])
            ),
            ChainObserved seen => See(seen),
            Tick => Ask(),
            ChainMoved => _jobs.Count > 0 ? Ask() : Decision.None,
            _ => throw Unexpected(message),
        };

    public override void Apply(Event happened)
    {
        if (happened is GuardAdded added)
        {
            (_guarded[added.Channel], _ids[added.Channel]) = (
                added,
                added.Statement.State.Funding!.IdsIn(added.Statement.Line)
            );
        }
        else if (happened is GuardRemoved { Channel: var channel })
        {
            _ = _guarded.Remove(channel) & _ids.Remove(channel) & _jobs.Remove(channel);
        }
    }

    private static long ChainOf(GuardAdded guard) => guard.Statement.State.Funding!.Channel!.Terms.Chain;

    private Decision Add(Statement statement)
    {
        var added = new GuardAdded(statement.State.Funding!.IdsIn(statement.Line)[0], statement);
        if (
            _guarded.TryGetValue(added.Channel, out var known)
            && known.Statement.State.Number >= statement.State.Number
        )
        {
            return Decision.Reply(known);
        }
        return known is null && _guarded.Count >= Limits.GuardedChannels
            ? Decision.Refuse(ProblemCode.LimitReached, $"A hub guards at most {Limits.GuardedChannels} channels.")
            : Decision.Record(added).AndReply(added);
    }

    private Decision Ask() =>
        new()
        {
            Sends =
            [
                .. _guarded.Values.GroupBy(
                    ChainOf,
                    guard => guard.Channel,
                    (chain, channels) =>
                        new Send(
                            Address.OfChain(chain),
                            new WatchChain(
                                self,
                                "",
                                [.. channels.SelectMany(channel => _ids[channel])],
                                [],
                                [.. channels.SelectMany(channel => _jobs.GetValueOrDefault(channel) ?? [])]
                            )
                        )
                ),
            ],
        };

    private Decision See(ChainObserved seen)
    {
        var over = new List<Event>();
        foreach (
            var guard in _guarded.Values.Where(guard =>
                _ids[guard.Channel].Any(seen.Sight.Channels.ContainsKey) && ChainOf(guard) == seen.Chain
            )
        )
        {
            var step = new Enforcement(guard.Statement, seen.Sight, sides: [], sign: null).Next();
            _jobs[guard.Channel] = step.Jobs;
            if (step.Jobs.Count == 0)
                _jobs.Remove(guard.Channel);
            if (step.Proceeds is not null)
                over.Add(new GuardRemoved(guard.Channel));
        }

        return Decision.Record(over);
    }
}
