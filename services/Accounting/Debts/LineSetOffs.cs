using System.Numerics;

namespace Tallyway.Accounting.Debts;

/// <summary>Says which debts a clearing sets off on each line that it changes.</summary>
internal sealed class LineSetOffs(OpenDebtBook debts)
{
    /// <param name="transfers">From creditors to their debtors.</param>
    /// <param name="withOpposing">Also the other lines whose two accounts owe each other.</param>
    public List<SetOff> Of(IReadOnlyList<Transfer> transfers, bool withOpposing)
    {
        var setOffs = transfers.SelectMany(transfer =>
            On(debtor: transfer.To, creditor: transfer.From, transfer.Amount)
        );
        if (!withOpposing)
            return [.. setOffs];

        var others = debts.Lines.Except(transfers.Select(transfer => transfer.Line));
        var opposing = others.Where(line => !Opposing(line.First, line.Second).IsZero);
        return [.. setOffs, .. opposing.SelectMany(line => On(line.First, line.Second, cleared: Amount.Zero))];
    }

    /// <summary>
    /// The line's balance has long netted debts that oppose each other. The report is the first to say so.
    /// </summary>
    private IEnumerable<SetOff> On(string debtor, string creditor, Amount cleared)
    {
        var opposing = Opposing(debtor, creditor);
        return Spread(debtor, creditor, opposing + cleared.BaseUnits).Concat(Spread(creditor, debtor, opposing));
    }

    private BigInteger Opposing(string one, string other) => BigInteger.Min(OwedBy(one, other), OwedBy(other, one));

    private BigInteger OwedBy(string debtor, string creditor) =>
        (debts.ListedOf(debtor, creditor) + Amount.Clamp(debts.UnlistedOf(debtor, creditor))).BaseUnits;

    private List<SetOff> Spread(string debtor, string creditor, BigInteger amount)
    {
        var unlisted = new Debt(debtor, creditor, Amount.Clamp(debts.UnlistedOf(debtor, creditor)));
        var setOffs = Netting.Spread(
            debts.Of(debtor, creditor).Prepend(unlisted),
            new() { [unlisted.Parties] = amount }
        );
        setOffs[0] = setOffs[0] with { IsUnlisted = true };
        return setOffs.FindAll(setOff => !setOff.Debt.Amount.IsZero);
    }
}
