using System.Collections.Concurrent;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Transport.Links;

/// <summary>
/// Before a line is opened, a hub asks its peer for the counterparty's address and whether the two agree on the asset.
/// This is both ends of that question.
/// </summary>
internal sealed class AccountLookups(Calls calls)
{
    private const int MaxAnswersAtOnce = 256;

    private static readonly TimeSpan AnswerTimeout = TimeSpan.FromSeconds(5);

    /// <summary>
    /// The hub is part of the key, so that one peer cannot answer a question that was put to another.
    /// </summary>
    private readonly ConcurrentDictionary<(string Hub, Guid Id), TaskCompletionSource<Found>> _asked = [];

    private int _answering;

    /// <summary>Null if the peer hub does not answer.</summary>
    public async Task<Found?> AskAsync(string hub, Link link, string account, AssetTerms asset)
    {
        var lookup = new Lookup(Guid.NewGuid(), account, asset);
        var answer = new TaskCompletionSource<Found>(TaskCreationOptions.RunContinuationsAsynchronously);
        _asked[(hub, lookup.Id)] = answer;
        link.Send(lookup);

        Task answeredInTime = answer.Task.WaitAsync(AnswerTimeout);
        await answeredInTime.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _asked.TryRemove((hub, lookup.Id), out _);
        return answer.Task.IsCompleted ? await answer.Task : null;
    }

    public void TakeAnswer(string hub, Found found) => _asked.GetValueOrDefault((hub, found.Id))?.TrySetResult(found);

    /// <summary>A question that is malformed, or one too many, gets no answer.</summary>
    public async Task AnswerAsync(Lookup lookup, Link link)
    {
        var hasRoom = Interlocked.Increment(ref _answering) <= MaxAnswersAtOnce;

        // An account's name has the same form as a hub's.
        var found = hasRoom && Names.IsHub(lookup.Account) ? await FindAsync(lookup) : null;
        if (found is not null)
            link.Send(found);
        Interlocked.Decrement(ref _answering);
    }

    /// <summary>Only the code is sent, since the asking hub uses its own words.</summary>
    private static Found Refusal(Lookup lookup, string code) => new(lookup.Id, Problem: new Problem(code, Detail: ""));

    private async Task<Found?> FindAsync(Lookup lookup)
    {
        var resolved = await calls.AskAsync(Address.Directory, new Resolve([lookup.Account], Asset: null));
        if (resolved.IsRefused(out var known, out _))
            return null;
        if (known.Accounts[0] is not { } account)
            return Refusal(lookup, ProblemCode.AccountNotFound);

        // With other decimals, the two hubs would sign the same numbers and mean different amounts.
        var asset = known.Assets.FirstOrDefault(asset => asset.Code == lookup.Asset.Code)
            ?? await CreateGeoAssetAsync(lookup.Asset, known.Assets);
        if (asset?.ToTerms() != lookup.Asset)
            return Refusal(lookup, ProblemCode.AssetMismatch);
        if (account.Disabled)
            return Refusal(lookup, ProblemCode.AccountDisabled);

        return new Found(lookup.Id, account.Address.ToLowerInvariant());
    }

    /// <summary>A GEO equivalent exists as soon as someone uses it. Null for any other asset.</summary>
    private async Task<Asset?> CreateGeoAssetAsync(AssetTerms terms, IEnumerable<Asset> existing)
    {
        if (Asset.OfGeoCode(terms) is not { } create)
            return null;

        // Peer hubs must not be able to use up all the assets that this hub can have.
        if (existing.Count(asset => asset.GeoEquivalent is not null) >= Limits.Assets / 2)
            return null;

        var result = await calls.AskAsync(Address.Directory, create);
        return result.IsRefused(out var created, out _) ? null : created.Asset;
    }
}
