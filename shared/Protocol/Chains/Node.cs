using System.Numerics;
using Nethereum.Contracts.Services;
using Nethereum.Hex.HexTypes;
using Nethereum.JsonRpc.Client;
using Nethereum.Model;
using Nethereum.RPC.Eth.DTOs;
using Nethereum.Web3;

namespace Tallyway.Protocol;

public sealed record Block(long Number, string Hash, long Time);

public sealed record Call(string To, string Input, Amount Value, long Gas);

/// <summary>In wei for a unit of gas, as in EIP-1559.</summary>
public sealed record GasPrice(Amount Max, Amount Tip);

/// <summary>The node does not answer, or answers something that cannot be used.</summary>
public sealed class NodeException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>The names that a node has for its newest block that will hardly change, and for one that cannot.</summary>
internal enum BlockTag
{
    Safe,
    Finalized,
}

/// <summary>An Ethereum node's JSON-RPC, in our own terms. A block of null means the newest.</summary>
internal sealed class Node
{
    private const int RevertCode = 3;

    private static readonly string[] Failures =
    [
        "revert",
        "out of gas",
        "OutOfGas",
        "gas required exceeds",
        "invalid opcode",
        "EVM error",
    ];

    private readonly IEthApiContractService _eth;

    public Node(Uri url)
    {
        var http = NodeHandler.ClientFor(url);
        _eth = new Web3(new RpcClient(NodeHandler.WithoutLogin(url), http)).Eth;
        Traces = new CallTraces(http);
        Host = url.Authority;
    }

    public CallTraces Traces { get; }

    /// <summary>The part of its address that holds no key.</summary>
    public string Host { get; }

    public static bool IsTrouble(Exception error) =>
        error is NodeException or RpcResponseException or RpcClientUnknownException or RpcClientTimeoutException;

    public static (string Raw, string Hash) Sign(long chain, long nonce, Call call, GasPrice price, byte[] secret)
    {
        var transaction = Draft(chain, nonce, call, price);
        return Seal(transaction, Signatures.SignDigest(transaction.RawHash, secret));
    }

    public static Transaction1559 Draft(long chain, long nonce, Call call, GasPrice price) =>
        new(
            chain,
            nonce,
            price.Tip.BaseUnits,
            price.Max.BaseUnits,
            call.Gas,
            call.To,
            call.Value.BaseUnits,
            call.Input,
            null
        );

    /// <summary>RLP takes numbers without leading zeros, and a parity in place of v.</summary>
    public static (string Raw, string Hash) Seal(Transaction1559 transaction, string signature)
    {
        var parts = Signature.Of(signature);
        var r = parts.R.SkipWhile(part => part == 0);
        var s = parts.S.SkipWhile(part => part == 0);
        var parity = parts.V - 27;
        transaction.SetSignature(new Nethereum.Model.Signature([.. r], [.. s], [(byte)parity]));
        var raw = transaction.GetRLPEncoded();
        return (Hex.Of(raw), Hex.Of(Hex.Keccak(raw)));
    }

    public async Task<long> ChainIdAsync() => (long)(await _eth.ChainId.SendRequestAsync()).Value;

    public async Task<long> HeadAsync() => (long)(await _eth.Blocks.GetBlockNumber.SendRequestAsync()).Value;

    public async Task<Block> BlockAsync(long? number)
    {
        var block = await _eth.Blocks.GetBlockWithTransactionsHashesByNumber.SendRequestAsync(At(number))
            ?? throw new NodeException($"The node lacks block {number}.");
        return new Block((long)block.Number.Value, block.BlockHash, (long)block.Timestamp.Value);
    }

    public async Task<long> NewestAsync(BlockTag tag)
    {
        var named = new BlockParameter();
        named.SetValue(
            tag == BlockTag.Safe ? BlockParameter.BlockParameterType.safe : BlockParameter.BlockParameterType.finalized
        );
        var block = await _eth.Blocks.GetBlockWithTransactionsHashesByNumber.SendRequestAsync(named)
            ?? throw new NodeException($"The node has no block that is {named.ParameterType}.");
        return (long)block.Number.Value;
    }

    /// <summary>Enough to be mined even if the base fee doubles.</summary>
    public async Task<GasPrice> PriceAsync()
    {
        var block = await _eth.Blocks.GetBlockWithTransactionsHashesByNumber.SendRequestAsync(At(null));
        var tip = (await new Nethereum.RPC.Eth.EthMaxPriorityFeePerGas(_eth.Client).SendRequestAsync()).Value;
        var baseFee = block.BaseFeePerGas?.Value ?? throw new NodeException("The chain does not have EIP-1559.");
        return new GasPrice(Max: new Amount((2 * baseFee) + tip), Tip: new Amount(tip));
    }

    public async Task<Amount> BalanceAsync(string address, long? block = null) =>
        new((await _eth.GetBalance.SendRequestAsync(address, At(block))).Value);

    public async Task<long> NonceAsync(string address, long? block = null) =>
        (long)(await _eth.Transactions.GetTransactionCount.SendRequestAsync(address, At(block))).Value;

    /// <summary>It counts the transactions in the node's pool too.</summary>
    public async Task<long> PendingNonceAsync(string address)
    {
        var pending = BlockParameter.CreatePending();
        return (long)(await _eth.Transactions.GetTransactionCount.SendRequestAsync(address, pending)).Value;
    }

    public async Task<byte[]> CodeAsync(string address) => Hex.Bytes(await _eth.GetCode.SendRequestAsync(address));

    /// <summary>Null if the call reverts.</summary>
    /// <param name="code">Stands in for the code at the address.</param>
    public Task<byte[]?> TryCallAsync(
        string to,
        string input,
        long? block = null,
        string? code = null,
        long? gas = null
    )
    {
        var call = new CallInput(input, to) { Gas = gas is { } limit ? new HexBigInteger(limit) : null };
        return UnlessRevertedAsync(async () => Hex.Bytes(await CallAsync()));

        // Nethereum has no way to override code.
        Task<string> CallAsync() =>
            code is null
                ? _eth.Transactions.Call.SendRequestAsync(call, At(block))
                : RequestAsync<string>(
                    "eth_call",
                    call,
                    At(block),
                    new Dictionary<string, object> { [to] = new { code } }
                );
    }

    public async Task<Amount?> TryReadAsync(string to, string input, long? block = null)
    {
        if (await TryCallAsync(to, input, block) is not { Length: >= 32 } answer)
            return null;
        return new Amount(new BigInteger(answer.AsSpan(..32), isUnsigned: true, isBigEndian: true));
    }

    public async Task<Amount> ReadAsync(string to, string input, long? block = null) =>
        await TryReadAsync(to, input, block) ?? throw new NodeException($"The contract at {to} does not answer.");

    public Task<Amount> HoldingsAsync(string token, string channel, long? block = null) =>
        ReadAsync(Contracts.Adjudicator.Address, new HoldingsCall(token, channel).Input(), block);

    /// <summary>
    /// The adjudicator packs the turn (48 bits), when the channel becomes final (48), and a fingerprint of its outcome
    /// (160).
    /// </summary>
    public async Task<(long Turn, long FinalizesAt, byte[] Fingerprint)> StatusAsync(string channel, long? block = null)
    {
        var status = (await ReadAsync(Contracts.Adjudicator.Address, new StatusCall(channel).Input(), block)).BaseUnits;
        return ((long)(status >> 208), (long)((status >> 160) % (BigInteger.One << 48)), Hex.Word(status)[12..]);
    }

    /// <summary>The call with enough gas, or null if it reverts.</summary>
    public Task<Call?> EstimateAsync(string from, string to, string input, Amount value = default) =>
        UnlessRevertedAsync(async () =>
        {
            var call = new CallInput(input, to) { From = from, Value = new HexBigInteger(value.BaseUnits) };
            var gas = await _eth.Transactions.EstimateGas.SendRequestAsync(call);
            return new Call(to, input, value, (long)gas.Value * 5 / 4);
        });

    public Task BroadcastAsync(string raw) => _eth.Transactions.SendRawTransaction.SendRequestAsync(raw);

    public Task<TransactionReceipt?> ReceiptAsync(string hash) =>
        _eth.Transactions.GetTransactionReceipt.SendRequestAsync(hash)!;

    public Task<FilterLog[]> LogsAsync(long from, long to, string[] addresses, params object?[] topics) =>
        _eth.Filters.GetLogs.SendRequestAsync(
            new NewFilterInput
            {
                FromBlock = At(from),
                ToBlock = At(to),
                Address = addresses,
                Topics = topics,
            }
        );

    /// <summary>
    /// What a transaction called a contract with, as far as that shows without <see cref="Traces"/>. Calls from other
    /// contracts do not.
    /// </summary>
    public async Task<List<byte[]>> DirectInputAsync(string hash, string contract)
    {
        var transaction = await TransactionAsync(hash);
        var isDirect = contract.Equals(transaction.To, StringComparison.OrdinalIgnoreCase);
        return isDirect ? [Hex.Bytes(transaction.Input)] : [];
    }

    /// <summary>The accounts that a development node signs for.</summary>
    public Task<string[]> UnlockedAccountsAsync() => _eth.Accounts.SendRequestAsync();

    public Task<string> SendUnlockedAsync(string from, Call call) =>
        _eth.Transactions.SendTransaction.SendRequestAsync(
            new TransactionInput(call.Input, call.To) { From = from, Gas = new HexBigInteger(call.Gas) }
        );

    public async Task<string> SenderAsync(string hash) => (await TransactionAsync(hash)).From.ToLowerInvariant();

    /// <summary>For a method that Nethereum lacks, such as one of a development node.</summary>
    public Task<T> RequestAsync<T>(string method, params object[] parameters) =>
        _eth.Client.SendRequestAsync<T>(new RpcRequest(1, method, parameters));

    private async Task<Transaction> TransactionAsync(string hash) =>
        await _eth.Transactions.GetTransactionByHash.SendRequestAsync(hash)
        ?? throw new NodeException($"The node lacks the transaction {hash}.");

    private static BlockParameter At(long? block) =>
        block is { } number ? new BlockParameter((ulong)number) : BlockParameter.CreateLatest();

    /// <summary>
    /// Nodes agree on no code for a call that fails. Any other error must not pass for one, since a revert is an
    /// answer.
    /// </summary>
    private static async Task<T?> UnlessRevertedAsync<T>(Func<Task<T>> call)
        where T : class
    {
        try
        {
            return await call();
        }
        catch (RpcResponseException error) when (IsRevert(error.RpcError))
        {
            return null;
        }
    }

    private static bool IsRevert(RpcError error)
    {
        var text = $"{error.Message} {error.Data}";
        return error.Code == RevertCode
            || Failures.Any(word => text.Contains(word, StringComparison.OrdinalIgnoreCase));
    }
}
