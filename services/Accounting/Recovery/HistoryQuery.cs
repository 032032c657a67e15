using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Accounting.Recovery;

/// <summary>Reads one page of a line's history out of the journal, for a peer that has lost it.</summary>
/// <param name="Through">The newest version of the journal that the page covers.</param>
internal sealed record HistoryQuery(Partition Partition, LineId Line, string Hub, AskHistory Question, long Through)
    : Query
{
    /// <summary>A peer chooses when this runs, so one question reads only so much.</summary>
    private const int VersionsPerPage = 20_000;

    /// <summary>Of changes. It keeps a page well within a frame.</summary>
    private const int MaxWeight = 256;

    private static readonly Type[] Kinds = [typeof(StateProposed), typeof(StateAccepted), typeof(StateCountersigned)];

    public long After => Math.Max(0, Through - VersionsPerPage);

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var names = Kinds.Select(kind => Wire.Names[kind]).ToList();
        var events = database.ReadJournalAsync(Partition, After, Through, names, cancel).Where(IsOfTheLine);
        return PageOf(await events.ToListAsync(cancel));
    }

    /// <param name="events">The journal from <see cref="After"/> to <see cref="Through"/>.</param>
    public ToPeer PageOf(IEnumerable<Recorded> events)
    {
        var page = new List<Event>();
        var next = After;
        var weight = 0;
        foreach (var recorded in events.Where(IsOfTheLine).Reverse())
        {
            if (weight >= MaxWeight)
            {
                next = recorded.Version;
                break;
            }
            page.Add(recorded.Event);
            weight += recorded.Event.Weigh();
        }

        var proposals = page.Select(ProposalIn).OfType<StateProposal>().Where(each => each.Number > Question.After);
        var agreed = page.Select(NumberAgreedBy).OfType<long>().Where(number => number > Question.After);

        return new ToPeer(Hub, new HistoryPage(Question, [.. proposals], [.. agreed], next > 0 ? next : null));
    }

    private static StateProposal? ProposalIn(Event happened) =>
        (happened as StateProposed)?.Proposal ?? (happened as StateCountersigned)?.Proposal;

    private static long? NumberAgreedBy(Event happened) =>
        (happened as StateAccepted)?.Number ?? (happened as StateCountersigned)?.Proposal.Number;

    private bool IsOfTheLine(Recorded recorded) =>
        recorded.Event is PeerLineEvent happened && LineId.Of(happened.Account, happened.Peer) == Line;
}
