using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Accounting.Accounts;

/// <summary>
/// Which names an account may have. Names and display names share one space, and none ever passes to another account.
/// </summary>
internal sealed class AccountNames(AccountBook accounts)
{
    /// <param name="displayNames">By name, for new accounts and for present ones.</param>
    public Problem? CheckNew(List<string> names, IReadOnlyDictionary<string, string> displayNames)
    {
        if (accounts.All.Count + names.Count > Limits.Accounts)
            return new Problem(ProblemCode.LimitReached, $"A hub has at most {Limits.Accounts} accounts.");
        if (names.Select(CheckName).FirstOrDefault(problem => problem is not null) is { } invalid)
            return invalid;

        var owners = names.ToDictionary(name => name, StringComparer.OrdinalIgnoreCase);
        foreach (var (name, displayName) in displayNames)
        {
            if ((CheckDisplayName(name, displayName) ?? CheckKeepsItsOwn(name, displayName)) is { } problem)
                return problem;

            var folded = DisplayNames.Fold(displayName);
            if (!owners.TryAdd(folded, name) && !IsSame(owners[folded], name))
                return Taken(displayName, owners[folded]);
        }
        return null;
    }

    public Decision Rename(Account account, string displayName, DateTimeOffset now)
    {
        if (CheckDisplayName(account.Name, displayName) is { } problem)
            return problem;

        var renamed = AccountBook.Renamed(account, displayName);
        if (AccountBook.DisplayNamesOf(renamed).Count() > Limits.DisplayNamesPerAccount)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"An account can have had {Limits.DisplayNamesPerAccount} display names."
            );
        }
        return Decision.Record(new DisplayNameSet(account.Name, displayName, now)).AndReply(new AccountAnswer(renamed));
    }

    public Decision FindLookAlikes(IReadOnlyList<KnownName> names) => new LookAlikeSearch(names, [.. accounts.All]);

    private static bool IsSame(string name, string other) => name.Equals(other, StringComparison.OrdinalIgnoreCase);

    private static Problem Taken(string name, string owner) =>
        new(
            ProblemCode.AccountExists,
            $"{Rules.Quote(name)} names the account '{owner}' already. Names are compared without case."
        );

    private static Problem MistakenForTheHouse(string name) =>
        new(ProblemCode.AccountExists, $"'{name}' would be mistaken for '{House.Name}', the hub's own account.");

    private Problem? CheckName(string name)
    {
        if (name != House.Name && IsSame(name, House.Name))
            return MistakenForTheHouse(name);
        if (Rules.CheckName(name) is { } problem)
            return problem;
        return accounts.FindByAnyName(name) is { } owner ? Taken(name, owner.Name) : null;
    }

    private Problem? CheckDisplayName(string name, string displayName)
    {
        if (DisplayNames.Check(displayName) is { } problem)
            return problem;
        if (name != House.Name && IsSame(DisplayNames.Fold(displayName), House.Name))
            return MistakenForTheHouse(displayName);
        return accounts.FindByAnyName(displayName) is { } owner && !IsSame(owner.Name, name)
            ? Taken(displayName, owner.Name)
            : null;
    }

    /// <summary>A list that gives an account another display name more likely means another member.</summary>
    private Problem? CheckKeepsItsOwn(string name, string displayName)
    {
        if (accounts.Find(name) is not { DisplayName: { } present } || accounts.FindByAnyName(displayName) is not null)
            return null;
        return new Problem(
            ProblemCode.AccountExists,
            $"The account '{name}' is called {Rules.Quote(present)}, not {Rules.Quote(displayName)}. "
                + "An import renames nobody."
        );
    }

    /// <summary>It reads every account's names, so it runs beside the directory.</summary>
    private sealed record LookAlikeSearch(IReadOnlyList<KnownName> Added, List<Account> Accounts) : Query
    {
        public override Task<Message> RunAsync(Database database, CancellationToken cancel)
        {
            var present = Accounts.SelectMany(
                account => AccountBook.DisplayNamesOf(account).Prepend(account.Name),
                (account, name) => new KnownName(account.Name, name)
            );
            return Task.FromResult<Message>(new LookAlikesFound(LookAlikes.Find(Added, present)));
        }
    }
}
