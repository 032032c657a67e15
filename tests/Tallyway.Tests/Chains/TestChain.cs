using System.Text.Json.Nodes;
using Tallyway.ChainWatcher.Jobs;
using Tallyway.Protocol;
using Tallyway.Tally.Chains;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Chains;

/// <summary>
/// Anvil with the contracts on it. Blocks come several times a second, except while a test holds them back.
/// </summary>
public sealed class TestChain(long id = LocalChain.Id) : IAsyncDisposable
{
    private const string Stranger = "0x70997970c51812dc3a010c7d01b50e0d17dc79c8";

    private static readonly Lazy<Task<Ran>> Compiling = new(() =>
        Programs.RunAsync(["node", "contracts/compile.js", "test", "examples"])
    );

    private readonly LocalChain _chain = new(Machine.FreePort());
    private readonly HubFolder _folder = new(Directory.CreateTempSubdirectory("tally-chain-").FullName);
    private readonly SemaphoreSlim _mining = new(1);
    private readonly SemaphoreSlim _sending = new(1);
    private readonly PeriodicTimer _blocks = new(TimeSpan.FromMilliseconds(300));
    private Daemon _anvil = null!;
    private JsonNode _compiled = null!;

    public Uri Url => _chain.Url;

    /// <summary>The same chain as a provider serves it: with a limit on the range of logs, and no traces.</summary>
    public Provider Provider { get; private set; } = null!;

    internal Node Node { get; private set; } = null!;

    public async Task StartAsync()
    {
        var compiling = Compiling.Value;
        _folder.Lock().Dispose();
        _anvil = new Daemon(await _chain.PrepareAsync("--no-mining", "--chain-id", $"{id}"), _folder);
        await _anvil.WaitUntilAsync(_chain.IsReadyAsync, default);
        Node = new Node(Url);
        Provider = new Provider(Url) { MaxLogRange = 10, Traces = false };
        _ = Task.Run(KeepMiningAsync);
        (await Programs.RunAsync([.. Programs.Tally, "chain", "deploy", "--url", Url.AbsoluteUri])).Succeeded();
        _compiled = JsonNode.Parse((await compiling).Succeeded().Out)!;
    }

    public async ValueTask DisposeAsync()
    {
        _blocks.Dispose();
        Provider.Dispose();
        await _anvil.DisposeAsync();
        Directory.Delete(_folder.Path, recursive: true);
    }

    public Task RpcAsync(string method, params object[] parameters) => Node.RequestAsync<object>(method, parameters);

    /// <summary>Mines nothing but what the test mines itself.</summary>
    public async Task HeldAsync(Func<Task> test)
    {
        await _mining.WaitAsync();
        try
        {
            await test();
        }
        finally
        {
            _mining.Release();
        }
    }

    /// <summary>
    /// Makes the chain's clock stand nearly still, so that how long a hub takes to start does not count.
    /// </summary>
    public async Task WithClockStoppedAsync(Func<Task> test)
    {
        await RpcAsync("anvil_setBlockTimestampInterval", 0);
        try
        {
            await test();
        }
        finally
        {
            await RpcAsync("anvil_removeBlockTimestampInterval");
            await RpcAsync("evm_setTime", DateTimeOffset.UtcNow.ToUnixTimeSeconds());
        }
    }

    /// <summary>Waits until every hub could have seen what is on the chain now.</summary>
    public async Task BlocksAsync(int count = 8)
    {
        var end = await Node.HeadAsync() + count;
        await Wait.Until(async () => await Node.HeadAsync() >= end);
    }

    public async Task<string> SubmitAsync(string? to, string input, Amount value = default)
    {
        await _sending.WaitAsync();
        try
        {
            return await Node.RequestAsync<string>(
                "eth_sendTransaction",
                new
                {
                    from = Stranger,
                    to,
                    data = input,
                    value = $"0x{value.BaseUnits:x}",
                    gas = "0x2dc6c0",
                }
            );
        }
        finally
        {
            _sending.Release();
        }
    }

    /// <summary>A stranger's transaction, which must succeed. Returns the contract that it made, if any.</summary>
    public async Task<string> SendAsync(string? to, string input, Amount value = default)
    {
        var hash = await SubmitAsync(to, input, value);
        await Wait.Until(async () => await Node.ReceiptAsync(hash) is not null);
        var receipt = (await Node.ReceiptAsync(hash))!;
        Assert.True(receipt.Status.Value.IsOne, $"The transaction {input[..10]} failed.");
        return receipt.ContractAddress?.ToLowerInvariant() ?? "";
    }

    public Task<string> DeployAsync(string name, params int[] arguments) =>
        SendAsync(
            null,
            (string)_compiled[name]!["creation"]!
                + string.Concat(arguments.Select(argument => Convert.ToHexStringLower(Hex.Word(argument))))
        );

    public Task MintAsync(string token, string to, Amount amount) =>
        SendAsync(token, Abi.Input("mint(address,uint256)", to, amount.BaseUnits));

    /// <summary>Lets the adjudicator take any amount of an owner's token, as if the owner had signed that.</summary>
    public async Task ApproveAsync(string token, string owner)
    {
        var input = Abi.Input("approve(address,uint256)", Contracts.Adjudicator.Address, Amount.Max.BaseUnits);
        await RpcAsync("anvil_impersonateAccount", owner);
        var hash = await Node.RequestAsync<string>(
            "eth_sendTransaction",
            new
            {
                from = owner,
                to = token,
                data = input,
            }
        );
        await Wait.Until(async () => await Node.ReceiptAsync(hash) is not null);
        await RpcAsync("anvil_stopImpersonatingAccount", owner);
    }

    public Task<Amount> BalanceAsync(string token, string owner) =>
        token == Nitro.NoAddress
            ? Node.BalanceAsync(owner)
            : Node.ReadAsync(token, Abi.Input("balanceOf(address)", owner));

    public Task<Amount> HoldingsAsync(string token, string channel) =>
        Node.ReadAsync(
            Contracts.Adjudicator.Address,
            Abi.Input("holdings(address,bytes32)", token, Hex.Bytes(channel))
        );

    public async Task<bool> IsRegisteredAsync(string hash) =>
        !(await Node.ReadAsync(Contracts.Registry.Address, Abi.Input("registeredAt(bytes32)", Hex.Bytes(hash)))).IsZero;

    public Task<Amount> HighestVoucherAsync(HashLock held) =>
        Node.ReadAsync(Contracts.Registry.Address, Abi.Input("highest(bytes32)", Hex.Bytes(held.Key())));

    public async Task<string> DepositInputAsync(string token, string channel, Amount amount) =>
        Abi.Input(
            "deposit(address,bytes32,uint256,uint256)",
            token,
            Hex.Bytes(channel),
            (await HoldingsAsync(token, channel)).BaseUnits,
            amount.BaseUnits
        );

    /// <summary>From the stranger's wallet.</summary>
    public async Task DepositAsync(string token, string channel, Amount amount)
    {
        if (token != Nitro.NoAddress)
        {
            await Task.WhenAll(
                MintAsync(token, Stranger, amount),
                SendAsync(
                    token,
                    Abi.Input("approve(address,uint256)", Contracts.Adjudicator.Address, Amount.Max.BaseUnits)
                )
            );
        }
        await SendAsync(
            Contracts.Adjudicator.Address,
            await DepositInputAsync(token, channel, amount),
            token == Nitro.NoAddress ? amount : Amount.Zero
        );
    }

    /// <summary>The call that a job needs next, or null if the chain would not take it.</summary>
    internal async Task<Call?> PlanAsync(Job job) =>
        (
            await new JobPlanner(Node, Stranger, await Node.HeadAsync(), await Node.PriceAsync()).PlanAsync(
                job,
                secret => secret
            )
        ).Call;

    public async Task DoAsync(Job job) => await SendAsync((await PlanAsync(job))!.To, (await PlanAsync(job))!.Input);

    /// <summary>Every transaction since a block.</summary>
    public async Task<List<(string From, string Input, long Gas, Amount Cost)>> TransactionsAsync(long after)
    {
        var all = new List<(string, string, long, Amount)>();
        for (var (block, head) = (after + 1, await Node.HeadAsync()); block <= head; block++)
        {
            foreach (
                var sent in (
                    await Node.RequestAsync<Nethereum.RPC.Eth.DTOs.BlockWithTransactions>(
                        "eth_getBlockByNumber",
                        $"0x{block:x}",
                        true
                    )
                ).Transactions
            )
            {
                var receipt = (await Node.ReceiptAsync(sent.TransactionHash))!;
                all.Add(
                    (
                        sent.From.ToLowerInvariant(),
                        sent.Input,
                        (long)receipt.GasUsed.Value,
                        new Amount(receipt.GasUsed.Value * receipt.EffectiveGasPrice.Value)
                    )
                );
            }
        }

        return all;
    }

    private async Task KeepMiningAsync()
    {
        while (await _blocks.WaitForNextTickAsync())
            await HeldAsync(() => RpcAsync("evm_mine"));
    }
}
