using System.Text;

namespace Tallyway.Protocol;

/// <param name="Amount">
/// In the asset's units, such as <c>12.50</c>, since that is what the wallet shows its user.
/// </param>
public sealed record PolicyAllowance(string Asset, string Amount);

/// <summary>What a wallet signs to log in and to delegate a session key. The form is ClearNode's.</summary>
/// <param name="ExpiresAt">In Unix seconds.</param>
public sealed record LoginPolicy(
    string Application,
    string Challenge,
    string Scope,
    string Wallet,
    string SessionKey,
    long ExpiresAt,
    IReadOnlyList<PolicyAllowance> Allowances
)
{
    private const string AllowanceType = "Allowance(string asset,string amount)";

    private const string PolicyType =
        "Policy(string challenge,string scope,address wallet,address session_key,uint64 expires_at,"
        + $"Allowance[] allowances){AllowanceType}";

    public byte[] Digest()
    {
        var allowances = Hex.Keccak([.. Allowances.SelectMany(HashOf)]);
        var policy = TypedData.Struct(
            PolicyType,
            TypedData.Text(Challenge),
            TypedData.Text(Scope),
            Hex.Word(Wallet),
            Hex.Word(SessionKey),
            Hex.Word(ExpiresAt),
            allowances
        );
        return TypedData.Digest(Application, policy);
    }

    private static byte[] HashOf(PolicyAllowance allowance) =>
        TypedData.Struct(AllowanceType, TypedData.Text(allowance.Asset), TypedData.Text(allowance.Amount));
}

/// <summary>What a wallet signs to pay through the network.</summary>
/// <param name="Hub">The hub's key, so that no other hub can use the signature.</param>
/// <param name="Key">The idempotency key, so that it pays once.</param>
public sealed record PaymentPermit(
    string Hub,
    string To,
    string Asset,
    Amount Amount,
    Amount MaxFee,
    string Memo,
    string Key,
    long ExpiresAt
)
{
    private const string PaymentType =
        "Payment(string hub,string to,string asset,uint256 amount,uint256 maxFee,string memo,string key,"
        + "uint64 expiresAt)";

    public byte[] Digest()
    {
        var payment = TypedData.Struct(
            PaymentType,
            TypedData.Text(Hub),
            TypedData.Text(To),
            TypedData.Text(Asset),
            Hex.Word(Amount.BaseUnits),
            Hex.Word(MaxFee.BaseUnits),
            TypedData.Text(Memo),
            TypedData.Text(Key),
            Hex.Word(ExpiresAt)
        );
        return TypedData.Digest("Tallyway", payment);
    }
}

/// <summary>EIP-712, under a domain that has only a name.</summary>
internal static class TypedData
{
    public static byte[] Text(string text) => Hex.Keccak(Encoding.UTF8.GetBytes(text));

    public static byte[] Struct(string type, params byte[][] words) =>
        Hex.Keccak([.. Text(type), .. words.SelectMany(word => word)]);

    public static byte[] Digest(string domain, byte[] content) =>
        Hex.Keccak([0x19, 0x01, .. Struct("EIP712Domain(string name)", Text(domain)), .. content]);
}
