using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Accounts;

/// <summary>Makes the accounts whose keys the hub holds, and decides who may act for an account.</summary>
internal sealed class HostedAccounts(AccountBook accounts, HubProfile hub)
{
    private const int AccountsPerEvent = 100;

    public Account NewAccount(string name, Guid nonce, DateTimeOffset now, string? sealedKey = null)
    {
        var id = Wire.IdOf("account", nonce.ToString(), name);
        var address = Signatures.AddressOf(hub.Keys.SecretOf(new AccountKey(id, sealedKey)));
        return new Account(id, name, address, now) { SealedKey = sealedKey };
    }

    public Decision Create(CreateAccount create, DateTimeOffset now)
    {
        if (CheckNew([create.Name]) is { } problem)
            return problem;
        if (accounts.Find(create.Name) is { } taken)
        {
            return Decision.Refuse(
                ProblemCode.AccountExists,
                $"The account '{taken.Name}' exists already. Names are compared without case."
            );
        }

        var account = NewAccount(create.Name, create.Nonce, now, create.SealedKey);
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
        var missing = ensure
            .Names.Where(name => accounts.Find(name) is null)
            .Distinct(StringComparer.OrdinalIgnoreCase)
            .ToList();
        if (CheckNew(missing) is { } problem)
            return problem;

        var created = missing
            .Select(name => NewAccount(name, ensure.Nonce, now))
            .Chunk(AccountsPerEvent)
            .Select(chunk => new AccountsCreated(chunk));
        return Decision.Record([.. created]).AndReply(new Counted(missing.Count));
    }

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

    private static bool LooksLikeTheHouse(string name) =>
        name != House.Name && House.Name.Equals(name, StringComparison.OrdinalIgnoreCase);

    private Problem? CheckNew(List<string> names)
    {
        if (accounts.All.Count + names.Count > Limits.Accounts)
            return new Problem(ProblemCode.LimitReached, $"A hub has at most {Limits.Accounts} accounts.");
        if (names.Find(LooksLikeTheHouse) is { } taken)
        {
            return new Problem(
                ProblemCode.AccountExists,
                $"'{taken}' would be mistaken for '{House.Name}', the hub's own account."
            );
        }
        return names.Select(Rules.CheckName).FirstOrDefault(problem => problem is not null);
    }

    /// <summary>An event names an account as the ledgers do, so an id or another spelling will not do here.</summary>
    private Result<Account> FindByExactName(string name)
    {
        if (accounts.Find(name) is { } account && account.Name == name)
            return account;
        return new Problem(ProblemCode.AccountNotFound, $"There is no account {Rules.Quote(name)}.");
    }
}
