using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Accounts;

/// <summary>Makes the accounts whose keys the hub holds, and decides who may act for an account.</summary>
internal sealed class HostedAccounts(AccountBook accounts, HubProfile hub)
{
    private const int AccountsPerEvent = 100;

    private readonly AccountNames _names = new(accounts);

    public Account NewAccount(string name, Guid nonce, DateTimeOffset now, string? sealedKey = null)
    {
        var id = Wire.IdOf("account", nonce.ToString(), name);
        var address = Signatures.AddressOf(hub.Keys.SecretOf(new AccountKey(id, sealedKey)));
        return new Account(id, name, address, now) { SealedKey = sealedKey };
    }

    public Decision Create(CreateAccount create, DateTimeOffset now)
    {
        if (Rules.CheckName(create.Name) is null && accounts.Find(create.Name) is { } taken)
        {
            return Decision.Refuse(
                ProblemCode.AccountExists,
                $"The account '{taken.Name}' exists already. Names are compared without case."
            );
        }

        var displayNames = new Dictionary<string, string>();
        if (create.DisplayName is { } displayName)
            displayNames[create.Name] = displayName;
        if (_names.CheckNew([create.Name], displayNames) is { } problem)
            return problem;

        var account = NewAccount(create.Name, create.Nonce, now, create.SealedKey) with
        {
            DisplayName = create.DisplayName,
        };
        if (accounts.Find(account.Address) is { } owner)
        {
            return Decision.Refuse(
                ProblemCode.AccountExists,
                $"This key belongs to the account '{owner.Name}' already."
            );
        }
        return Decision
            .Record(new AccountsCreated([account]), new TokenIssued(account.Name, create.TokenHash, now))
            .AndReply(new AccountAnswer(account, create.TokenHash));
    }

    public Decision Ensure(EnsureAccounts ensure, DateTimeOffset now)
    {
        var missing = MissingOf(ensure.Names);
        var displayNames = ensure.DisplayNames ?? new Dictionary<string, string>();
        if (_names.CheckNew(missing, displayNames) is { } problem)
            return problem;

        var created = missing
            .Select(name =>
                NewAccount(name, ensure.Nonce, now) with
                {
                    DisplayName = displayNames.GetValueOrDefault(name),
                }
            )
            .Chunk(AccountsPerEvent)
            .Select(chunk => new AccountsCreated(chunk));
        var named = displayNames
            .Where(given => accounts.Find(given.Key) is { DisplayName: null })
            .Select(given => new DisplayNameSet(accounts[given.Key].Name, given.Value, now));
        return Decision.Record([.. created, .. named]).AndReply(new Counted(missing.Count));
    }

    public Decision Check(CheckAccounts check)
    {
        var missing = MissingOf(check.Names);
        return _names.CheckNew(missing, check.DisplayNames) is { } problem
            ? problem
            : Decision.Reply(new Counted(missing.Count));
    }

    public Decision SetDisplayName(SetDisplayName set, DateTimeOffset now) =>
        FindByExactName(set.Name).IsRefused(out var account, out var problem)
            ? problem
            : _names.Rename(account, set.DisplayName, now);

    public Decision SetDisabled(SetDisabled set, DateTimeOffset now)
    {
        if (FindByExactName(set.Name).IsRefused(out var account, out var problem))
            return problem;
        return Decision
            .Record(new AccountStatusChanged(set.Name, set.Disabled, now))
            .AndReply(new AccountAnswer(account with { Disabled = set.Disabled }));
    }

    public Decision RotateToken(RotateToken rotate, DateTimeOffset now)
    {
        if (FindByExactName(rotate.Name).IsRefused(out var account, out var problem))
            return problem;
        return Decision
            .Record(new TokenIssued(rotate.Name, rotate.TokenHash, now))
            .AndReply(new AccountAnswer(account, rotate.TokenHash));
    }

    public Decision Authenticate(string tokenHash)
    {
        if (accounts.FindByToken(tokenHash) is not { } account)
        {
            return Decision.Refuse(
                ProblemCode.Unauthorized,
                "This token is not known here. It may have been rotated, or belong to another hub."
            );
        }
        if (account.Disabled)
            return Decision.Refuse(ProblemCode.Unauthorized, $"The account '{account.Name}' is disabled.");
        return Decision.Reply(new AccountAnswer(account));
    }

    private List<string> MissingOf(IEnumerable<string> names) =>
        [.. names.Where(name => accounts.Find(name) is null).Distinct(StringComparer.OrdinalIgnoreCase)];

    /// <summary>An event names an account as the ledgers do, so an id or another spelling will not do here.</summary>
    private Result<Account> FindByExactName(string name)
    {
        if (accounts.Find(name) is { } account && account.Name == name)
            return account;
        return new Problem(ProblemCode.AccountNotFound, $"There is no account {Rules.Quote(name)}.");
    }
}
