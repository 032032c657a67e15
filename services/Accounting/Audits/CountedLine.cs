namespace Tallyway.Accounting.Audits;

/// <summary>A line as the audit counts it. The sides are the first and the second account of its id.</summary>
/// <param name="FirstCredit">What the first account has been granted.</param>
/// <param name="Balance">As the first account sees it.</param>
internal readonly record struct CountedLine(
    Amount FirstCredit,
    Amount SecondCredit,
    Amount FirstCollateral,
    Amount SecondCollateral,
    Amount Reserve,
    Balance Balance
)
{
    public static CountedLine Of(Line line)
    {
        var (first, second, balance) = line.SeenBy(line.Id.First);
        return new CountedLine(
            second.Granted,
            first.Granted,
            first.Collateral,
            second.Collateral,
            line.Reserve,
            balance
        );
    }

    public Balance CreditOf(Side side) => side.Pick(FirstCredit, SecondCredit);

    public Balance LimitOf(Side side) => CreditOf(side) + side.Pick(FirstCollateral, SecondCollateral) - Reserve;

    /// <summary>What a side owes beyond its collateral. Negative if that covers it all.</summary>
    public Balance UncoveredDebtOf(Side side) => -side.Orient(Balance) - side.Pick(FirstCollateral, SecondCollateral);

    public override string ToString() =>
        $"limits {LimitOf(Side.First)} and {LimitOf(Side.Second)} and balance {Balance}";
}
