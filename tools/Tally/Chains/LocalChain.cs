using System.Runtime.InteropServices;
using Tallyway.Protocol;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Chains;

/// <summary>Anvil, a development chain, on loopback. Its money is play money.</summary>
internal sealed class LocalChain(int port)
{
    public const long Id = 31_337;

    private const string Version = "1.7.1";

    public Uri Url { get; } = new($"http://127.0.0.1:{port}");

    /// <summary>Gives an address a hundred ether, unless it has ten.</summary>
    public static async Task FundAsync(Node node, string address)
    {
        if ((await node.BalanceAsync(address)).BaseUnits < System.Numerics.BigInteger.Pow(10, 19))
            await node.RequestAsync<object>("anvil_setBalance", address, "0x56bc75e2d63100000");
    }

    public async Task<DaemonPlan> PrepareAsync(params string[] options)
    {
        var package =
            $"@foundry-rs/anvil-{(OperatingSystem.IsMacOS() ? "darwin" : "linux")}-"
            + $"{(RuntimeInformation.OSArchitecture == Architecture.Arm64 ? "arm64" : "amd64")}";
        var home = await Downloads.OnceAsync($"anvil-{Version}", async draft =>
        {
            await Downloads.UnpackAsync($"{package}@{Version}", draft);
            await Machine.RunAsync(["chmod", "+x", Path.Combine(draft, "bin/anvil")]);
        });

        // Without the limit, anvil writes every old state into the user's home.
        return new DaemonPlan(
            "chain",
            [
                Path.Combine(home, "bin/anvil"),
                "--host",
                "127.0.0.1",
                "--port",
                $"{port}",
                "--quiet",
                "--prune-history",
                "256",
                .. options,
            ],
            Signal.Int
        );
    }

    public Task<bool> IsReadyAsync() => Machine.ListensAsync(port);

    /// <summary>
    /// A chain that was stopped goes on from the time at which it stopped, unless it is told the time.
    /// </summary>
    public async Task SetUpAsync(CancellationToken cancel)
    {
        var node = new Node(Url);
        await node.RequestAsync<object>("evm_setTime", DateTimeOffset.UtcNow.ToUnixTimeSeconds());
        await new Deployment(node, secret: null).RunAsync(cancel);
    }
}
