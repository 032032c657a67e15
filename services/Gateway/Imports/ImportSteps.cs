using Tallyway.Gateway.Accounts;

namespace Tallyway.Gateway.Imports;

/// <summary>The accounts that an import names.</summary>
/// <param name="NameOf">Each one's name, by what the import calls it.</param>
/// <param name="Missing">Those that have yet to be made.</param>
internal sealed record Parties(Asset Asset, Dictionary<string, string> NameOf, List<NamedAccount> Missing);

/// <summary>
/// What imports of lines and of debts have in common. Accounts and lines are committed by different partitions, so the
/// ledger is asked first whether it would take the rows. Only a crash or a race after that leaves new accounts without
/// lines, and a second try completes them.
/// </summary>
internal sealed class ImportSteps(Resolver resolver, AccountImport accounts)
{
    public const int MaxBytes = 32 << 20;

    public static TimeSpan Patience { get; } = TimeSpan.FromMinutes(2);

    public static Outcome AtRow(int row, Problem problem) => Outcome.View(problem) with { Row = row };

    /// <summary>Null if there are not too many rows, and each is fine.</summary>
    public static Outcome? CheckRows<T>(IReadOnlyList<T> rows, Func<T, Problem?> check)
    {
        if (rows.Count > Limits.LinesPerImport)
        {
            return new Problem(
                ProblemCode.TooLarge,
                $"An import has at most {Limits.LinesPerImport} rows; this one has {rows.Count}."
            );
        }

        foreach (var (index, row) in rows.Index())
        {
            var problem = row is null ? new Problem(ProblemCode.InvalidRequest, "A row cannot be null.") : check(row);
            if (problem is not null)
                return AtRow(index, problem);
        }
        return null;
    }

    public static Problem? CheckParty(string written) => DisplayNames.Check(DisplayNames.Tidy(written));

    public static Outcome OutcomeOf(Reply<ImportAnswer> reply, Func<ImportAnswer, Api.ImportResult> view)
    {
        if (!reply.Result.IsRefused(out var answer, out _) && answer is { Row: { } row, Problem: { } problem })
            return AtRow(row, problem);
        return Outcome.Of(reply, view);
    }

    /// <param name="submit">Gives the rows to the ledger. With true, the ledger only says what it would do.</param>
    public async Task<Outcome> RunAsync(
        Caller caller,
        string asset,
        List<string> written,
        bool isDryRun,
        Func<Parties, bool, Task<Outcome>> submit
    )
    {
        var parties = await FindAsync(asset, written);
        if (parties.Missing.Count == 0 && !isDryRun)
            return await submit(parties, false);

        var trial = await submit(parties, true);
        if (trial.Body is not Api.ImportResult expected)
            return trial;
        if ((await accounts.EnsureAsync(caller, parties.Missing, isDryRun)).IsRefused(out var made, out var problem))
            return problem;
        if (isDryRun)
            return Outcome.Ok(With(expected, made));

        // Someone else has just made one of the accounts, perhaps spelt with other capitals.
        if (made.AccountsCreated < parties.Missing.Count)
            parties = await FindAsync(asset, written);
        var outcome = await submit(parties, false);
        return outcome.Body is Api.ImportResult result ? outcome with { Body = With(result, made) } : outcome;
    }

    private static Api.ImportResult With(Api.ImportResult result, Api.ImportResult ofAccounts) =>
        result with
        {
            AccountsCreated = ofAccounts.AccountsCreated,
            LookAlikes = ofAccounts.LookAlikes,
            DryRun = ofAccounts.DryRun,
        };

    /// <summary>A new account is spelt as it first appears.</summary>
    private async Task<Parties> FindAsync(string asset, List<string> written)
    {
        var spellings = written.Distinct().GroupBy(DisplayNames.Fold).ToList();
        var references = spellings.ConvertAll(party => DisplayNames.Tidy(party.First()));
        var found = await resolver.LookUpAsync(references, asset, Patience).Surely();

        var parties = new Parties(found.Assets[0], NameOf: [], Missing: []);
        foreach (var (party, reference, account) in spellings.Zip(references, found.Accounts))
        {
            if (account is null)
                parties.Missing.Add(NamedAccount.For(reference));
            foreach (var spelling in party)
                parties.NameOf[spelling] = account?.Name ?? parties.Missing[^1].Name;
        }
        return parties;
    }
}
