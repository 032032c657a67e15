namespace Tallyway.Accounting.Locks;

/// <summary>
/// How long each claim has waited for its peer's signature, and the secrets that each peer hub has lately made us
/// register on a chain. It is kept in memory only.
/// </summary>
internal sealed class RegistrationBook
{
    private static readonly TimeSpan Memory = TimeSpan.FromDays(1);

    private readonly Dictionary<string, Dictionary<string, DateTimeOffset>> _registeredByHub = [];

    // A claim that is not asked about for a whole tick has been signed, and is forgotten.
    private Dictionary<(LineId, Guid), DateTimeOffset> _unsignedInThisTick = [];
    private Dictionary<(LineId, Guid), DateTimeOffset> _unsignedInLastTick = [];

    public int CountCausedBy(string hub) => _registeredByHub.GetValueOrDefault(hub)?.Count ?? 0;

    /// <summary>When a claim was first found unsigned.</summary>
    public DateTimeOffset UnsignedSince(LineId line, Guid claim, DateTimeOffset now)
    {
        var since = _unsignedInLastTick.GetValueOrDefault((line, claim), now);
        _unsignedInThisTick[(line, claim)] = since;
        return since;
    }

    public void Note(string hub, Register job, DateTimeOffset now)
    {
        _registeredByHub.TryAdd(hub, []);
        _registeredByHub[hub].TryAdd(job.Name, now);
    }

    public void Tick(DateTimeOffset now)
    {
        _unsignedInLastTick = _unsignedInThisTick;
        _unsignedInThisTick = [];
        foreach (var registered in _registeredByHub.Values)
        {
            foreach (var (job, _) in registered.Where(entry => now - entry.Value > Memory).ToList())
                registered.Remove(job);
        }
    }
}
