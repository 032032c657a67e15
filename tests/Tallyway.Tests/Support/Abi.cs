using System.Text;
using Tallyway.Protocol;

namespace Tallyway.Tests.Support;

/// <summary>Calls by their signatures, which the tests spell out apart from the product's classes.</summary>
internal static class Abi
{
    private const string Exit = "(address,(uint8,bytes),(bytes32,uint256,uint8,bytes)[])[]";
    private const string Fixed = "(address[],uint64,address,uint48)";
    private const string Signature = "(uint8,bytes32,bytes32)";
    private const string Signed = $"(({Exit},bytes,uint48,bool),{Signature}[])";

    public const string Challenge = $"challenge({Fixed},{Signed}[],{Signed},{Signature})";
    public const string ConcludeAndPay = $"concludeAndTransferAllAssets({Fixed},{Signed})";
    public const string PaySome = "transfer(uint256,bytes32,bytes,bytes32,uint256[])";

    public static string Topic(string signature) => Hex.Of(Hex.Keccak(Encoding.ASCII.GetBytes(signature)));

    public static string Input(string signature, byte[] encoded) =>
        Topic(signature)[..10] + Convert.ToHexStringLower(encoded);

    /// <summary>For a function of plain parameters.</summary>
    public static string Input(string signature, params object[] values)
    {
        var parameters = signature[(signature.IndexOf('(') + 1)..^1];
        var types = parameters.Split(',', StringSplitOptions.RemoveEmptyEntries);
        return Input(signature, Nitro.Encode([.. types.Zip(values)]));
    }
}
