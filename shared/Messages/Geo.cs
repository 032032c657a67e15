namespace Tallyway.Messages;

/// <summary>An address belongs to one account for good, and can then be used in place of its name.</summary>
[Named("geo.add_addresses")]
public sealed record AddGeoAddresses(string Account, IReadOnlyList<string> Addresses) : Request<GeoAttached>;

/// <param name="Awaited">The lines that others asked for before any account had these addresses.</param>
[Named("geo.attached")]
public sealed record GeoAttached(Account Account, IReadOnlyList<GeoLineAwaited> Awaited) : Message;

/// <summary>
/// Gives the next numbers to those of the contractors that an account has not met, and lists them all.
/// </summary>
/// <param name="References">Names or GEO addresses.</param>
/// <param name="Awaits">An equivalent in which the account wants a line to them once they exist.</param>
[Named("geo.number_contractors")]
public sealed record NumberContractors(string Account, IReadOnlyList<string> References, uint? Awaits = null)
    : Request<ContractorList>
{
    public override int Weigh() => Math.Max(1, References.Count);
}

/// <param name="Account">Null while no account has the address.</param>
public sealed record Contractor(string Reference, Account? Account, IReadOnlyList<uint> Awaited);

/// <summary>A contractor's number is its place in this list.</summary>
[Named("geo.contractors")]
public sealed record ContractorList(IReadOnlyList<Contractor> Contractors) : Message
{
    public override int Weigh() => Math.Max(1, Contractors.Count);
}

[Named("geo.addresses_added")]
public sealed record GeoAddressesAdded(string Account, IReadOnlyList<string> Addresses) : Event;

[Named("geo.contractors_numbered")]
public sealed record GeoContractorsNumbered(string Account, IReadOnlyList<string> References) : Event;

[Named("geo.line_awaited")]
public sealed record GeoLineAwaited(string Account, string Address, uint Equivalent) : Event;
