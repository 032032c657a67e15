namespace Tallyway.Gateway.Lines;

/// <summary>
/// Loads lines, all or none. Accounts and lines are committed by different partitions, so the ledger is asked first
/// whether it would take the lines. Only a crash or a race after that leaves new accounts without lines, and a second
/// try completes them.
/// </summary>
internal sealed class ImportOperation(Calls calls, Resolver resolver)
{
    public const int MaxBytes = 32 << 20;
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public async Task<Outcome> RunAsync(Caller caller, string asset, Api.LineImport import)
    {
        if (import.Lines.Count > Limits.LinesPerImport)
        {
            return new Problem(
                ProblemCode.TooLarge,
                $"An import has at most {Limits.LinesPerImport} lines; this one has {import.Lines.Count}."
            );
        }
        foreach (var (row, line) in import.Lines.Index())
        {
            if (Check(line, import.AllowOverLimit) is { } wrong)
                return AtRow(row, wrong);
        }

        if ((await DraftAsync(asset, import)).IsRefused(out var draft, out var problem))
            return problem;
        var ledger = draft.Asset.At(Service.Accounting);
        var created = 0;
        if (draft.NewAccounts.Count > 0)
        {
            if (Refusal(await calls.AskAsync(ledger, new CheckImport(draft.Lines), Patience)) is { } refusal)
                return refusal;
            var ensure = new EnsureAccounts(
                (caller with { Key = null }).RegistryKey(owner: null),
                draft.NewAccounts,
                Guid.NewGuid()
            );
            if ((await calls.AskAsync(Address.Directory, ensure, Patience)).IsRefused(out var ensured, out problem))
                return problem;

            // Someone else has just made one of the accounts, perhaps spelt with other capitals.
            created = ensured.Count;
            if (
                created < draft.NewAccounts.Count
                && (await DraftAsync(asset, import)).IsRefused(out draft, out problem)
            )
            {
                return problem;
            }
        }

        var key = caller.KeyFor(
            owner: null,
            LineOperations.KeyScope(draft.Asset),
            draft.Lines.Select(Fingerprint).Prepend("line.import")
        );
        var reply = await calls.CallAsync(ledger, new ImportLines(key, draft.Lines), Patience);
        return Refusal(reply.Result)
            ?? Outcome.Of(reply, done => new Api.ImportResult(done.Opened, draft.Lines.Count - done.Opened, created));
    }

    private static Problem? Check(Api.ImportedLine? line, bool allowOverLimit)
    {
        if (line is null)
            return new Problem(ProblemCode.InvalidRequest, "A line cannot be null.");
        if (line.Balance.Abs() > Amount.Max)
            return new Problem(ProblemCode.InvalidAmount, "The balance is larger than 2^256-1 base units.");
        if (!allowOverLimit && line.IsOverLimit())
        {
            return new Problem(
                ProblemCode.InvalidAmount,
                "The debt exceeds the credit. A positive balance means that the peer owes the account."
            );
        }
        return Rules.CheckName(line.Account) ?? Rules.CheckName(line.Peer);
    }

    private static string Fingerprint(Line line) =>
        $"{line.Me.Account} {line.Peer.Account} {line.Me.Granted} {line.Peer.Granted} {line.Balance}";

    private static Outcome AtRow(int row, Problem problem) => Outcome.View(problem) with { Row = row };

    private static Outcome? Refusal(Result<ImportAnswer> answer)
    {
        if (answer.IsRefused(out var done, out var problem))
            return problem;
        return done is { Row: { } row, Problem: { } wrong } ? AtRow(row, wrong) : null;
    }

    /// <summary>
    /// The lines with each account spelt as the directory has it, or for a new one as it first appears.
    /// </summary>
    private async Task<Result<Draft>> DraftAsync(string asset, Api.LineImport import)
    {
        var names = import
            .Lines.SelectMany(line => new[] { line.Account, line.Peer })
            .Distinct(StringComparer.OrdinalIgnoreCase)
            .ToList();
        return (await resolver.LookUpAsync(names, asset, Patience)).Map(found =>
        {
            var spelt = names
                .Zip(found.Accounts, (name, account) => account?.Name ?? name)
                .ToDictionary(name => name, StringComparer.OrdinalIgnoreCase);
            return new Draft(
                found.Assets[0],
                [
                    .. import.Lines.Select(line => new Line(
                        new LineSide(spelt[line.Account], line.CreditGranted),
                        new LineSide(spelt[line.Peer], line.CreditReceived),
                        line.Balance
                    )),
                ],
                [.. names.Where((_, index) => found.Accounts[index] is null)]
            );
        });
    }

    private sealed record Draft(Asset Asset, List<Line> Lines, List<string> NewAccounts);
}
