namespace Tallyway.Accounting.Audits;

/// <summary>Holds each clearing's report against what the clearing moved.</summary>
internal sealed class SetOffCheck
{
    /// <summary>What the report has set off of the first account's debts on each line, less the second's.</summary>
    private readonly Dictionary<LineId, Balance> _unmoved = [];
    private long? _clearing;

    /// <summary>Says what is wrong, if anything.</summary>
    public string? Take(Event happened)
    {
        if (happened is DebtsSetOff part && part.Clearing == (_clearing ?? part.Clearing))
            return Add(part);
        if (_clearing is null)
            return null;

        // The first release wrote no reports, so a clearing without one is not looked at.
        foreach (var (creditor, debtor, amount) in (happened as DebtsCleared)?.Moved() ?? [])
            Note(debtor, creditor, -amount);
        var agrees = _unmoved.Values.All(left => left.IsZero);
        _unmoved.Clear();
        _clearing = null;
        return agrees ? Take(happened) : "follows a report that sets off other amounts than its clearing moved";
    }

    private string? Add(DebtsSetOff part)
    {
        _clearing = part.Clearing;
        foreach (var (debt, amount) in part.SetOffs)
            Note(debt.Debtor, debt.Creditor, amount);
        return part.SetOffs.Any(setOff => setOff.Amount > setOff.Debt.Amount) ? "sets off more than a debt was" : null;
    }

    private void Note(string debtor, string creditor, Balance amount)
    {
        var line = LineId.Of(debtor, creditor);
        _unmoved[line] = _unmoved.GetValueOrDefault(line) + (debtor == line.First ? amount : -amount);
    }
}
