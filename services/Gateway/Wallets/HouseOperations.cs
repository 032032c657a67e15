using System.Text.Json;

namespace Tallyway.Gateway.Wallets;

/// <summary>The operator's rules for wallets: applications, and limits on actions.</summary>
internal sealed class HouseOperations(Calls calls)
{
    private const int MaxWindowSeconds = 366 * 86_400;

    private static readonly Dictionary<string, WalletAction> Actions = Enum.GetValues<WalletAction>()
        .ToDictionary(NameOf);

    public async Task<Outcome> RegisterAsync(Caller caller, string name, Api.ApplicationTerms terms)
    {
        if (!Rules.IsAddress(terms.Owner))
            return new Problem(ProblemCode.InvalidRequest, "'owner' is a wallet's address.");
        if (!Logins.IsLabel(name))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"An application's name has at most {Logins.MaxLabelLength} characters, and no control characters."
            );
        }
        var application = new ApplicationRegistered(
            name,
            terms.Owner.ToLowerInvariant(),
            terms.NeedsApproval,
            terms.Metadata
        );
        return Rules.CheckMemo(terms.Metadata)
            ?? Outcome.Of(
                await calls.CallAsync(
                    Address.Wallets,
                    new RegisterApplication(caller.KeyFor(null, "wallets", application), application)
                ),
                View
            );
    }

    public async Task<Outcome> LimitAsync(Caller caller, string action, Api.LimitTerms terms)
    {
        if (!Actions.TryGetValue(action, out var known))
            return new Problem(ProblemCode.NotFound, $"The actions are {string.Join(", ", Actions.Keys)}.");
        if (terms.Count < 0 || terms.Seconds is < 1 or > MaxWindowSeconds)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"'count' is zero or more, and 'seconds' from 1 to {MaxWindowSeconds}."
            );
        }
        var limit = new ActionLimited(known, terms.Count, terms.Seconds);
        return Outcome.Of(
            await calls.CallAsync(Address.Wallets, new LimitAction(caller.KeyFor(null, "wallets", limit), limit)),
            set => View(set, null)
        );
    }

    public async Task<Outcome> ListApplicationsAsync() =>
        Outcome.Of(await calls.AskAsync(Address.Wallets, new GetHouseRules()), rules => new Api.Page<Api.Application>(
            [.. rules.Applications.Select(View)],
            null
        ));

    public async Task<Outcome> ListLimitsAsync(Caller caller) =>
        Outcome.Of(
            await calls.AskAsync(Address.Wallets, new GetHouseRules(caller.Account?.Name)),
            rules => new Api.Page<Api.ActionLimit>(
                [
                    .. rules.Limits.Select(limit =>
                        View(limit, rules.Counts.FirstOrDefault(count => count.Action == limit.Action))
                    ),
                ],
                null
            )
        );

    private static string NameOf(WalletAction action) => JsonNamingPolicy.SnakeCaseLower.ConvertName($"{action}");

    private static Api.Application View(ApplicationRegistered application) =>
        new(application.Name, application.Owner, application.NeedsApproval, application.Metadata);

    private static Api.ActionLimit View(ActionLimited limit, ActionCounted? count) =>
        new(NameOf(limit.Action), limit.Count, limit.Seconds, count?.Used ?? 0, count?.Until);
}
