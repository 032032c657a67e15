namespace Tallyway.Client;

/// <param name="Url">The other hub's <c>peerUrl</c>: <c>wss://</c>, or <c>ws://</c> on loopback.</param>
/// <param name="Key">
/// The key that it must prove. Without one, the first key that answers at the address is pinned.
/// </param>
public sealed record NewPeer(string Url, string? Key = null);

/// <param name="Name">Null until the hub has answered.</param>
/// <param name="Trouble">Why it is not connected.</param>
public sealed record Peer(string Url, string? Name, string? Key, bool Connected, string? Trouble);

/// <summary>Something that a peer did against the protocol.</summary>
/// <param name="Exhibits">
/// What it sent, and the signed states that show the fault. Lock secrets in them are encrypted.
/// </param>
public sealed record Evidence(long Id, DateTimeOffset Time, string Reason, IReadOnlyList<string> Exhibits);

/// <summary>A lock that waits for a peer.</summary>
/// <param name="PaymentId">If the payer is on this hub.</param>
public sealed record OpenLock(
    Guid Id,
    string From,
    string To,
    Amount Amount,
    DateTimeOffset ExpiresAt,
    Guid? PaymentId
);

/// <summary>A line that signs nothing until the operator has accepted what its peer holds.</summary>
/// <param name="State">The number of the newest signed state in this hub's books.</param>
/// <param name="PeerState">The number of the peer's. Null until it has answered.</param>
public sealed record FrozenLine(
    string Account,
    string Peer,
    string Asset,
    long State,
    Balance Balance,
    long? PeerState,
    Balance? PeerBalance
)
{
    /// <summary>The peer has not shown which payments were made in the lost time. They may be made twice.</summary>
    public bool LacksHistory { get; init; }
}

/// <param name="Unanswered">
/// Also accept the lines whose peer has not answered, with the newest state that is known.
/// </param>
public sealed record RecoveryAcceptance(bool Unanswered = false);

/// <param name="Target">An account's name, or <c>name@hub</c>.</param>
public sealed record NewContact(string Target);

/// <summary>Write <c>contact:ALIAS</c> wherever a payee or a peer is asked for.</summary>
public sealed record Contact(string Alias, string Target);

/// <param name="Keystore">The content of an Ethereum keystore file (version 3).</param>
public sealed record KeystoreImport(string Name, string Keystore, string Password);

public sealed record KeystoreExport(string Password);

/// <param name="Keystore">The content of an Ethereum keystore file.</param>
public sealed record ExportedKey(string Address, string Keystore);
