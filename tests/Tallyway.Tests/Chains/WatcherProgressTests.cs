using System.Text.Json.Nodes;
using Tallyway.Protocol;

namespace Tallyway.Tests.Chains;

/// <summary>The watcher goes on reading and sending while a node works only in part, or the chain is odd.</summary>
[Trait("Area", "chain")]
public sealed class WatcherProgressTests(ProviderTests.Anvil anvil) : IClassFixture<ProviderTests.Anvil>, IDisposable
{
    private const int BlockSeconds = 12;

    private readonly Provider _first = new(anvil.Chain.Url);
    private readonly Provider _second = new(anvil.Chain.Url);
    private long _head;

    private TestChain Chain => anvil.Chain;

    public void Dispose()
    {
        _first.Dispose();
        _second.Dispose();
    }

    [Theory]
    [InlineData("eth_blockNumber")]
    [InlineData("eth_estimateGas")]
    [InlineData("eth_sendRawTransaction")]
    public Task A_secret_is_registered_through_the_second_node_when_the_first_fails_a_method(string method) =>
        ThenUndoAsync(async () =>
        {
            var watcher = await StartAsync("2", _first, _second);
            _first.Intercepts = request => MethodOf(request) == method ? "internal error" : null;

            var hash = watcher.RegisterASecret();
            await RunAsync(watcher, blocks: 30);

            await AssertRegisteredAsync(watcher, hash);
        });

    [Theory]
    [InlineData("transaction underpriced")]
    [InlineData("transaction gas price below minimum")]
    [InlineData("FeeTooLow")]
    public Task A_transaction_follows_the_market_in_whatever_words_a_node_finds_it_too_cheap(string words) =>
        ThenUndoAsync(async () =>
        {
            var watcher = await StartAsync("2", _first);
            string? cheap = null;
            _first.Intercepts = request =>
            {
                if (MethodOf(request) != "eth_sendRawTransaction")
                    return null;
                cheap ??= $"{request["params"]![0]}";
                return cheap == $"{request["params"]![0]}" ? words : null;
            };

            var hash = watcher.RegisterASecret();
            await watcher.TickAsync(5);
            await Chain.RpcAsync("anvil_setNextBlockBaseFeePerGas", "0x174876e800");
            await RunAsync(watcher, blocks: 20);

            await AssertRegisteredAsync(watcher, hash);
        });

    [Theory]
    [InlineData(100)]
    [InlineData(300)]
    public Task A_node_that_keeps_the_state_of_128_blocks_serves_a_chain_whose_safe_block_is_behind(int blocks) =>
        ThenUndoAsync(async () =>
        {
            await MineAsync(blocks);
            _first.Intercepts = request =>
            {
                SetSafeBlock(request, _head - blocks);
                return AsksForStateBefore(request, _head - 128) ? "missing trie node" : null;
            };
            var watcher = await StartAsync("safe", _first);

            var hash = watcher.RegisterASecret();
            await RunAsync(watcher, blocks: 10);

            await AssertRegisteredAsync(watcher, hash);
        });

    [Fact]
    public Task A_node_whose_safe_block_stands_still_gives_way_to_the_next() =>
        ThenUndoAsync(async () =>
        {
            await MineAsync(70);
            var watcher = await StartAsync("safe", _first, _second);
            var stuckAt = watcher.Status.Block;
            _first.Intercepts = request =>
            {
                SetSafeBlock(request, stuckAt);
                return null;
            };

            await RunAsync(watcher, blocks: 3_600 / BlockSeconds);

            Assert.True(watcher.Status.Block > stuckAt, $"Still at {stuckAt} of {_head}. {StateOf(watcher)}");
        });

    [Fact]
    public Task A_node_that_is_too_slow_for_any_round_gives_way_to_the_next() =>
        ThenUndoAsync(async () =>
        {
            var watcher = await StartAsync("2", _first, _second);
            watcher.TimePerCall = TimeSpan.FromSeconds(15);

            var hash = watcher.RegisterASecret();
            await RunAsync(watcher, blocks: 100);

            await AssertRegisteredAsync(watcher, hash);
        });

    [Theory]
    [InlineData(10)]
    [InlineData(800)]
    public Task A_strangers_transaction_with_many_empty_deposits_does_not_stop_the_reading(int deposits) =>
        ThenUndoAsync(async () =>
        {
            var watcher = await StartAsync("2", _first);

            // 500 credits a second, at 80 a call.
            watcher.TimePerCall = TimeSpan.FromMilliseconds(160);
            var flood = await DepositNothingAsync(deposits);
            await RunAsync(watcher, blocks: 30);

            var trouble = $"Still at {watcher.Status.Block}, after {flood.Gas} gas. {StateOf(watcher)}";
            Assert.True(watcher.Status.Block > flood.Block, trouble);
        });

    [Fact]
    public Task A_block_with_more_transactions_than_a_round_can_look_up_is_read_in_several() =>
        ThenUndoAsync(async () =>
        {
            var watcher = await StartAsync("2", _first);
            watcher.TimePerCall = TimeSpan.FromMilliseconds(600);
            var channels = Enumerable.Range(1, 250).Select(number => Hex.Of(Hex.Keccak(Hex.Word(number)))).ToList();
            var from = (await Chain.Node.UnlockedAccountsAsync())[1];
            foreach (var channel in channels)
            {
                var deposit = new DepositCall(Nitro.NoAddress, channel, 0, 0).Input();
                await Chain.Node.SendUnlockedAsync(from, new Call(Contracts.Adjudicator.Address, deposit, 0, 60_000));
            }

            await RunAsync(watcher, blocks: 30);

            Assert.Equal(channels, watcher.Facts.OfType<Funded>().Select(deposit => deposit.Channel));
            Assert.True(watcher.Status.Block > _head - 10, StateOf(watcher));
        });

    [Fact]
    public Task A_trace_that_fails_once_is_not_given_up_for_a_second_node_that_traces_nothing() =>
        ThenUndoAsync(async () =>
        {
            _second.Traces = false;
            var watcher = await StartAsync("2", _first, _second);
            var failures = new Queue<int?>([502, 502]);
            _first.Fails = method =>
                method == "debug_traceTransaction" && failures.TryDequeue(out var status) ? status : null;

            await NameAChannelAndPayOneselfAsync(Hex.Of(Hex.Word(1)), 100);
            await RunAsync(watcher, blocks: 10);

            Assert.NotEmpty(watcher.Facts.OfType<PaidOut>());
            Assert.DoesNotContain(watcher.Troubles, trouble => trouble?.Contains("without its trace") is true);
            Assert.Equal((_first.Url.Authority, 0), (watcher.Status.Node, failures.Count));
        });

    [Theory]
    [InlineData(5, false)]
    [InlineData(50, true)]
    public Task A_trace_that_a_node_lacks_is_waited_for_only_in_a_recent_block(int blocksLater, bool readsOn) =>
        ThenUndoAsync(async () =>
        {
            var watcher = await StartAsync("2", _first);
            _first.Intercepts = request =>
                MethodOf(request) == "debug_traceTransaction" ? "historical state is not available" : null;

            await NameAChannelAndPayOneselfAsync(Hex.Of(Hex.Word(1)), 100);
            await MineAsync(blocksLater);
            await watcher.TickAsync(60);

            Assert.Equal(readsOn, watcher.Facts.OfType<PaidOut>().Any());
        });

    [Fact]
    public Task A_transaction_that_a_deep_reorganisation_drops_does_not_block_the_later_ones() =>
        ThenUndoAsync(async () =>
        {
            var watcher = await StartAsync("2", _first);
            var before = await Chain.Node.RequestAsync<string>("evm_snapshot");
            var dropped = watcher.RegisterASecret();
            await RunAsync(watcher, blocks: 6);
            await AssertRegisteredAsync(watcher, dropped);
            Assert.Empty(watcher.Status.Sent);
            var later = watcher.RegisterASecret();
            await watcher.TickAsync(5);

            await Chain.RpcAsync("evm_revert", before);
            await Chain.RpcAsync("anvil_dropAllTransactions");
            await MineAsync(10);
            await RunAsync(watcher, blocks: 30);

            await AssertRegisteredAsync(watcher, later);
        });

    [Fact]
    public Task A_payout_that_gives_a_channel_nothing_does_not_pass_for_its_lost_deposit() =>
        ThenUndoAsync(async () =>
        {
            var channel = Hex.Of(Hex.Keccak(Guid.NewGuid().ToByteArray()));
            var watcher = await StartAsync("2", _first);
            watcher.Channels.Add(channel);
            var before = await Chain.Node.RequestAsync<string>("evm_snapshot");
            await CallAsync(new DepositCall(Nitro.NoAddress, channel, 0, 100).Input(), value: 100);
            await RunAsync(watcher, blocks: 6);
            await Chain.RpcAsync("evm_revert", before);
            await MineAsync(10);
            await RunAsync(watcher, blocks: 6);
            Assert.Single(watcher.Observed!.LostFunds);

            await NameAChannelAndPayOneselfAsync(channel, 100);
            await RunAsync(watcher, blocks: 6);

            Assert.Equal(Amount.Zero, await Chain.HoldingsAsync(Nitro.NoAddress, channel));
            Assert.True(watcher.Observed!.LostFunds.Count > 0, "The channel is empty, and passes for refilled.");
        });

    private static string MethodOf(JsonNode request) => $"{request["method"]}";

    private static void SetSafeBlock(JsonNode request, long block)
    {
        if (MethodOf(request) == "eth_getBlockByNumber" && $"{request["params"]![0]}" == "safe")
            request["params"]![0] = $"0x{block:x}";
    }

    private static bool AsksForStateBefore(JsonNode request, long block)
    {
        if (MethodOf(request) is not ("eth_getTransactionCount" or "eth_call" or "eth_getBalance"))
            return false;
        var asked = $"{request["params"]![1]}";
        return asked.StartsWith("0x", StringComparison.Ordinal) && Convert.ToInt64(asked, 16) < block;
    }

    private static string StateOf(DrivenWatcher watcher)
    {
        var sent = watcher.Status.Sent.Select(each => $"nonce {each.Nonce} in {each.Hashes.Count} versions");
        return $"Out: [{string.Join(", ", sent)}]. Trouble: {watcher.Status.Trouble ?? "none"}.";
    }

    /// <summary>Each watcher reads the chain from its start, so no test leaves its logs to the next.</summary>
    private Task ThenUndoAsync(Func<Task> test) =>
        Chain.HeldAsync(async () =>
        {
            var before = await Chain.Node.RequestAsync<string>("evm_snapshot");
            try
            {
                await test();
            }
            finally
            {
                await Chain.RpcAsync("evm_revert", before);
                await Chain.RpcAsync("anvil_dropAllTransactions");
            }
        });

    private async Task AssertRegisteredAsync(DrivenWatcher watcher, string hash) =>
        Assert.True(await Chain.IsRegisteredAsync(hash), $"The secret is not registered. {StateOf(watcher)}");

    private async Task<DrivenWatcher> StartAsync(string depth, params Provider[] nodes)
    {
        var watcher = new DrivenWatcher(nodes, $"TALLY_CHAIN_DEPTH={depth}");
        await Chain.RpcAsync("anvil_setBalance", watcher.Status.GasAddress, "0xde0b6b3a7640000");
        await Chain.RpcAsync("anvil_setNextBlockBaseFeePerGas", "0x3b9aca00");
        await MineAsync(5);
        await watcher.TickAsync(5);
        Assert.Null(watcher.Status.Trouble);
        return watcher;
    }

    private async Task MineAsync(int blocks)
    {
        await Chain.RpcAsync("anvil_mine", blocks);
        _head = await Chain.Node.HeadAsync();
    }

    private async Task RunAsync(DrivenWatcher watcher, int blocks)
    {
        for (var block = 0; block < blocks; block++)
        {
            await MineAsync(1);
            await watcher.TickAsync(BlockSeconds);
        }
    }

    private async Task CallAsync(string input, Amount value = default)
    {
        var hash = await Chain.SubmitAsync(Contracts.Adjudicator.Address, input, value);
        await MineAsync(1);
        Assert.True((await Chain.Node.ReceiptAsync(hash))!.Status.Value.IsOne, $"{input[..10]} failed.");
    }

    /// <summary>In one transaction, whose code sends the call that follows it so many times.</summary>
    private async Task<(long Block, long Gas)> DepositNothingAsync(int times)
    {
        var deposit = new DepositCall(Nitro.NoAddress, Hex.Of(Hex.Keccak([1])), 0, 0).Input();
        var copyCallToMemory = "60846036600039";
        var call = $"6000600060846000600073{Contracts.Adjudicator.Address[2..]}5af150";
        var countDownAndRepeat = "6001900380600a57";
        var code = $"0x{copyCallToMemory}61{times:x4}5b{call}{countDownAndRepeat}00{deposit[2..]}";

        var from = (await Chain.Node.UnlockedAccountsAsync())[1];
        var hash = await Chain.Node.RequestAsync<string>(
            "eth_sendTransaction",
            new
            {
                from,
                data = code,
                gas = "0xf42400",
            }
        );
        await MineAsync(1);
        var receipt = (await Chain.Node.ReceiptAsync(hash))!;
        Assert.Equal(times, (await Chain.Node.LogsAsync(_head, _head, [Contracts.Adjudicator.Address])).Length);
        return (_head, (long)receipt.GasUsed.Value);
    }

    /// <summary>
    /// A stranger challenges a channel of their own with a state that pays the named one, replaces that by a state
    /// with two assets that pays the stranger, and takes the money back.
    /// </summary>
    private async Task NameAChannelAndPayOneselfAsync(string named, Amount amount)
    {
        var secret = new HubKeys("stranger").GasSecret();
        var stranger = Signatures.AddressOf(secret).ToLowerInvariant();
        var terms = new ChannelTerms(Tally.Chains.LocalChain.Id, Nitro.NoAddress, 0, 600, 0, 0);
        var own = new FixedPart
        {
            Participants = [stranger],
            AppDefinition = new WalletTerms(Simulation.Federation.Usd, terms, stranger, stranger, 1)
                .ToFixedPart()
                .AppDefinition,
            ChallengeDuration = 600,
        };
        var naming = new ChannelOutcome(Nitro.NoAddress, [new Share(named, amount)]).ToExit();
        var paying = new ChannelOutcome(Nitro.NoAddress, [Share.To(stranger, amount)]).ToExit();
        paying.Add(new AssetExit { Asset = stranger });
        var last = new VariablePart { Outcome = paying, TurnNum = 2 };

        await CallAsync(new DepositCall(Nitro.NoAddress, Hex.Of(own.ChannelId()), 0, amount).Input(), amount);
        foreach (
            var state in new[]
            {
                new VariablePart { Outcome = naming, TurnNum = 1 },
                last,
            }
        )
        {
            var hash = state.HashIn(own);
            var challenge = new ChallengeCall
            {
                Channel = own,
                Candidate = new() { State = state, Signatures = [Signature.Of(Signatures.Sign(hash, secret))] },
                Challenger = Signature.Of(Signatures.Sign(Nitro.ChallengeHash(hash), secret)),
            };
            await CallAsync(challenge.Input());
        }

        await Chain.RpcAsync("evm_increaseTime", 601);
        var payOut = new PayAllCall
        {
            Channel = own.ChannelId(),
            Exit = paying,
            StateHash = last.HashIn(own),
        };
        await CallAsync(payOut.Input());
        Assert.Equal(amount, await Chain.Node.BalanceAsync(stranger));
    }
}
