using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>Reads a page of a journal beside its partition.</summary>
/// <param name="Only">The names of the events wanted, or null for all.</param>
/// <param name="Version">How far the journal had got when it was asked.</param>
internal sealed record JournalPage(Address Journal, long After, IReadOnlyList<string>? Only, long Version) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var (events, reached) = await database.ReadPageAsync(Journal.Partition, After, Version, Only, cancel);
        return new Feed(Journal, After, reached, events, Behind: Version - reached);
    }
}
