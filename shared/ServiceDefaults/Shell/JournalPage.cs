using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>Reads the journal beside the partition, as far as it had got when it was asked.</summary>
internal sealed record JournalPage(Address Journal, ReadJournal Asked, long Version) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var (events, reached) = await database.ReadPageAsync(
            Journal.Partition,
            Asked.After!.Value,
            Version,
            Asked.Only,
            cancel
        );
        return new Feed(Journal, Asked.After.Value, reached, events, Behind: Version - reached);
    }
}
