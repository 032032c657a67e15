namespace Tallyway.Messages;

/// <summary>Money crossing one line: a debit for one account and an equal credit for the other.</summary>
public readonly record struct Transfer(string From, string To, Amount Amount)
{
    public LineId Line => LineId.Of(From, To);

    /// <summary>The total for each line and direction, in the order in which the paths first cross them.</summary>
    public static IEnumerable<Transfer> Along(IReadOnlyList<PaymentPath> paths) =>
        paths.Count == 1 ? paths[0].Hops() : Totals(paths.SelectMany(path => path.Hops()));

    public static IEnumerable<Transfer> Totals(IEnumerable<Transfer> transfers) =>
        transfers.GroupBy(
            hop => (hop.From, hop.To),
            (ends, hops) => hops.Aggregate((sum, hop) => sum with { Amount = sum.Amount + hop.Amount })
        );
}

/// <summary>A part of a payment, and the accounts that it passes from payer to payee.</summary>
/// <param name="Amount">What reaches the payee.</param>
/// <param name="Fees">What each account in between keeps. Null if none keeps anything.</param>
public sealed record PaymentPath(IReadOnlyList<string> Accounts, Amount Amount, IReadOnlyList<Amount>? Fees = null)
{
    public static Balance FeeOf(IEnumerable<PaymentPath> paths) =>
        paths.SelectMany(path => path.Fees ?? []).SumOf(fee => fee);

    public bool LeavesHub() => Accounts.Any(Names.IsRemote);

    /// <summary>
    /// The path as far as its payer's hub holds it: up to and with the line by which it first leaves.
    /// </summary>
    public List<Transfer> HopsOnThisHub() => [.. Hops().TakeWhile(hop => !Names.IsRemote(hop.From))];

    public IEnumerable<Transfer> Hops()
    {
        var carried = Fees?.Aggregate(Amount, (sum, fee) => sum + fee) ?? Amount;
        for (var i = 1; i < Accounts.Count; i++)
        {
            // Each account after the payer keeps its fee, and passes on the rest.
            if (i > 1 && Fees is not null)
                carried -= Fees[i - 2];
            yield return new Transfer(Accounts[i - 1], Accounts[i], carried);
        }
    }
}

/// <summary>
/// An event of a ledger that holds, frees or moves money. Its followers need to know no more about it to keep up.
/// </summary>
public abstract record MoneyEvent : Event
{
    public virtual IEnumerable<Transfer> Held() => [];

    public virtual IEnumerable<Transfer> Freed() => [];

    public virtual IEnumerable<Transfer> Moved() => [];
}
