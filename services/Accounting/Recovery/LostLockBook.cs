using System.Collections.Immutable;

namespace Tallyway.Accounting.Recovery;

/// <summary>
/// Locks from the time that a restore has lost, which other locks must end as. One that we passed on came in by another
/// line, and a part that we settled may have had other parts. Those may be recovered later, or be offered again.
/// </summary>
internal sealed class LostLockBook
{
    private readonly Dictionary<string, ImmutableList<LostLockFound>> _byHash = [];
    private readonly Dictionary<Guid, string> _hashByOpenLeg = [];

    public bool IsEmpty => _byHash.Count == 0;

    /// <summary>Those that have settled or are still open.</summary>
    public IReadOnlyList<LostLockFound> With(string hash) => _byHash.GetValueOrDefault(hash, []);

    /// <summary>Sealed. Null unless one of them has been settled by a secret.</summary>
    public string? SecretOf(string hash) =>
        With(hash).FirstOrDefault(lost => lost is { Secret: not null, Lock.Signer: null })?.Secret;

    /// <summary>Whether we have passed this very lock on already.</summary>
    public bool WasPassedOn(LineId line, Offer outgoing) =>
        With(outgoing.Hash)
            .Any(lost =>
                lost.Line == line && lost.Lock.Amount == outgoing.Amount && lost.Lock.Expiry == outgoing.Expiry
            );

    /// <summary>Whether we have settled another part of its payment. All reach their payee with one expiry.</summary>
    public bool WasSettledInPart(Offer incoming) =>
        With(incoming.Hash).Any(lost => lost.Secret is not null && lost.Lock.Expiry == incoming.Expiry);

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case LostLockFound found:
                _byHash[found.Lock.Hash] = _byHash.GetValueOrDefault(found.Lock.Hash, []).Add(found);
                if (found.Secret is null)
                    _hashByOpenLeg[found.Lock.Id] = found.Lock.Hash;
                break;

            // Each is a group of its own, under the id of its lock.
            case LegsEnded ended when _hashByOpenLeg.Remove(ended.Group, out var hash):
                End(hash, ended);
                break;

            case LostLocksForgotten:
                _byHash.Clear();
                _hashByOpenLeg.Clear();
                break;
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => _byHash.Values.SelectMany(found => found);

    private void End(string hash, LegsEnded ended)
    {
        var open = _byHash[hash].First(found => found.Lock.Id == ended.Group && found.Secret is null);
        var others = _byHash[hash].Remove(open);
        _byHash[hash] = ended.End.IsSettled ? others.Add(open with { Secret = ended.End.Secret }) : others;
    }
}
