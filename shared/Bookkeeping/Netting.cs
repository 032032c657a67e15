using System.Numerics;

namespace Tallyway.Bookkeeping;

/// <summary>
/// Sets debts off against each other, so that every party's payables fall by as much as its receivables.
/// </summary>
public static class Netting
{
    /// <summary>
    /// The most that can be set off. Two parties' debts to each other are not netted first, since a longer circle
    /// through one of them may clear more.
    /// </summary>
    public static List<SetOff> Optimise(IReadOnlyList<Debt> debts, CancellationToken cancel)
    {
        var totals = new Dictionary<(string Debtor, string Creditor), BigInteger>();
        foreach (var debt in debts)
            totals[debt.Parties] = totals.GetValueOrDefault(debt.Parties) + debt.Amount.BaseUnits;

        var nodes = new Dictionary<string, int>();
        var pairs = totals.Keys.ToList();
        var arcs = pairs.ConvertAll(pair => (NodeOf(pair.Debtor), NodeOf(pair.Creditor), totals[pair]));
        foreach (var (pair, cleared) in pairs.Zip(Optimum.Find(nodes.Count, arcs, cancel)))
            totals[pair] = cleared;
        return Spread(OldestFirst(debts), totals);

        int NodeOf(string party)
        {
            nodes.TryAdd(party, nodes.Count);
            return nodes[party];
        }
    }

    /// <summary>Debts of the same day keep their order, and those without a date come first.</summary>
    public static IEnumerable<Debt> OldestFirst(IEnumerable<Debt> debts) => debts.OrderBy(debt => debt.Date);

    /// <summary>Sets off each debt in turn, for as long as the amount for its debtor and creditor lasts.</summary>
    /// <param name="amounts">They are used up.</param>
    public static List<SetOff> Spread(
        IEnumerable<Debt> debts,
        Dictionary<(string Debtor, string Creditor), BigInteger> amounts
    )
    {
        var setOffs = new List<SetOff>();
        foreach (var debt in debts)
        {
            var available = amounts[debt.Parties];
            var taken = BigInteger.Min(available, debt.Amount.BaseUnits);
            amounts[debt.Parties] = available - taken;
            setOffs.Add(new SetOff(debt, new Amount(taken)));
        }
        return setOffs;
    }
}
