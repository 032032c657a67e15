using System.Collections.Concurrent;

namespace Tallyway.Gateway.Wallets;

/// <summary>
/// A wallet gets its line in an asset when someone first wants to pay it there, so it can receive without being asked.
/// </summary>
internal sealed class WalletLines(Calls calls)
{
    private const int MaxRemembered = 100_000;

    private readonly ConcurrentDictionary<(string Wallet, string Asset), bool> _open = [];

    public async ValueTask EnsureAsync(Account? payee, Asset asset)
    {
        if (payee is not { IsWallet: true } || _open.ContainsKey((payee.Name, asset.Code)))
            return;
        await calls.AskAsync(asset.At(Service.Accounting), new OpenWalletLine(payee.Name)).Surely();
        if (_open.Count > MaxRemembered)
            _open.Clear();
        _open[(payee.Name, asset.Code)] = true;
    }
}
