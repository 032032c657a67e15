namespace Tallyway.Accounting.Ledgers;

/// <summary>What a ledger knows of its own hub.</summary>
/// <param name="LockTime">How long a payment's last lock lasts, and how long a payment waits for a link.</param>
/// <param name="Margin">What we need between the expiry of a lock that we get and of the one that we pass on.</param>
/// <param name="Restored">A label that the operator sets after restoring a backup.</param>
internal sealed record HubProfile(
    string Name,
    HubKeys Keys,
    TimeSpan LockTime,
    TimeSpan Margin,
    string? Restored = null
)
{
    public const int DefaultPeerGas = 5_000_000;

    /// <summary>The chains that it watches. It offers the first to decide the locks of lines with no channel.</summary>
    public IReadOnlyList<long> Chains { get; init; } = [];

    /// <summary>What enforcing one peer hub's locks in one asset may cost, in each direction.</summary>
    public long PeerGas { get; init; } = DefaultPeerGas;

    /// <summary>What a peer gets to sign something before we turn to the chain. It is at most the margin.</summary>
    public TimeSpan SigningTime { get; init; } = Margin;

    public int MaxWallets { get; init; } = 100_000;

    public DateTimeOffset DeadlineOf(Order order) => order.Since + LockTime;

    /// <summary>An account's name as other hubs write it.</summary>
    public string Qualify(string account) => Names.Qualify(account, Name);

    public Obstacle ObstacleOn(Transfer hop, string code) => new(code, Qualify(hop.From), Qualify(hop.To));

    /// <summary>
    /// Sends a note that only the hub with the key can read, along a route that starts with this hub.
    /// </summary>
    public Decision SendNote(Address ledger, IReadOnlyList<string> route, string hubKey, SecretTalk talk)
    {
        var asset = ledger.Partition.Name;
        var next = Math.Min(1, route.Count - 1);
        var note = new Note(asset, route, next, Keys.PublicKey, Keys.Box(hubKey, asset, talk));
        return Decision.None.AndSend(Address.Transport, new ToPeer(route[next], note));
    }
}
