using Nethereum.Contracts;
using Nethereum.Contracts.Standards.ERC20.ContractDefinition;

namespace Tallyway.Protocol;

internal static class CallInputs
{
    /// <summary>What a transaction or a call sends for it, in hex.</summary>
    public static string Input<T>(this T call)
        where T : FunctionMessage => Hex.Of(call.GetCallData());

    public static string BalanceOf(string owner) => new BalanceOfFunction { Owner = owner }.Input();

    /// <summary>How much of a token the adjudicator may take from its owner.</summary>
    public static string AllowanceOf(string owner) =>
        new AllowanceFunction { Owner = owner, Spender = Contracts.Adjudicator.Address }.Input();

    /// <summary>Lets the adjudicator take so much.</summary>
    public static string Approve(Amount amount) =>
        new ApproveFunction { Spender = Contracts.Adjudicator.Address, Value = amount.BaseUnits }.Input();
}
