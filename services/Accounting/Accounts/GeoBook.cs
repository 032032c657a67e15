namespace Tallyway.Accounting.Accounts;

/// <summary>What GEO calls things: accounts have network addresses, and each numbers its contractors from 0.</summary>
internal sealed class GeoBook(Roster roster, Func<string, Account?> findAnywhere)
{
    private const int MaxAddresses = 16;
    private const int MaxAwaited = 1_000;
    private const int MaxRemote = 200_000;

    private readonly Dictionary<string, List<string>> _contractors = [];
    private readonly Dictionary<string, List<GeoLineAwaited>> _awaited = [];
    private readonly Dictionary<string, string> _remoteOwners = [];
    private readonly Dictionary<string, List<string>> _remoteAddresses = [];

    public string? RemoteOwnerOf(string address) => _remoteOwners.GetValueOrDefault(address);

    public IReadOnlyList<string>? RemoteAddressesOf(string account) =>
        _remoteAddresses.GetValueOrDefault(account)?.ToList();

    public Decision Learn(IReadOnlyList<GeoName> announced) =>
        announced
            .DistinctBy(entry => entry.Address)
            .Where(entry => !_remoteOwners.ContainsKey(entry.Address))
            .Take(MaxRemote - _remoteOwners.Count)
            .ToList()
            is { Count: > 0 } learnt
            ? Decision.Record(new GeoAddressesLearnt(learnt))
            : Decision.None;

    public Decision AddAddresses(AddGeoAddresses add)
    {
        if (
            add.Addresses.Select(roster.Find).FirstOrDefault(owner => owner is not null && owner.Name != add.Account) is
            { } other
        )
        {
            return Decision.Refuse(ProblemCode.AccountExists, $"One of these GEO addresses belongs to '{other.Name}'.");
        }
        var account = roster.Find(add.Account)!;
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
        var (known, awaited) = (
            _contractors.GetValueOrDefault(number.Account) ?? [],
            _awaited.GetValueOrDefault(number.Account) ?? []
        );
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

        var equivalents = awaited.Concat(wanted).ToLookup(line => line.Address, line => line.Equivalent);
        return Decision
            .Record([
                .. met.Chunk(1_000).Select(references => new GeoContractorsNumbered(number.Account, references)),
                .. wanted,
            ])
            .AndReply(
                new ContractorList([
                    .. known
                        .Concat(met)
                        .Select(reference => new Contractor(
                            reference,
                            findAnywhere(reference),
                            [.. equivalents[reference]]
                        )),
                ])
            );
    }

    public void Apply(Event happened)
    {
        if (happened is GeoContractorsNumbered numbered)
            ListOf(_contractors, numbered.Account).AddRange(numbered.References);
        else if (happened is GeoLineAwaited line)
            ListOf(_awaited, line.Account).Add(line);
        foreach (var (address, account) in (happened as GeoAddressesLearnt)?.Addresses ?? [])
            ListOf(_remoteAddresses, _remoteOwners[address] = account).Add(address);
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() =>
        [
            .. _contractors.Select(account => new GeoContractorsNumbered(account.Key, [.. account.Value])),
            .. _awaited.Values.SelectMany(lines => lines),
            new GeoAddressesLearnt([.. _remoteOwners.Select(owner => new GeoName(owner.Key, owner.Value))]),
        ];

    private static List<T> ListOf<T>(Dictionary<string, List<T>> lists, string account) =>
        lists.GetValueOrDefault(account) ?? (lists[account] = []);

    private string Identity(string reference) => findAnywhere(reference)?.Name ?? reference;
}
