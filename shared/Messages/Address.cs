namespace Tallyway.Messages;

public enum Service
{
    Gateway,
    Accounting,
    Routing,
    Payments,
    History,
    Transport,
    Channels,
    ChainWatcher,
}

/// <summary>The part of a service's state that has one writer: an asset, a chain, or the whole hub.</summary>
/// <param name="Number">Assets count up from 1, which spreads them evenly over replicas.</param>
public readonly record struct Partition(int Number, string Name)
{
    /// <summary>Asset codes are upper case, so none can have this name.</summary>
    public static Partition HubWide => new(0, "registry");
}

/// <summary>Where a message goes. It also names the journal of the partition that lives there.</summary>
public readonly record struct Address(Service Service, Partition Partition)
{
    public static Address Directory => new(Service.Accounting, Partition.HubWide);

    public static Address Transport => new(Service.Transport, Partition.HubWide);

    /// <summary>Session keys, app sessions, and the orders that span assets.</summary>
    public static Address Wallets => new(Service.Payments, Partition.HubWide);

    public static Address WalletArchive => new(Service.History, Partition.HubWide);

    public static Address OfChain(long id) => new(Service.ChainWatcher, new Partition((int)(id % 1_000_000), $"{id}"));

    /// <summary>The same asset at another service.</summary>
    public Address At(Service service) => new(service, Partition);

    public override string ToString() => $"{Service}/{Partition.Name}";
}
