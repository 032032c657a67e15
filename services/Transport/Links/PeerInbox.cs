using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Transport.Links;

/// <summary>
/// Reads what comes off a link. Lookups are handled in this process. All else goes on the bus, with its secrets sealed.
/// </summary>
internal sealed class PeerInbox(Identity identity, Calls calls, AccountLookups lookups, EvidenceStore evidence)
{
    private static readonly string[] KnownTypes =
    [
        .. typeof(PeerMessage)
            .GetCustomAttributes<JsonDerivedTypeAttribute>()
            .Select(type => type.TypeDiscriminator)
            .OfType<string>(),
    ];

    /// <summary>
    /// The message with the secrets of its locks converted: sealed for the bus, or unsealed for the link.
    /// </summary>
    public static PeerMessage WithSecrets(PeerMessage message, Func<string, string> convert) =>
        message switch
        {
            LineSync { Proposal: { } proposal } sync => sync with { Proposal = WithSecrets(proposal, convert) },
            HistoryPage page => page with
            {
                Proposals = [.. page.Proposals.Select(proposal => WithSecrets(proposal, convert))],
            },
            _ => message,
        };

    /// <summary>Null if it is malformed.</summary>
    public static PeerMessage? Read(ReadOnlySpan<byte> json)
    {
        var message = PeerMessage.Read<PeerMessage>(json);

        // The JSON reader lets a null into a list, and sealing the secrets would fail on it.
        var hasNull = message switch
        {
            LineSync { Proposal: { } proposal } => HasNull(proposal),
            HistoryPage page => page.Proposals.Any(HasNull),
            _ => false,
        };
        return hasNull ? null : message;
    }

    public void Receive(string hub, JsonElement json, Link link)
    {
        // A later version of the protocol may have more kinds of message. They are not misconduct.
        if (HasUnknownType(json))
            return;

        var raw = JsonMarshal.GetRawUtf8Value(json);
        var message = Read(raw);
        switch (message)
        {
            case null:
                evidence.Keep(new Misconduct(hub, "It sent a malformed message.", [Encoding.UTF8.GetString(raw)]));
                break;
            case Lookup lookup:
                _ = lookups.AnswerAsync(lookup, link);
                break;
            case Found found:
                lookups.TakeAnswer(hub, found);
                break;
            default:
                calls.Tell(Address.Transport, new FromPeer(hub, WithSecrets(message, identity.Keys.Seal)));
                break;
        }
    }

    private static StateProposal WithSecrets(StateProposal proposal, Func<string, string> convert) =>
        proposal with
        {
            Changes = proposal.Changes.WithSecrets(convert),
        };

    private static bool HasNull(StateProposal? proposal) =>
        proposal is null || proposal.Changes.Settle.Any(claim => claim is null);

    private static bool HasUnknownType(JsonElement json)
    {
        if (json.ValueKind != JsonValueKind.Object || !json.TryGetProperty("type", out var type))
            return false;
        return type.ValueKind == JsonValueKind.String && !KnownTypes.Any(type.ValueEquals);
    }
}
