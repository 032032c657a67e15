using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Debts;

/// <summary>Adds debts that were run up elsewhere to their lines: all of them, or none, and each once.</summary>
internal sealed class DebtImporting(Books books, ImportDebts import)
{
    private const int DebtsPerEvent = 100;

    private readonly Dictionary<Guid, Guid> _earlier = import.Taken.ToDictionary(key => key.Id, key => key.Fingerprint);
    private readonly Dictionary<LineId, Line> _lines = [];
    private readonly List<Line> _opening = [];
    private readonly List<ListedDebt> _added = [];

    public Decision Decide(DateTimeOffset now)
    {
        foreach (var (row, listed) in import.Debts.Index())
        {
            var isRepeat = _earlier.ContainsKey(listed.Key.Id);
            if ((isRepeat ? CheckRepeat(listed) : Add(listed)) is { } problem)
                return Decision.Reply(new ImportAnswer(Opened: 0, row, problem)) with { Provisional = true };
        }

        var counts = new DebtCounts(
            _added.Count,
            import.Debts.Count - _added.Count,
            _added.SumOf(listed => listed.Debt.Amount)
        );
        var answer = new ImportAnswer(_opening.Count) { Debts = counts };
        if (import.IsDryRun)
            return Decision.Reply(answer) with { Provisional = true };

        var debts = Netting.OldestFirst(_added.Select(listed => listed.Debt));
        var imported = debts.Chunk(DebtsPerEvent).Select(chunk => new DebtsImported(chunk, now));
        return Decision.Record([.. LineImport.Open(_opening, now), .. imported]).AndReply(answer) with
        {
            Receipts = [.. _added.Select(listed => new Receipt(listed.Key, Final: true, new Done()))],
        };
    }

    private Problem? CheckRepeat(ListedDebt listed)
    {
        // Adding a corrected invoice to the first would count it twice, and passing over it would lose the correction.
        if (_earlier[listed.Key.Id] != listed.Key.Fingerprint)
        {
            return new Problem(
                ProblemCode.KeyReused,
                $"The invoice {Rules.Quote(listed.Debt.Invoice ?? "")} was imported before, "
                    + "with other amounts or dates. "
                    + "Import the difference under a number of its own. If the number is used anew, name a batch."
            );
        }

        // A file that has grown and next month's file look alike, unless an invoice or a date tells their rows apart.
        var hasNewRows = _earlier.Count < import.Debts.Count;
        if (listed.Debt is { HasInvoiceNumber: false, Date: null } && hasNewRows && !import.AsRepeats)
        {
            return new Problem(
                ProblemCode.UnclearRepeat,
                "An equal debt was imported before, while other rows are new. With no invoice number or date, "
                    + "this could be that debt again or a new one."
            );
        }
        return null;
    }

    private Problem? Add(ListedDebt listed)
    {
        var (debtor, creditor, amount) = listed.Debt;
        if (books.OpenDebts.Count + _added.Count >= Limits.OpenDebtsPerAsset)
        {
            return new Problem(
                ProblemCode.LimitReached,
                $"An asset has at most {Limits.OpenDebtsPerAsset} open debts."
            );
        }

        var id = LineId.Of(debtor, creditor);
        if (!_lines.ContainsKey(id) && Take(debtor, creditor) is { } problem)
            return problem;

        _lines[id] = _lines[id].After(new Transfer(debtor, creditor, amount));
        if (_lines[id].Balance.Abs() > Amount.Max)
            return new Problem(ProblemCode.InvalidAmount, $"The debts between {id} pass 2^256-1 base units.");
        _added.Add(listed);
        return null;
    }

    /// <summary>Finds or opens the line for a pair's first debt.</summary>
    private Problem? Take(string debtor, string creditor)
    {
        // Only a state that both hubs have signed changes such a line.
        if (Names.IsRemote(debtor) || Names.IsRemote(creditor))
            return new Problem(ProblemCode.InvalidRequest, "A debt can be imported only between accounts of this hub.");

        var present = books.Lines.Find(debtor, creditor);
        var problem = present is null
            ? LineRules.CheckOpening(books, debtor, creditor, _opening.Count)
            : CheckTakesDebt(present);
        if (problem is not null)
            return problem;

        var line = present ?? LineImport.WithKeptChoices(books, Line.Empty(debtor, creditor));
        _lines[line.Id] = line;
        if (present is null)
            _opening.Add(line);
        return null;
    }

    private Problem? CheckTakesDebt(Line line)
    {
        // The creditor could take the debt out of the debtor's collateral, and only a payment may move that.
        if (books.Backings.Find(line.Id)?.Funding is { Channel: not null } or { Underway: not null })
        {
            return new Problem(
                ProblemCode.ChannelConflict,
                $"The line between {line.Id} has a channel, and takes no imported debt."
            );
        }

        return LineRules.CheckNotFixed(line.Me.Account, line.Peer.Account)
            ?? LineRules.CheckEnabled(books.Lines, line.Me.Account)
            ?? LineRules.CheckEnabled(books.Lines, line.Peer.Account);
    }
}
