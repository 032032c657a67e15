using System.Diagnostics.CodeAnalysis;

namespace Tallyway.ServiceDefaults.Cores;

/// <summary>Things to look at, the oldest first. One that is waiting already is not added again.</summary>
public sealed class WorkList<T>
{
    private readonly Queue<T> _order = [];
    private readonly HashSet<T> _waiting = [];

    public void Add(T item)
    {
        if (_waiting.Add(item))
            _order.Enqueue(item);
    }

    public bool TryTake([MaybeNullWhen(false)] out T item)
    {
        if (!_order.TryDequeue(out item))
            return false;

        _waiting.Remove(item);
        return true;
    }

    public List<T> Take(int most)
    {
        var taken = new List<T>();
        while (taken.Count < most && TryTake(out var item))
            taken.Add(item);
        return taken;
    }
}
