using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Tallyway.ServiceDefaults;

namespace Tallyway.Tally.Hubs;

/// <summary>All of a hub's services in the process of <c>tally up</c>.</summary>
internal sealed class InProcessServices : IAsyncDisposable
{
    private readonly WebApplication _app;
    private readonly TimeSpan _startTime;

    /// <summary>Throws a <see cref="SettingException"/> if a setting is wrong.</summary>
    public InProcessServices(Dictionary<string, string?> settings, IEnumerable<Action<ServiceHost>> services)
    {
        var host = new ServiceHost(settings);
        foreach (var addTo in services)
            addTo(host);
        _startTime = TimeSpan.FromSeconds(host.Settings.Number("TALLY_START_SECONDS", 120, min: 1, max: 86_400));
        _app = host.Build();
    }

    /// <summary>Returns once they are ready.</summary>
    public async Task StartAsync(CancellationToken cancel)
    {
        var gate = _app.Services.GetRequiredService<StartGate>();
        try
        {
            await _app.StartAsync(cancel);
        }
        catch (OperationCanceledException) when (gate.Refusal is { } early)
        {
            throw early;
        }

        var deadline = DateTime.UtcNow + _startTime;
        while (Readiness.WaitsOf(_app) is [_, ..] waits)
        {
            if (gate.Refusal is { } refusal)
                throw refusal;
            if (DateTime.UtcNow > deadline)
            {
                throw new UserError(
                    $"The services are not ready after {_startTime.TotalSeconds} s (TALLY_START_SECONDS). "
                        + $"They wait for {string.Join(", and for ", waits)}."
                );
            }
            await Task.Delay(50, cancel);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await using (_app)
            await _app.StopAsync(CancellationToken.None);
    }
}
