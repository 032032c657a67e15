using Tallyway.Accounting.Crossings;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// The ledger's eye on the chains. It halts a line whose channel is challenged, has secrets registered before their locks expire,
/// and lets the registry decide the locks that a peer does not end.
/// </summary>
internal sealed class Lookout(Books books, Address self, HubProfile hub, ChannelBookings bookings)
{
    private const string EveryChannel = "all";

    /// <summary>A peer that makes us register more secrets than this gets no new lock taken for an hour. It could otherwise burn our gas money.</summary>
    private const int MaxRegistrations = 16;

    private readonly Dictionary<string, (HashSet<string> Hashes, DateTimeOffset Last)> _registered = [];
    private readonly Queue<Func<DateTimeOffset, Decision>> _steps = [];
    private long _ticks;

    /// <summary>Where a registry decides either lock of a leg, a secret that comes after the expiry may no longer open the one that it came in by.
    /// A virtual channel's locks share one deadline, so there the time to register a voucher has to be kept free before it.</summary>
    public bool IsTooLateToSettle(Leg leg, DateTimeOffset now) =>
        leg.Out!.Expiry - (leg.Out.Signer is null ? 0 : 2 * hub.Margin) < now.ToUnixTimeSeconds()
        && (
            ArbiterOf(leg.Transfers[^1]) != 0
            || (leg.In is not null && ArbiterOf(leg.Transfers[0]) != 0)
            || books.Holds.Outbounds.GetValueOrDefault(leg.Group)?.Attempt.Order.SecondLeg?.IsStrict is true
        );

    public bool IsCostly(string peer) => _registered.GetValueOrDefault(peer).Hashes?.Count > MaxRegistrations;

    public Decision? Continue(DateTimeOffset now) => _steps.TryDequeue(out var step) ? step(now) : null;

    public Decision Ask(DateTimeOffset now)
    {
        if (hub.Chains.Count == 0)
            return Decision.None;
        _registered
            .Where(peer => now - peer.Value.Last > TimeSpan.FromHours(1))
            .ToList()
            .ForEach(peer => _registered.Remove(peer.Key));
        var all = _ticks++ % (1 + (books.Backings.ByChannel.Count / 1_000)) == 0;
        var locked = books
            .Border.Crossings.Values.Where(crossing => !crossing.Agreed.Locks.IsEmpty || !crossing.Outgoing.IsEmpty)
            .ToLookup(crossing => crossing.Agreed.Arbiter);
        var watches = hub.Chains.Select(chain => new Send(
            Address.OfChain(chain),
            new WatchChain(
                self,
                all ? EveryChannel : "",
                all ? [.. books.Backings.ByChannel.Keys] : [],
                [.. locked[chain].SelectMany(LocksOf).Select(held => held.Key()).Distinct()],
                [.. locked[chain].SelectMany(crossing => Registrations(crossing, now))]
            )
        ));

        // No registry will ever decide these, and waiting on would cost the lock that they came in by.
        var overdue = locked[0]
            .SelectMany(crossing => crossing.Outgoing)
            .Select(id => books.Holds.Legs[id])
            .Where(leg => IsTooLateToSettle(leg, now));
        return Decision.Record([
            .. overdue.Select(leg => new LockWithdrawn(leg.Id, new Obstacle(ProblemCode.Expired))),
        ]) with
        {
            Sends = [.. watches],
        };
    }

    /// <summary>The steps run one by one, each on the books that the one before has left.</summary>
    public Decision See(ChainObserved seen)
    {
        foreach (var (id, view) in seen.Sight.Channels)
        {
            _steps.Enqueue(_ => LearnSignature(id, view));
            _steps.Enqueue(now => HaltIfAttacked(id, view, seen.Chain, now));
        }

        var asked = seen.Hashes.ToHashSet();
        foreach (
            var crossing in asked.Count == 0
                ? []
                : books.Border.Crossings.Values.Where(crossing =>
                    crossing.Agreed.Arbiter == seen.Chain && LocksOf(crossing).Any()
                )
        )
        {
            _steps.Enqueue(now => Judge(books.Border.Crossings[crossing.Id], asked, seen.Sight, now));
        }
        if (seen.Tag == EveryChannel)
            _steps.Enqueue(now => Clear(seen, now));
        return Decision.None;
    }

    /// <summary>Those in the signed state, and those that we have signed on top of it.</summary>
    private static IEnumerable<HashLock> LocksOf(Crossing crossing) =>
        crossing
            .Agreed.Locks.Concat(
                crossing
                    .Proposed.SelectMany(proposal => proposal.Changes.Offer)
                    .Select(offer => offer.ToLock(crossing.Side))
            )
            .DistinctBy(held => held.Id);

    private long ArbiterOf(Transfer transfer) =>
        books.Border.Crossings.GetValueOrDefault(transfer.Line)?.Agreed.Arbiter ?? 0;

    /// <summary>A settlement that the peer has not signed a margin before the expiry is made sure of on the chain.</summary>
    private List<Register> Registrations(Crossing crossing, DateTimeOffset now)
    {
        var jobs = (
            from held in crossing.Agreed.Locks
            let secret = crossing.Endings.GetValueOrDefault(held.Id)?.Secret
            where
                secret is not null
                && !crossing.Judged.ContainsKey(held.Id)
                && !crossing.Agreed.IsDust(held.Amount)
                && (
                    held.Expiry - now.ToUnixTimeSeconds() <= (held.Signer is null ? 1 : 2) * hub.Margin
                    || books.Backings.StandingOf(crossing.Id) == ChannelStanding.Halted
                )
            select new Register(held, secret, crossing.Endings[held.Id].Paid)
        ).ToList();
        if (jobs.Count > 0)
        {
            _registered[crossing.Hub] = (
                [
                    .. (_registered.GetValueOrDefault(crossing.Hub).Hashes ?? [])
                        .Union(jobs.Select(job => job.Lock.Hash))
                        .Take(MaxRegistrations + 1),
                ],
                now
            );
        }
        return jobs;
    }

    /// <summary>The peer may take a state of ours to the chain without ever sending us its signature.</summary>
    private Decision LearnSignature(string channel, ChannelView view)
    {
        if (
            !books.Backings.ByChannel.TryGetValue(channel, out var line)
            || books.Border.Crossings.GetValueOrDefault(line) is not { } crossing
            || crossing.Proposed.Find(proposal => proposal.Number == view.Turn) is not { } mine
        )
        {
            return Decision.None;
        }

        var hash = crossing.Agreed.After(crossing.Side, mine.Number, mine.Changes).HashIn(crossing.Header);
        return
            view.State?.Signatures.FirstOrDefault(signature =>
                Signatures.IsBy(crossing.Header.PartyOf(1 - crossing.Side).Address, hash, signature)
            )
                is { } theirs
            ? Decision.Record(new StateAccepted(crossing.Account, crossing.Peer, mine.Number, theirs))
            : Decision.None;
    }

    private Decision HaltIfAttacked(string channel, ChannelView view, long chain, DateTimeOffset now)
    {
        if (view.IsUnchallenged || !books.Backings.ByChannel.TryGetValue(channel, out var line))
            return Decision.None;
        var (header, _, funding, _) = books.Backings.Find(line)!;
        var isAsAgreed =
            funding.IsFinal
            && view.IsClosed
            && view.StateHash == ChannelView.Untouched.StateHash
            && channel == funding.IdsIn(header)[0];
        return isAsAgreed || funding.Channel!.Terms.Chain != chain
            ? Decision.None
            : bookings.Halt(line, funding.Moves, now);
    }

    private Decision Judge(Crossing crossing, HashSet<string> asked, Sight sight, DateTimeOffset now)
    {
        // A lock that we received is judged once we have ended it ourselves, which for a forwarded one is after the next.
        var verdicts =
            from held in LocksOf(crossing)
            where
                asked.Contains(held.Key())
                && !crossing.Judged.ContainsKey(held.Id)
                && (held.From == crossing.Side || crossing.Endings.ContainsKey(held.Id))
            let award = sight.Award(held, unit: 1)
            where award is not null
            let secret = award is { IsZero: true } ? null : hub.Keys.Seal(sight.Secrets[held.Key()].Secret)
            select new LockResolvedOnChain(
                crossing.Account,
                crossing.Peer,
                held,
                secret,
                held.Signer is null || secret is null ? null : award
            );

        // A peer that leaves a decided lock in the state for a whole margin is taken to be gone.
        var isAbandoned = crossing.Judged.Values.Any(judged => judged.Lock.Expiry + hub.Margin < sight.Time);
        return Decision.Record([.. verdicts]) is { Events.Count: > 0 } decided ? decided
            : isAbandoned && crossing.Agreed.Funding is { } funding ? bookings.Halt(crossing.Id, funding.Moves, now)
            : Decision.None;
    }

    private Decision Clear(ChainObserved seen, DateTimeOffset now)
    {
        foreach (
            var line in books.Backings.ByChannel.Values.Where(line =>
                books.Border.Crossings.ContainsKey(line) && books.Backings.IsBlind(line, now)
            )
        )
        {
            books.Border.Touched.Add(line);
        }
        books.Backings.NoteChecked(seen.Chain, seen.Sight.Time);
        return Decision.None;
    }
}
