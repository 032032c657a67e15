namespace Tallyway.Accounting.Accounts;

/// <summary>What GEO calls things: accounts have network addresses, and each numbers its contractors from 0.</summary>
internal sealed class GeoBook(AccountBook accounts, Func<string, Account?> findAnywhere)
{
    private const int MaxAddresses = 16;
    private const int MaxAwaited = 1_000;
    private const int MaxRemote = 200_000;
    private const int ContractorsPerEvent = 1_000;

    private readonly Dictionary<string, List<string>> _contractors = [];
    private readonly Dictionary<string, List<GeoLineAwaited>> _awaited = [];
    private readonly Dictionary<string, string> _remoteOwners = [];
    private readonly Dictionary<string, List<string>> _remoteAddresses = [];

    public string? RemoteOwnerOf(string address) => _remoteOwners.GetValueOrDefault(address);

    public IReadOnlyList<string>? RemoteAddressesOf(string account) =>
        _remoteAddresses.GetValueOrDefault(account)?.ToList();

    public Decision Learn(IReadOnlyList<GeoName> announced)
    {
        var learnt = announced
            .DistinctBy(entry => entry.Address)
            .Where(entry => !_remoteOwners.ContainsKey(entry.Address))
            .Take(MaxRemote - _remoteOwners.Count)
            .ToList();
        return learnt.Count == 0 ? Decision.None : Decision.Record(new GeoAddressesLearnt(learnt));
    }

    public Decision AddAddresses(AddGeoAddresses add)
    {
        var owners = add.Addresses.Select(accounts.Find).OfType<Account>();
        if (owners.FirstOrDefault(owner => owner.Name != add.Account) is { } other)
        {
            return Decision.Refuse(ProblemCode.AccountExists, $"One of these GEO addresses belongs to '{other.Name}'.");
        }
        var account = accounts[add.Account];
        var added = add.Addresses.Except(account.GeoAddresses ?? []).ToList();
        List<string> all = [.. account.GeoAddresses ?? [], .. added];
        if (all.Count > MaxAddresses)
            return Decision.Refuse(ProblemCode.LimitReached, $"An account has at most {MaxAddresses} GEO addresses.");

        var awaited = _awaited.Values.SelectMany(lines => lines).Where(line => all.Contains(line.Address));
        return Decision
            .Record(added.Count > 0 ? [new GeoAddressesAdded(account.Name, added)] : [])
            .AndReply(new GeoAttached(account with { GeoAddresses = all }, [.. awaited]));
    }

    public Decision Number(NumberContractors number)
    {
        var known = _contractors.GetValueOrDefault(number.Account) ?? [];
        var awaited = _awaited.GetValueOrDefault(number.Account) ?? [];
        var met = number.References.ExceptBy(known.Select(Identity), Identity).ToList();
        var wanted = number.Awaits is { } equivalent
            ? number
                .References.Select(address => new GeoLineAwaited(number.Account, address, equivalent))
                .Except(awaited)
                .ToList()
            : [];
        if (wanted.Count > 0 && awaited.Count >= MaxAwaited)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"An account may ask for at most {MaxAwaited} lines to addresses that nobody has."
            );
        }

        var numbered = met.Chunk(ContractorsPerEvent)
            .Select(references => new GeoContractorsNumbered(number.Account, references));
        var equivalents = awaited.Concat(wanted).ToLookup(line => line.Address, line => line.Equivalent);
        var contractors = known
            .Concat(met)
            .Select(reference => new Contractor(reference, findAnywhere(reference), [.. equivalents[reference]]));
        return Decision.Record([.. numbered, .. wanted]).AndReply(new ContractorList([.. contractors]));
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case GeoContractorsNumbered numbered:
                ListOf(_contractors, numbered.Account).AddRange(numbered.References);
                break;
            case GeoLineAwaited line:
                ListOf(_awaited, line.Account).Add(line);
                break;
            case GeoAddressesLearnt learnt:
                foreach (var (address, account) in learnt.Addresses)
                {
                    _remoteOwners[address] = account;
                    ListOf(_remoteAddresses, account).Add(address);
                }
                break;
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() =>
        [
            .. _contractors.Select(account => new GeoContractorsNumbered(account.Key, [.. account.Value])),
            .. _awaited.Values.SelectMany(lines => lines),
            new GeoAddressesLearnt([.. _remoteOwners.Select(owner => new GeoName(owner.Key, owner.Value))]),
        ];

    private static List<T> ListOf<T>(Dictionary<string, List<T>> lists, string account)
    {
        lists.TryAdd(account, []);
        return lists[account];
    }

    private string Identity(string reference) => findAnywhere(reference)?.Name ?? reference;
}
