using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// The writing end of feeds. A follower that has caught up gets each new event as it is committed; one that is behind pulls a page
/// at a time. The journal is the outbox and the follower's position its checkpoint, so nothing here needs to survive a restart.
/// </summary>
internal sealed class Followers(Address self)
{
    private const int FeedWeight = 500;

    private readonly Dictionary<Address, Follow> _caughtUp = [];

    public bool PushesTo(Address follower) => _caughtUp.ContainsKey(follower);

    /// <summary>Feeds of newly committed events, for every follower that has caught up.</summary>
    public IEnumerable<Outgoing> Push(IReadOnlyList<Recorded> events) =>
        events.Count == 0
            ? []
            : _caughtUp
                .Values.SelectMany(follow =>
                    Feeds(follow, events, events[0].Version - 1, events[^1].Version, behind: 0)
                )
                .Select(feed => feed with { CanWait = true });

    /// <summary>The answer to a request: a page of the journal that reaches some version, which may be the last.</summary>
    public IEnumerable<Outgoing> Replay(Follow follow, IReadOnlyList<Recorded> page, long reached, long behind)
    {
        if (behind > 0)
            _caughtUp.Remove(follow.Follower);
        else
            _caughtUp[follow.Follower] = follow;
        return Feeds(follow, page, follow.After, reached, behind);
    }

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
        foreach (
            var recorded in events.Where(recorded =>
                follow.Only?.Contains(Wire.Names[recorded.Event.GetType()]) ?? true
            )
        )
        {
            if (weight >= FeedWeight)
            {
                yield return Outgoing.To(follow.Follower, new Feed(self, after, part[^1].Version, part));
                (after, part, weight) = (part[^1].Version, [], 0);
            }
            part.Add(recorded);
            weight += recorded.Event.Weigh();
        }
        yield return Outgoing.To(follow.Follower, new Feed(self, after, through, part, behind));
    }
}
