using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// Keeps the books in step with each line's channel. The Channels service decides what a channel does next.
/// </summary>
internal sealed class CollateralFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private readonly ChannelMoves _moves = new(books, hub);
    private readonly ChannelPayouts _payouts = new(books, hub);
    private readonly ChallengeResponse _challenges = new(books, self, hub);
    private readonly LostChannels _lost = new(books, self, hub);
    private readonly LocalDisputes _local = new(books, hub);
    private readonly Statements _statements = new(books, hub);
    private readonly ChainMonitor _monitor = new(books, self, hub);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            GetBacking get => _moves.Get(get),
            MakeMove make => _moves.Make(make, now),
            HaltChannel halt => _challenges.Halt(halt.Line, halt.After, now),
            BookProceeds proceeds => _payouts.Book(proceeds, now),
            GetStatement get => _statements.Get(get),
            ChainObserved observed when ChainMonitor.Asked(observed) => _monitor.Take(observed),
            ChainObserved observed when LostChannels.Asked(observed) => _lost.Take(observed, now),
            ChainInDoubt doubt => _monitor.Doubt(doubt.Chain),
            _ => null,
        };

    /// <summary>Books what the next newly signed state says of its channel. Null when there is none.</summary>
    public Decision? BookNextSignedState(DateTimeOffset now) =>
        books.PeerLines.WithFunding.TryTake(out var id) ? _moves.BookSigned(books.PeerLines[id], now) : null;

    public Decision? ActOnNextObservation(DateTimeOffset now) => _monitor.Continue(now);

    public Decision Tick(DateTimeOffset now) => _local.SignDrainedLine(now).And(_monitor.Ask(now)).And(_lost.Ask());
}
