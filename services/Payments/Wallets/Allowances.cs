namespace Tallyway.Payments.Wallets;

/// <summary>What a session key may spend of each asset, over its whole life.</summary>
internal static class Allowances
{
    public static Allowance? Find(SessionKey? key, string asset) =>
        key?.Allowances.FirstOrDefault(allowance => allowance.Asset == asset);

    /// <summary>What spending takes off a key's allowances.</summary>
    /// <param name="key">Null for the wallet's own signature, which has no limit.</param>
    public static Result<List<Charge>> ChargesFor(SessionKey? key, IEnumerable<Stake> spent)
    {
        var charges = new List<Charge>();
        if (key is null)
            return charges;

        foreach (var (_, asset, amount) in spent)
        {
            var left = LeftOf(key, asset.Name);
            if (amount > left)
            {
                return new Problem(
                    ProblemCode.AllowanceExceeded,
                    "Operation denied: insufficient session key allowance: "
                        + $"{amount} base units of {asset.Name} required, {left} available."
                );
            }
            charges.Add(new Charge(key.Wallet, key.Address, asset.Name, amount));
        }
        return charges;
    }

    /// <param name="more">Negative for a refund.</param>
    public static SessionKey WithUsed(SessionKey key, string asset, Balance more)
    {
        var allowances = key.Allowances.Select(allowance =>
            allowance.Asset == asset ? allowance with { Used = Amount.Clamp(allowance.Used + more) } : allowance
        );
        return key with { Allowances = [.. allowances] };
    }

    private static Amount LeftOf(SessionKey key, string asset) =>
        Find(key, asset) is { } allowance ? Amount.Clamp((Balance)allowance.Limit - allowance.Used) : Amount.Zero;
}
