namespace Tallyway.Transport.Gossip;

/// <summary>The GEO addresses of this hub's accounts, cut into pages to be announced.</summary>
internal sealed class AddressPages
{
    /// <summary>Every other page has an asset's code for its topic.</summary>
    public const string Topic = "";

    private readonly string _hub;
    private readonly List<GeoName> _addresses = [];
    private readonly WorkList<int> _changedPages = new();

    public AddressPages(string hub)
    {
        _hub = hub;

        // The first page is announced even if it is empty, since that is how distant hubs learn our name and key.
        _changedPages.Add(0);
    }

    public void Add(GeoAddressesAdded added)
    {
        foreach (var address in added.Addresses)
        {
            _changedPages.Add(_addresses.Count / Page.Size);
            _addresses.Add(new GeoName(address, Names.Qualify(added.Account, _hub)));
        }
    }

    public List<Page> TakeChanged(PageStore announced, DateTimeOffset now) =>
        _changedPages.Take(int.MaxValue).ConvertAll(number => PageOf(number, announced, now));

    private Page PageOf(int number, PageStore announced, DateTimeOffset now)
    {
        // The clock keeps the sequence rising across restarts, and the last page keeps it rising if the clock goes
        // back.
        var id = new PageId(_hub, Topic, number);
        var lastSequence = announced.Find(id)?.Sequence ?? 0;
        var sequence = Math.Max(now.ToUnixTimeMilliseconds(), lastSequence + 1);

        var addresses = _addresses.Skip(number * Page.Size).Take(Page.Size);
        return new Page(id, sequence, Decimals: 0, Margin: 0, Lines: [], [.. addresses]);
    }
}
