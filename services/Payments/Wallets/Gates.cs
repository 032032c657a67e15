using System.Text.Json;

namespace Tallyway.Payments.Wallets;

/// <summary>The operator's rules: the registry of applications, and how often a wallet may do what.</summary>
internal sealed class Gates
{
    private readonly SortedDictionary<string, ApplicationRegistered> _applications = new(
        StringComparer.OrdinalIgnoreCase
    );
    private readonly SortedDictionary<WalletAction, ActionLimited> _limits = [];
    private readonly Dictionary<(string, WalletAction), ActionCounted> _counts = [];

    public ApplicationRegistered? Find(string application) => _applications.GetValueOrDefault(application);

    public Decision Register(ApplicationRegistered application) =>
        _applications.Count >= Limits.Applications && Find(application.Name) is null
            ? Decision.Refuse(ProblemCode.LimitReached, $"A hub has at most {Limits.Applications} applications.")
            : Decision.Record(application).AndReply(application);

    public HouseRules Describe(string? wallet, DateTimeOffset now) =>
        new(
            [.. _applications.Values],
            [.. _limits.Values],
            [.. _limits.Keys.Select(action => Running(wallet ?? "", action, now)).OfType<ActionCounted>()]
        );

    /// <summary>A window begins with the first action after the last one ended.</summary>
    /// <param name="wallets">Those that signed. Whose connection carried the request says nothing.</param>
    public Result<Decision> Count(IEnumerable<string> wallets, WalletAction action, DateTimeOffset now)
    {
        if (_limits.GetValueOrDefault(action) is not (_, { } most, var seconds))
            return Decision.None;
        var counts = wallets
            .Select(wallet =>
                Running(wallet, action, now) ?? new ActionCounted(wallet, action, 0, now.AddSeconds(seconds))
            )
            .ToList();
        if (counts.Find(count => count.Used >= most) is { } full)
        {
            return new Problem(
                ProblemCode.RateLimited,
                $"A wallet may {JsonNamingPolicy.SnakeCaseLower.ConvertName($"{action}")} {most} times in {seconds} seconds. The window of {full.Wallet} ends at {full.Until:u}."
            );
        }
        return Decision.Record([.. counts.Select(count => count with { Used = count.Used + 1 })]);
    }

    public void Apply(Event happened)
    {
        if (happened is ApplicationRegistered application)
            _applications[application.Name] = application;
        else if (happened is ActionLimited { Count: null } lifted)
            _limits.Remove(lifted.Action);
        else if (happened is ActionLimited limit)
            _limits[limit.Action] = limit;
        else if (happened is ActionCounted count)
            _counts[(count.Wallet, count.Action)] = count;
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() => [.. _applications.Values, .. _limits.Values, .. _counts.Values];

    private ActionCounted? Running(string wallet, WalletAction action, DateTimeOffset now) =>
        _counts.GetValueOrDefault((wallet, action)) is { } count && count.Until > now ? count : null;
}
