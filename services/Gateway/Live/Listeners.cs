using System.Collections.Concurrent;
using System.Collections.Immutable;

namespace Tallyway.Gateway.Live;

/// <summary>Who on this replica listens to each account.</summary>
internal sealed class Listeners<T>
{
    private readonly ConcurrentDictionary<string, ImmutableList<T>> _byAccount = [];

    public bool IsEmpty => _byAccount.IsEmpty;

    public ImmutableList<T> Of(string account) => _byAccount.GetValueOrDefault(account) ?? [];

    public void Add(string account, T listener)
    {
        lock (_byAccount)
            _byAccount[account] = Of(account).Add(listener);
    }

    public void Remove(string account, T listener)
    {
        lock (_byAccount)
        {
            var left = Of(account).Remove(listener);
            if (left.IsEmpty)
                _byAccount.TryRemove(account, out _);
            else
                _byAccount[account] = left;
        }
    }
}
