using System.Text.Json;

namespace Tallyway.Payments.Wallets;

/// <summary>
/// The operator's rules for wallets: the registered applications, and how often a wallet may do what.
/// </summary>
internal sealed class OperatorRules
{
    private readonly SortedDictionary<string, ApplicationRegistered> _applications = new(
        StringComparer.OrdinalIgnoreCase
    );
    private readonly SortedDictionary<WalletAction, ActionLimited> _limits = [];
    private readonly Dictionary<(string Wallet, WalletAction Action), ActionCounted> _counts = [];

    public ApplicationRegistered? Find(string application) => _applications.GetValueOrDefault(application);

    public Decision Register(ApplicationRegistered application)
    {
        if (_applications.Count >= Limits.Applications && Find(application.Name) is null)
            return Decision.Refuse(ProblemCode.LimitReached, $"A hub has at most {Limits.Applications} applications.");
        return Decision.Record(application).AndReply(application);
    }

    public HouseRules Describe(string? wallet, DateTimeOffset now)
    {
        var counts = _limits.Keys.Select(action => RunningWindow(wallet ?? "", action, now)).OfType<ActionCounted>();
        return new HouseRules([.. _applications.Values], [.. _limits.Values], [.. counts]);
    }

    /// <summary>
    /// Counts an action against its limit. A window begins with the first action after the last one ended.
    /// </summary>
    /// <param name="wallets">Those that signed. Whose connection carried the request says nothing.</param>
    public Result<Decision> Count(IEnumerable<string> wallets, WalletAction action, DateTimeOffset now)
    {
        if (_limits.GetValueOrDefault(action) is not { Count: { } most, Seconds: var seconds })
            return Decision.None;

        var windows = wallets
            .Select(wallet =>
                RunningWindow(wallet, action, now)
                ?? new ActionCounted(wallet, action, Used: 0, now.AddSeconds(seconds))
            )
            .ToList();
        if (windows.Find(window => window.Used >= most) is { } full)
        {
            var verb = JsonNamingPolicy.SnakeCaseLower.ConvertName($"{action}");
            return new Problem(
                ProblemCode.RateLimited,
                $"A wallet may {verb} {most} times in {seconds} seconds. "
                    + $"The window of {full.Wallet} ends at {full.Until:u}."
            );
        }
        return Decision.Record([.. windows.Select(window => window with { Used = window.Used + 1 })]);
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case ApplicationRegistered application:
                _applications[application.Name] = application;
                break;
            case ActionLimited { Count: null } lifted:
                _limits.Remove(lifted.Action);
                break;
            case ActionLimited limit:
                _limits[limit.Action] = limit;
                break;
            case ActionCounted count:
                _counts[(count.Wallet, count.Action)] = count;
                break;
        }
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() => [.. _applications.Values, .. _limits.Values, .. _counts.Values];

    private ActionCounted? RunningWindow(string wallet, WalletAction action, DateTimeOffset now) =>
        _counts.TryGetValue((wallet, action), out var window) && window.Until > now ? window : null;
}
