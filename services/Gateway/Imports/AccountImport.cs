using Tallyway.Gateway.Accounts;

namespace Tallyway.Gateway.Imports;

/// <summary>Makes the accounts of a list of members, and those that other imports need.</summary>
internal sealed class AccountImport(Calls calls, Resolver resolver, LookAlikeCheck lookAlikes)
{
    public async Task<Outcome> RunAsync(Caller caller, Api.AccountImport import)
    {
        if (ImportSteps.CheckRows(import.Accounts, Check) is { } wrong)
            return wrong;

        var references = import.Accounts.Select(row => row.Name ?? DisplayNames.Tidy(row.DisplayName ?? "")).ToList();
        var found = await resolver.LookUpAsync(references, asset: null, ImportSteps.Patience).Surely();
        var rows = import.Accounts.Zip(found.Accounts, Named).ToList();
        if (FirstConflictIn(rows) is { } row)
        {
            var detail = $"An earlier row gives '{rows[row].Name}' another display name.";
            return ImportSteps.AtRow(row, new Problem(ProblemCode.InvalidRequest, detail));
        }

        var news = rows.Where((named, index) => IsNews(named, found.Accounts[index]));
        var distinct = news.DistinctBy(named => named.Name, StringComparer.OrdinalIgnoreCase);
        return Outcome.Of(await EnsureAsync(caller, [.. distinct], import.DryRun), result => result);
    }

    public async Task<Result<Api.ImportResult>> EnsureAsync(Caller caller, List<NamedAccount> accounts, bool isDryRun)
    {
        var result = new Api.ImportResult(LinesOpened: 0, LinesUnchanged: 0, AccountsCreated: 0) { DryRun = isDryRun };
        if (accounts.Count == 0)
            return result;

        // Two display names can give one name, however seldom, and their owners must not share an account.
        var sharing = accounts.GroupBy(account => account.Name, StringComparer.OrdinalIgnoreCase);
        if (sharing.FirstOrDefault(group => group.Count() > 1) is { } shared)
        {
            var owners = string.Join(
                " and ",
                shared.Select(account => Rules.Quote(account.DisplayName ?? account.Name))
            );
            return new Problem(
                ProblemCode.AccountExists,
                $"{owners} would both be named '{shared.Key}'. First create one of them under a name of your choice."
            );
        }

        var names = accounts.ConvertAll(account => account.Name);
        var displayNames = new Dictionary<string, string>();
        foreach (var account in accounts)
        {
            if (account.DisplayName is { } displayName)
                displayNames[account.Name] = displayName;
        }

        var alike = await lookAlikes.FindAsync(accounts);
        var key = (caller with { Key = null }).RegistryKey(owner: null);
        Request<Counted> request = isDryRun
            ? new CheckAccounts(names, displayNames)
            : new EnsureAccounts(key, names, Guid.NewGuid()) { DisplayNames = displayNames };
        var answer = await calls.AskAsync(Address.Directory, request, ImportSteps.Patience);
        return answer.Map(created => result with { AccountsCreated = created.Count, LookAlikes = alike });
    }

    private static Problem? Check(Api.ImportedAccount row)
    {
        if (row is { Name: null, DisplayName: null })
            return new Problem(ProblemCode.InvalidRequest, "An account needs a name or a display name.");
        if (row.Name is { } name && Rules.CheckName(name) is { } problem)
            return problem;
        return row.DisplayName is { } displayName ? ImportSteps.CheckParty(displayName) : null;
    }

    private static NamedAccount Named(Api.ImportedAccount row, Account? found)
    {
        var displayName = DisplayNames.Tidy(row.DisplayName ?? "");
        if (row.Name is not { } name)
            return found is null ? NamedAccount.For(displayName) : new NamedAccount(found.Name, DisplayName: null);

        // A name that is only another account's display name stays, so that the directory refuses it.
        var isSame = name.Equals(found?.Name, StringComparison.OrdinalIgnoreCase);
        return new NamedAccount(
            isSame && found is not null ? found.Name : name,
            displayName == "" ? null : displayName
        );
    }

    private static bool IsNews(NamedAccount named, Account? found) =>
        named.Name != found?.Name || (named.DisplayName is not null && named.DisplayName != found.DisplayName);

    private static int? FirstConflictIn(List<NamedAccount> rows)
    {
        var displayNames = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var (index, row) in rows.Index())
        {
            var folded = DisplayNames.Fold(row.DisplayName ?? "");
            if (!displayNames.TryAdd(row.Name, folded) && displayNames[row.Name] != folded)
                return index;
        }
        return null;
    }
}
