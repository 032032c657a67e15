using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Transport.Links;

/// <summary>Reads what comes off a link. Lookups end here; the rest goes on the bus, with its secrets sealed.</summary>
internal sealed class Inbox(Identity identity, Calls calls, EvidenceLocker locker)
{
    private const int MaxLookupsAtOnce = 256;
    private static readonly string[] KnownTypes =
    [
        .. typeof(PeerMessage)
            .GetCustomAttributes<JsonDerivedTypeAttribute>()
            .Select(type => (string)type.TypeDiscriminator!),
    ];
    private static readonly TimeSpan LookupPatience = TimeSpan.FromSeconds(5);

    private readonly ConcurrentDictionary<(string Hub, Guid Id), TaskCompletionSource<Found>> _asked = [];
    private int _answering;

    public static PeerMessage WithSecrets(PeerMessage message, Func<string, string> convert) =>
        message is LineSync { Proposal: { } proposal } sync
            ? sync with
            {
                Proposal = proposal with { Changes = proposal.Changes.WithSecrets(convert) },
            }
            : message;

    /// <summary>Null if it is malformed.</summary>
    public static PeerMessage? Read(ReadOnlySpan<byte> json) =>
        PeerMessage.Read<PeerMessage>(json) is var message
        && message is LineSync { Proposal.Changes.Settle: var claims }
        && claims.Any(claim => claim is null)
            ? null
            : message;

    public void Take(string hub, JsonElement json, Link link)
    {
        // A later version of the protocol may have more to say.
        if (
            json.ValueKind == JsonValueKind.Object
            && json.TryGetProperty("type", out var type)
            && type.ValueKind == JsonValueKind.String
            && !KnownTypes.Any(type.ValueEquals)
        )
        {
            return;
        }

        var raw = JsonMarshal.GetRawUtf8Value(json);
        switch (Read(raw))
        {
            case null:
                locker.Keep(
                    new Misconduct(hub, "It sent a malformed message.", [System.Text.Encoding.UTF8.GetString(raw)])
                );
                break;
            case Lookup lookup:
                _ = AnswerAsync(lookup, link);
                break;
            case Found found:
                _asked.GetValueOrDefault((hub, found.Id))?.TrySetResult(found);
                break;
            case var message:
                calls.Tell(Address.Transport, new FromPeer(hub, WithSecrets(message, identity.Keys.Seal)));
                break;
        }
    }

    /// <summary>Null if the peer does not answer.</summary>
    public async Task<Found?> AskAsync(string hub, Link link, string account, AssetTerms asset)
    {
        var lookup = new Lookup(Guid.NewGuid(), account, asset);
        var answer = (_asked[(hub, lookup.Id)] = new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        link.Send(lookup);
        await ((Task)answer).WaitAsync(LookupPatience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _asked.TryRemove((hub, lookup.Id), out _);
        return answer.IsCompleted ? await answer : null;
    }

    private async Task AnswerAsync(Lookup lookup, Link link)
    {
        if (
            Interlocked.Increment(ref _answering) <= MaxLookupsAtOnce
            && Names.IsHub(lookup.Account)
            && await FindAsync(lookup) is { } found
        )
        {
            link.Send(found);
        }
        Interlocked.Decrement(ref _answering);
    }

    private async Task<Found?> FindAsync(Lookup lookup)
    {
        if (
            (await calls.AskAsync(Address.Directory, new Resolve([lookup.Account], Asset: null))).IsRefused(
                out var known,
                out _
            )
        )
        {
            return null;
        }
        if (known.Accounts[0] is not { } account)
            return new Found(lookup.Id, Problem: new(ProblemCode.AccountNotFound, ""));

        var asset = known.Assets.FirstOrDefault(asset => asset.Code == lookup.Asset.Code);
        if (
            asset is null
            && Asset.OfGeoCode(lookup.Asset) is { } create
            && known.Assets.Count(other => other.GeoEquivalent is not null) < Limits.Assets / 2
        )
        {
            asset = (await calls.AskAsync(Address.Directory, create)).IsRefused(out var created, out _)
                ? null
                : created.Asset;
        }
        return asset?.ToTerms() != lookup.Asset ? new Found(lookup.Id, Problem: new(ProblemCode.AssetMismatch, ""))
            : account.Disabled ? new Found(lookup.Id, Problem: new(ProblemCode.AccountDisabled, ""))
            : new Found(lookup.Id, account.Address.ToLowerInvariant());
    }
}
