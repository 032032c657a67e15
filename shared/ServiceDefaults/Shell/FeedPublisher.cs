using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// Sends a partition's events to its followers. One that has caught up gets each new event as it is committed, and one
/// that is behind asks for a page at a time. Nothing here needs to survive a restart, since the events are in the
/// journal and each follower knows its own position.
/// </summary>
internal sealed class FeedPublisher(Address self)
{
    private const int FeedWeight = 500;

    private readonly Dictionary<Address, Follow> _caughtUp = [];

    public bool PushesTo(Address follower) => _caughtUp.ContainsKey(follower);

    /// <summary>Feeds of newly committed events, for every follower that has caught up.</summary>
    public IEnumerable<Outgoing> Push(IReadOnlyList<Recorded> events)
    {
        if (events.Count == 0)
            return [];

        return _caughtUp
            .Values.SelectMany(follow =>
                Feeds(follow, events, after: events[0].Version - 1, through: events[^1].Version, behind: 0)
            )
            .Select(feed => feed with { CanWait = true });
    }

    /// <summary>Answers a follower's request with a page of the journal.</summary>
    /// <param name="reached">The version up to which the page goes.</param>
    /// <param name="behind">How many events the journal has beyond that.</param>
    public IEnumerable<Outgoing> Replay(Follow follow, IReadOnlyList<Recorded> page, long reached, long behind)
    {
        if (behind > 0)
            _caughtUp.Remove(follow.Follower);
        else
            _caughtUp[follow.Follower] = follow;
        return Feeds(follow, page, follow.After, reached, behind);
    }

    private static bool Wants(Follow follow, Event happened) =>
        follow.Only is null || follow.Only.Contains(Wire.Names[happened.GetType()]);

    /// <summary>
    /// Each feed begins where the last ended, so that the follower can tell a lost one from unwanted events.
    /// </summary>
    private IEnumerable<Outgoing> Feeds(
        Follow follow,
        IReadOnlyList<Recorded> events,
        long after,
        long through,
        long behind
    )
    {
        var part = new List<Recorded>();
        var weight = 0;
        foreach (var recorded in events)
        {
            if (!Wants(follow, recorded.Event))
                continue;

            if (weight >= FeedWeight)
            {
                yield return Outgoing.To(follow.Follower, new Feed(self, after, part[^1].Version, part));
                after = part[^1].Version;
                part = [];
                weight = 0;
            }

            part.Add(recorded);
            weight += recorded.Event.Weigh();
        }

        yield return Outgoing.To(follow.Follower, new Feed(self, after, through, part, behind));
    }
}
