using System.Text.Json;
using Tallyway.ChainWatcher.Checks;
using Tallyway.Protocol;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Chains;

/// <summary>Puts the contracts on a chain, at the addresses that they have on every chain.</summary>
/// <param name="secret">The key that pays. Null for the node's own first account, as a development node has.</param>
internal sealed class Deployment(Node node, byte[]? secret)
{
    private const string Nitro = "@statechannels/nitro-protocol@2.0.1-alpha.6";

    private long? _nonce;

    /// <summary>Returns those that were missing.</summary>
    public async Task<List<Contract>> RunAsync(CancellationToken cancel)
    {
        var missing = await ContractCheck.MissingAsync(node);
        if (missing.Count > 0 && (await node.CodeAsync(Contracts.Deployer)).Length == 0)
        {
            throw new UserError(
                $"This chain lacks the usual CREATE2 deployer at {Contracts.Deployer}. Deploy that first."
            );
        }
        var hashes = new List<string>();
        foreach (var contract in missing)
            hashes.Add(await SendAsync(contract.Creation ?? await FetchAsync(contract)));

        await WaitAsync(hashes, cancel);
        return await ContractCheck.MissingAsync(node) is [var failed, ..]
            ? throw new UserError($"The deployment of {failed.Name} failed on the chain.")
            : missing;
    }

    /// <summary>Any other contract, in the same way. Returns its address.</summary>
    public async Task<string> RunAsync(string creation, CancellationToken cancel)
    {
        var address = Contracts.AddressOf(creation);
        if ((await node.CodeAsync(address)).Length == 0)
            await WaitAsync([await SendAsync(creation)], cancel);
        return (await node.CodeAsync(address)).Length > 0
            ? address
            : throw new UserError("The deployment failed on the chain.");
    }

    private static async Task<string> FetchAsync(Contract contract)
    {
        var home = await Downloads.OnceAsync("nitro-protocol-2.0.1-alpha.6", draft =>
            Downloads.UnpackAsync(Nitro, draft)
        );
        using var artifact = JsonDocument.Parse(
            await File.ReadAllBytesAsync(
                Path.Combine(home, "dist/artifacts/contracts", $"{contract.Name}.sol", $"{contract.Name}.json")
            )
        );
        return
            artifact.RootElement.GetProperty("bytecode").GetString() is { } creation
            && Contracts.AddressOf(creation) == contract.Address
            ? creation
            : throw new UserError(
                $"{contract.Name} in {home} is not the published one. Delete that folder and try again."
            );
    }

    private async Task WaitAsync(List<string> hashes, CancellationToken cancel)
    {
        while ((await Task.WhenAll(hashes.Select(node.ReceiptAsync))).Contains(null))
            await Task.Delay(100, cancel);
    }

    private async Task<string> SendAsync(string creation)
    {
        var input = $"0x{new string('0', 64)}{creation[2..]}";
        var from = secret is null ? await UnlockedAccountAsync(node) : Signatures.AddressOf(secret);
        var call = await node.EstimateAsync(from, Contracts.Deployer, input)
            ?? throw new UserError("The chain refuses the deployment.");
        if (secret is null)
            return await node.SendUnlockedAsync(from, call);

        _nonce = _nonce + 1 ?? await node.NonceAsync(from);
        var (raw, hash) = Node.Sign(await node.ChainIdAsync(), _nonce.Value, call, await node.PriceAsync(), secret);
        await node.BroadcastAsync(raw);
        return hash;
    }

    private static async Task<string> UnlockedAccountAsync(Node node) =>
        await node.UnlockedAccountsAsync() is [var first, ..]
            ? first
            : throw new UserError("Name a wallet that pays for the deployment, with --keystore.");
}
