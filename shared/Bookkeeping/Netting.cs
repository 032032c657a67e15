using System.Numerics;
using System.Runtime.InteropServices;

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
        var amounts = new Dictionary<(string Debtor, string Creditor), BigInteger>(debts.Count);
        foreach (var debt in debts)
            EntryOf(amounts, debt.Parties) += debt.Amount.BaseUnits;

        var nodes = new Dictionary<string, int>();
        var arcs = amounts.Select(owed => (NodeOf(owed.Key.Debtor), NodeOf(owed.Key.Creditor), owed.Value)).ToList();
        foreach (var (pair, cleared) in amounts.Keys.Zip(Optimum.Find(nodes.Count, arcs, cancel)))
            EntryOf(amounts, pair) = cleared;
        return Spread(OldestFirst(debts), amounts);

        int NodeOf(string party) => nodes.TryAdd(party, nodes.Count) ? nodes.Count - 1 : nodes[party];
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
            ref var available = ref EntryOf(amounts, debt.Parties);
            var taken = BigInteger.Min(available, debt.Amount.BaseUnits);
            available -= taken;
            setOffs.Add(new SetOff(debt, new Amount(taken)));
        }
        return setOffs;
    }

    /// <summary>One lookup serves to read it and to change it, which counts with a million debts.</summary>
    private static ref BigInteger EntryOf(Dictionary<(string, string), BigInteger> amounts, (string, string) parties) =>
        ref CollectionsMarshal.GetValueRefOrAddDefault(amounts, parties, out _);
}
