namespace Tallyway.Payments.Wallets;

/// <summary>
/// How a request would change what each participant has in an app session. A stake that is left out is zero.
/// </summary>
internal sealed class AllocationChange(WalletAction action, IReadOnlyList<Stake> before, IReadOnlyList<Stake> after)
{
    private readonly List<Stake> _gains = Excess(after, over: before);
    private readonly List<Stake> _losses = Excess(before, over: after);

    /// <summary>What participants put into the session.</summary>
    public List<Stake> Deposits => action is WalletAction.AppCreate or WalletAction.AppDeposit ? _gains : [];

    /// <summary>What the session pays out to them.</summary>
    public List<Stake> Payouts =>
        action switch
        {
            WalletAction.AppClose => NonZero(after),
            WalletAction.AppWithdraw => _losses,
            _ => [],
        };

    /// <summary>What stays in the session.</summary>
    public List<Stake> Remaining => action == WalletAction.AppClose ? [] : NonZero(after);

    /// <summary>A session must hold exactly what was put in and not taken out.</summary>
    public Problem? CheckMoneyIsConserved() =>
        action switch
        {
            WalletAction.AppDeposit when _losses.Count > 0 || _gains.Count == 0 => Invalid(
                "A deposit raises at least one allocation and lowers none. Allocations are the totals afterwards."
            ),
            WalletAction.AppWithdraw when _gains.Count > 0 || _losses.Count == 0 => Invalid(
                "A withdrawal lowers at least one allocation and raises none. Allocations are the totals afterwards."
            ),
            WalletAction.AppOperate or WalletAction.AppClose => CheckOnlyRedistributes(),
            _ => null,
        };

    public static Balance SumIn(string asset, IEnumerable<Stake> stakes) =>
        stakes.Where(stake => stake.Asset.Name == asset).SumOf(stake => stake.Amount);

    private static Problem Invalid(string detail) => new(ProblemCode.InvalidRequest, detail);

    private static List<Stake> NonZero(IEnumerable<Stake> stakes) => [.. stakes.Where(stake => !stake.Amount.IsZero)];

    /// <summary>By how much each stake is above that of the same wallet and asset in another list.</summary>
    private static List<Stake> Excess(IReadOnlyList<Stake> stakes, IReadOnlyList<Stake> over)
    {
        var others = over.ToDictionary(stake => (stake.Wallet, stake.Asset), stake => stake.Amount);
        return NonZero(stakes.Select(Above));

        Stake Above(Stake stake)
        {
            var other = others.GetValueOrDefault((stake.Wallet, stake.Asset));
            return stake with { Amount = Amount.Clamp((Balance)stake.Amount - other) };
        }
    }

    private Problem? CheckOnlyRedistributes()
    {
        foreach (var asset in _gains.Concat(_losses).Select(stake => stake.Asset.Name))
        {
            if (SumIn(asset, _gains) != SumIn(asset, _losses))
                return Invalid($"The allocations of {asset} do not add up to what the session holds.");
        }
        return null;
    }
}
