using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>
/// What one hub says to another. Each can be lost, repeated or late without harm. docs/protocol.md describes them.
/// </summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "type")]
[JsonDerivedType(typeof(LineSync), "line")]
[JsonDerivedType(typeof(Note), "note")]
[JsonDerivedType(typeof(Announcement), "announcement")]
[JsonDerivedType(typeof(Holdings), "holdings")]
[JsonDerivedType(typeof(Lookup), "lookup")]
[JsonDerivedType(typeof(Found), "found")]
[JsonDerivedType(typeof(AppSync), "app")]
[JsonDerivedType(typeof(AskHistory), "ask_history")]
[JsonDerivedType(typeof(HistoryPage), "history")]
public abstract record PeerMessage
{
    public static JsonSerializerOptions Json { get; } =
        new()
        {
            PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            IgnoreReadOnlyProperties = true,
            AllowDuplicateProperties = false,
            AllowOutOfOrderMetadataProperties = true,
            RespectNullableAnnotations = true,
            RespectRequiredConstructorParameters = true,
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
        };

    /// <summary>Null for anything that is not a <typeparamref name="T"/>.</summary>
    public static T? Read<T>(ReadOnlySpan<byte> json)
        where T : class
    {
        try
        {
            return JsonSerializer.Deserialize<T>(json, Json);
        }
        catch (Exception error) when (error is JsonException or NotSupportedException or InvalidOperationException)
        {
            return null;
        }
    }

    public static byte[] Write<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, Json);
}

/// <summary>Changes to the sender's agreed state, with its signature on the state that they lead to.</summary>
public sealed record StateProposal(long Number, Changes Changes, string Signature);

/// <summary>Where the sender stands on a line.</summary>
/// <param name="Agreed">The number of the newest state that it holds with both signatures.</param>
/// <param name="Signature">Its own signature on that state.</param>
/// <param name="Newest">That whole state, for a receiver that has lost it.</param>
/// <param name="Asks">It wants to hear where the receiver stands.</param>
public sealed record LineSync(
    LineHeader Line,
    long Agreed,
    string? Signature = null,
    StateProposal? Proposal = null,
    Statement? Newest = null,
    bool Asks = false
) : PeerMessage
{
    /// <summary>
    /// Since version 2: the locks whose settlement keeps the sender from signing the receiver's proposal.
    /// </summary>
    public IReadOnlyList<Guid>? Refuses { get; init; }
}

/// <summary>All that the sender has of an app channel.</summary>
/// <param name="Away">The seats that have left.</param>
/// <param name="Asks">It wants to hear what the receiver has.</param>
public sealed record AppSync(
    AppTerms Terms,
    IReadOnlyList<Candidate> Recent,
    Support Newest,
    IReadOnlyList<Candidate> Drafts,
    IReadOnlyList<int> Away,
    bool IsClosed,
    bool Asks
) : PeerMessage;

/// <summary>
/// A <see cref="SecretTalk"/> between a payer's and a payee's hub. The hubs between them pass it on and cannot read it.
/// </summary>
/// <param name="At">The place in the route of the hub that it is being sent to.</param>
public sealed record Note(string Asset, IReadOnlyList<string> Route, int At, string Sender, string Box) : PeerMessage;

public enum SecretStep
{
    /// <summary>From the payee: all parts have arrived.</summary>
    Request,
    Reveal,

    /// <summary>From the payer: the secret will never come, so hand the parts back.</summary>
    Refuse,

    /// <summary>From a virtual channel's payer, with its highest voucher if it has one to deliver.</summary>
    Voucher,

    /// <summary>The same, and the payee is to close.</summary>
    Close,

    /// <summary>From its payee, with the highest voucher that it has.</summary>
    Receipt,
}

public sealed record SecretTalk(SecretStep Step, Guid Payment, string Hash, string? Secret = null);

/// <summary>What the payee's hub learns with each part of a payment.</summary>
/// <param name="Total">What all the parts add up to.</param>
/// <param name="Swap">The invoice in another asset that the payee, as a maker, is to pay for it.</param>
public sealed record Part(
    Guid Payment,
    Amount Total,
    IReadOnlyList<string> Path,
    string? Memo = null,
    Guid? Invoice = null,
    Invoice? Swap = null
);

/// <summary>Asks for an account's address, before a line to it is opened.</summary>
public sealed record Lookup(Guid Id, string Account, AssetTerms Asset) : PeerMessage;

public sealed record Found(Guid Id, string? Address = null, Problem? Problem = null) : PeerMessage;
