using Microsoft.Extensions.Hosting;

namespace Tallyway.ServiceDefaults;

/// <summary>
/// Holds a process's requests back until each of its services has found that the data is its own, and stops the process
/// if one finds otherwise.
/// </summary>
public sealed class StartGate(IReadOnlyCollection<Service> services, IHostApplicationLifetime lifetime)
{
    private int _unchecked = services.Count;

    public bool IsOpen => Volatile.Read(ref _unchecked) == 0;

    /// <summary>Why the process has stopped itself, if it has.</summary>
    public SettingException? Refusal { get; private set; }

    internal void Pass() => Interlocked.Decrement(ref _unchecked);

    internal void Refuse(SettingException reason)
    {
        Refusal ??= reason;
        lifetime.StopApplication();
    }
}
