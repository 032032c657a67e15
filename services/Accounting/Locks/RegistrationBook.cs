namespace Tallyway.Accounting.Locks;

/// <summary>
/// The secrets that each peer hub has lately made us register on a chain. It is kept in memory only. A peer that
/// causes too many has no new lock taken for an hour, since it could otherwise burn our gas.
/// </summary>
internal sealed class RegistrationBook
{
    private const int MaxRegistrations = 16;
    private static readonly TimeSpan Memory = TimeSpan.FromHours(1);

    private readonly Dictionary<string, (HashSet<string> Hashes, DateTimeOffset Last)> _byHub = [];

    public bool HasCostTooMuch(string hub) =>
        _byHub.TryGetValue(hub, out var caused) && caused.Hashes.Count > MaxRegistrations;

    public void Note(string hub, IEnumerable<string> hashes, DateTimeOffset now)
    {
        var earlier = _byHub.GetValueOrDefault(hub).Hashes ?? [];
        _byHub[hub] = ([.. earlier.Union(hashes).Take(MaxRegistrations + 1)], now);
    }

    public void ForgetOld(DateTimeOffset now)
    {
        foreach (var (hub, _) in _byHub.Where(caused => now - caused.Value.Last > Memory).ToList())
            _byHub.Remove(hub);
    }
}
