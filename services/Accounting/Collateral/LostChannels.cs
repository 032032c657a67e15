using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// What a restore has lost of the channels within the hub. No peer can tell of them, so the deposits, withdrawals and
/// openings are read off the chain. Money in a channel that the books do not know could never be taken out.
/// </summary>
internal sealed class LostChannels(Books books, Address self, HubProfile hub)
{
    private const string TagPrefix = "lost ";

    /// <summary>How many moves a line may have made between two channels that are found.</summary>
    private const int MaxLostMoves = 200;

    private const int SearchesPerTick = 10;

    private readonly BackingChanges _changes = new(books, hub);

    public static bool Asked(ChainObserved observed) => observed.Tag.StartsWith(TagPrefix, StringComparison.Ordinal);

    /// <summary>Asks about each line's channel, or about the ids that its next ones would have had.</summary>
    public Decision Ask()
    {
        if (books.PeerLines.RestoredAt is null)
            return Decision.None;

        var decision = Decision.None;
        var due = books.Backings.All.Where(backing => !books.PeerLines.Contains(backing.Id) && IsAtRest(backing));
        foreach (var backing in due)
        {
            if (decision.Sends.Count == SearchesPerTick || books.Backings.Searches.DueFor(backing) is not { } search)
                continue;

            var ids = Candidates(backing, search.Terms).Select(channel => channel.IdIn(backing.Header));
            var question = new WatchChain(self, TagOf(backing), [.. ids], Hashes: [], Jobs: []) { WithDeposits = true };
            decision = decision.AndSend(Address.OfChain(search.Terms.Chain), question);
        }
        return decision;
    }

    public Decision Take(ChainObserved observed, DateTimeOffset now)
    {
        // An answer from before the line's last move is about other ids.
        if (observed.Tag.Split(' ') is not [_, var first, var second, _])
            return Decision.None;
        if (books.Backings.Find(new LineId(first, second)) is not { } backing || TagOf(backing) != observed.Tag)
            return Decision.None;
        if (!IsAtRest(backing) || books.Backings.Searches.DueFor(backing) is not { } search)
            return Decision.None;

        books.Backings.Searches.NoteDone(search);
        var found = Candidates(backing, search.Terms)
            .Select(channel => WithLostDeposits(channel, backing.Header, observed.Sight))
            .FirstOrDefault(channel => !channel.Total().IsZero);
        if (found is null || found == backing.Funding.Channel)
            return Decision.None;

        // A channel that has ended since is then followed or closed as any other.
        books.Backings.Freshness.Forget();
        var funding = backing.Funding.Channel is null
            ? Opened(backing.Funding, found)
            : backing.Funding with
            {
                Channel = found,
            };
        return _changes.Record(backing with { Funding = funding }, now);
    }

    /// <summary>
    /// Null unless the chain shows a withdrawal that the books lack. The line then goes on with the successor.
    /// </summary>
    public Decision? FollowWithdrawal(Backing backing, Sight sight, DateTimeOffset now)
    {
        if (books.PeerLines.Contains(backing.Id) || backing.Funding is not { HasSuccessor: false, Channel: { } booked })
            return null;
        if (
            sight.ViewOf(booked.IdIn(backing.Header)) is not { IsClosed: true, Outcome.Shares: [var toAsker, var rest] }
        )
        {
            return null;
        }
        if (GenerationOf(rest.Destination, backing, booked) is not { } generation)
            return null;

        var old = WithLostDeposits(booked, backing.Header, sight);
        var taken = old.Terms.InAsset(toAsker.Amount);
        if (taken > old.Total() || SideAt(toAsker.Destination, backing.Header) is not { } asker)
            return null;

        var request = new ChannelRequest(Guid.Empty, RequestKind.Withdraw, Expiry: 0, taken, Amount.Zero, Amount.Zero);
        var withdrawing = new Funding(generation, old, new Underway(request, asker, generation, RequestStage.Final));
        var (successor, balance) = withdrawing.Successor(_changes.LineOf(backing).Balance);
        var funding = new Funding(Math.Max(generation, backing.Funding.Moves + 1), successor);
        return _changes.Record(backing with { Funding = funding, Standing = ChannelStanding.Live }, balance, now);
    }

    private static string TagOf(Backing backing) =>
        $"{TagPrefix}{backing.Id.First} {backing.Id.Second} {backing.Funding.Moves}";

    /// <summary>A request that has been accepted is seen through first.</summary>
    private static bool IsAtRest(Backing backing) =>
        backing is { Standing: ChannelStanding.Live, Funding.Underway: null or { Stage: RequestStage.Asked } };

    private static IEnumerable<long> LaterGenerations(Funding funding)
    {
        var first = funding.Underway?.Generation ?? funding.Moves + 1;
        return Enumerable.Range(0, MaxLostMoves).Select(moves => first + moves);
    }

    private static IEnumerable<OpenChannel> Candidates(Backing backing, ChannelTerms terms) =>
        backing.Funding.Channel is { } channel
            ? [channel]
            : LaterGenerations(backing.Funding)
                .Select(generation => new OpenChannel(terms, generation, Amount.Zero, Amount.Zero));

    /// <summary>The channel answers a request to open one, if that is what gave us its terms.</summary>
    private static Funding Opened(Funding before, OpenChannel found)
    {
        var ended = before.Underway is { Request: var asked }
            ? new EndedRequest(asked.Id, asked.Kind, RequestEnd.Done)
            : before.Last;
        return new Funding(Moves: found.Generation + 1, found, Underway: null, ended);
    }

    /// <summary>What a stranger put in counts with the next deposit of a party, as it did when that was made.</summary>
    private static OpenChannel WithLostDeposits(OpenChannel channel, LineHeader line, Sight sight)
    {
        var deposits = sight.Deposits?.GetValueOrDefault(channel.IdIn(line)) ?? [];
        foreach (var deposit in deposits.Where(deposit => deposit.Token == channel.Terms.Token))
        {
            var held = channel.Terms.InAsset(deposit.Held);
            if (
                held > channel.Total()
                && deposit.From is { } from
                && SideAt(Share.DestinationOf(from), line) is { } side
            )
            {
                channel = channel.With(side, channel.Of(side) + held - channel.Total());
            }
        }
        return channel;
    }

    /// <summary>Null unless the destination is one of the line's later channels.</summary>
    private static long? GenerationOf(string destination, Backing backing, OpenChannel old)
    {
        if (SideAt(destination, backing.Header) is not null)
            return null;

        var matching = LaterGenerations(backing.Funding)
            .Where(generation => (old with { Generation = generation }).IdIn(backing.Header) == destination);
        return matching.Cast<long?>().FirstOrDefault();
    }

    private static Side? SideAt(string destination, LineHeader line) =>
        Side
            .Both.Where(side => Share.DestinationOf(line.PartyOf(side).Address) == destination)
            .Cast<Side?>()
            .FirstOrDefault();
}
