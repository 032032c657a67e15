using Tallyway.Accounting.Ledgers;
using Tallyway.ServiceDefaults.Shell;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Accounting.Accounts;

/// <summary>
/// Finds in the journals which seed and name the hub has had. It is asked at the first start, at the first after the
/// first release (which noted neither), and when the name has changed.
/// </summary>
internal sealed class StoredIdentity(Database database, HubProfile hub)
{
    /// <param name="lastName">The name that the hub last ran under, if that was noted.</param>
    public async Task<HubEvidence> RecallAsync(string? lastName, CancellationToken cancel)
    {
        var versions = await database.JournalVersionsAsync(cancel);
        var directory = Partition.HubWide.Name;
        var directoryVersion = versions.GetValueOrDefault(directory);

        // The first release ran with any seed, so one account of each event is tried, and one that fits is enough.
        var accounts = await Read<AccountsCreated>(directory, directoryVersion, cancel)
            .SelectMany(created => created.Accounts.Where(account => !account.IsWallet).Take(1))
            .ToListAsync(cancel);

        var hasPeers = await Read<HubPinned>(directory, directoryVersion, cancel).AnyAsync(cancel);
        var fixedName = hasPeers ? lastName ?? await NameInLinesAsync(versions, cancel) : null;
        return new HubEvidence(hub.Keys.PublicKey, fixedName, accounts);
    }

    /// <summary>Null if the hub has no line to another.</summary>
    private async Task<string?> NameInLinesAsync(Dictionary<string, long> versions, CancellationToken cancel)
    {
        foreach (var (journal, version) in versions)
        {
            if (await Read<PeerLineOpened>(journal, version, cancel).FirstOrDefaultAsync(cancel) is not { } opened)
                continue;

            var header = opened.Opening.Header;
            var own = header.First.Name == opened.Peer ? header.Second : header.First;
            return Names.HubOf(own.Name);
        }
        return null;
    }

    private IAsyncEnumerable<T> Read<T>(string journal, long version, CancellationToken cancel)
        where T : Event =>
        database
            .ReadJournalAsync(new Partition(0, journal), after: 0, version, only: [Wire.Names[typeof(T)]], cancel)
            .Select(recorded => (T)recorded.Event);
}
