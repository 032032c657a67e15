namespace Tallyway.Accounting.Ledgers;

/// <summary>What a ledger knows of its own hub.</summary>
/// <param name="LockSeconds">How long a payment's last lock lasts, and how long a payment waits for a link.</param>
/// <param name="Margin">The seconds that we need between the expiry of a lock that we get and of the one that we pass on.</param>
/// <param name="Restored">A label that the operator sets after restoring a backup.</param>
internal sealed record HubProfile(string Name, HubKeys Keys, int LockSeconds, int Margin, string? Restored = null)
{
    /// <summary>The chains that it watches. It offers the first as the arbiter of lines without a channel.</summary>
    public IReadOnlyList<long> Chains { get; init; } = [];

    public int MaxWallets { get; init; } = 100_000;

    public DateTimeOffset DeadlineOf(Order order) => order.Since.AddSeconds(LockSeconds);

    public Obstacle ObstacleOn(Transfer transfer, string code) =>
        new(code, Names.Qualify(transfer.From, Name), Names.Qualify(transfer.To, Name));

    /// <summary>Sends a note along a route of hubs that starts with this one.</summary>
    public Decision Tell(Address ledger, IReadOnlyList<string> route, string hubKey, SecretTalk talk)
    {
        var (asset, at) = (ledger.Partition.Name, Math.Min(1, route.Count - 1));
        return Decision.None.AndSend(
            Address.Transport,
            new ToPeer(route[at], new Note(asset, route, at, Keys.PublicKey, Keys.Box(hubKey, asset, talk)))
        );
    }
}
