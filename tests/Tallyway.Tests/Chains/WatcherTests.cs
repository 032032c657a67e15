using Tallyway.Client;
using Tallyway.Protocol;
using static Tallyway.Tests.Chains.Opponent;

namespace Tallyway.Tests.Chains;

[Trait("Area", "chain")]
[Collection(nameof(Triangle))]
public class WatcherTests(Triangle triangle)
{
    private TestChain Chain => triangle.Chain;

    private TestHub C => triangle.Hubs["c"];

    [Fact]
    public async Task A_hub_that_was_down_answers_an_old_state_and_registers_its_secret_and_a_user_exits_while_another_stays_down()
    {
        using var cheat = await JoinAsync(triangle);
        using var mute = await JoinAsync(triangle);
        using var guarded = await JoinAsync(triangle);
        var market = await triangle.MarketAsync(triangle.Token, "bob@b bea@b");
        var opening = Task.WhenAll(
            mute.OpenAsync(transfer: 40),
            market.OpenAsync(
                "bob@b",
                "bea@b",
                new ChannelProposal(100, Transfer: 45, ChallengeSeconds: Triangle.ShortChallenge)
            )
        );
        var old = await Task.WhenAll(cheat.OpenAndPayBackAsync(), guarded.OpenAndPayBackAsync());
        await opening;
        var kit = await ExitKit.ExportAsync(triangle.Hubs["b"], market.Web["bea@b"], market.Web["bob@b"], market.Asset);
        await triangle.Hubs["a"].Operator.AddGuardAsync(guarded.Rogue.Newest);
        mute.Rogue.Signs = _ => false;
        await mute.PayAsync(40, seconds: 18);

        Task<Ran> exiting = null!;
        await Chain.WithClockStoppedAsync(async () =>
        {
            await Task.WhenAll(C.KillAsync(), triangle.Hubs["b"].KillAsync());
            exiting = kit.ExitAsync(Chain);
            await Task.WhenAll(
                Chain.DoAsync(cheat.ChallengeWith(old[0])),
                Chain.DoAsync(guarded.ChallengeWith(old[1]))
            );
            await Wait.Until(async () => await StatusAsync(guarded) == (guarded.Rogue.State.Number, 0));

            await C.InitializeAsync();
            await mute.Market.CloseAsync(Cy, mute.Name, alone: true);
            await Wait.Until(async () =>
                (await StatusAsync(cheat)).Turn == cheat.Rogue.State.Number
                && (await StatusAsync(mute)).Turn > 0
                && await Chain.IsRegisteredAsync(mute.Rogue.State.Locks[0].Hash)
            );
        });

        Assert.Contains("paid 0.45", (await exiting).Succeeded().Out);
        await market.AssertGainAsync("bea@b", 45);
        await triangle.Hubs["b"].InitializeAsync();
        await Task.WhenAll(
            cheat.AssertClosedAsync(gainOfCy: 0),
            mute.AssertClosedAsync(gainOfCy: 0),
            market.SettledAsync("bob@b", "bea@b", ChannelStage.Closed)
        );
        Assert.Equal(ChannelStage.Open, (await guarded.Market.ChannelAsync(Cy, guarded.Name)).Stage);
        Assert.True(Chain.Provider.RefusedRanges > 0);
        await Task.WhenAll(triangle.Hubs.Values.Select(hub => hub.AssertAuditPassesAsync()));
    }

    [Fact]
    public async Task A_deposit_is_made_once_although_its_fee_is_too_low_the_node_forgets_it_and_the_hub_is_killed()
    {
        var market = await triangle.MarketAsync(Nitro.NoAddress, "ann@a al@a");
        var hub = triangle.Hubs["a"];
        var channel = await market.OpenAsync("ann@a", "al@a", new ChannelProposal(100));
        var start = await Chain.Node.HeadAsync();

        await Chain.HeldAsync(async () =>
        {
            await market.DepositAsync("ann@a", "al@a", 7);
            await Wait.Until(async () => (await hub.Operator.ListChainsAsync()).Items[0].Pending.Count > 0);
            await hub.KillAsync();
            await Chain.RpcAsync("anvil_dropAllTransactions");
            await Chain.RpcAsync("anvil_setNextBlockBaseFeePerGas", "0x174876e800");
            await Chain.RpcAsync("anvil_mine", 3);
            await hub.InitializeAsync();
            await Wait.Until(async () =>
                (await hub.Operator.ListChainsAsync()).Items[0].Pending is [{ Hashes.Count: > 1 }]
            );
        });

        Assert.Equal(107, (await market.SettledAsync("ann@a", "al@a")).Collateral);
        Assert.Equal(market.InToken(107), await Chain.HoldingsAsync(market.Token, channel.Id!));
        Assert.Single(await Chain.TransactionsAsync(start));
    }

    [Fact]
    public async Task A_wrong_amount_token_contract_or_id_opens_nothing_and_neither_does_a_deposit_that_a_reorg_undoes()
    {
        var market = await triangle.MarketAsync(Nitro.NoAddress, Cy);
        using var opponent = await JoinAsync(triangle, market);
        await C.Operator.SetChannelPolicyAsync(market.Web[Cy], market.Asset, new(Accept: true));
        var terms = new ChannelTerms(Tally.Chains.LocalChain.Id, market.Token, 16, 3_600, 0, 0);
        var request = new ChannelRequest(
            Guid.NewGuid(),
            RequestKind.Open,
            DateTimeOffset.UtcNow.ToUnixTimeSeconds() + 600,
            100,
            0,
            0,
            terms
        );
        await opponent.MoveAsync(MoveKind.Ask, request with { Terms = terms with { Token = triangle.Token } });
        await opponent.UntilAsync(channel => channel.Last?.Reason?.Contains("same token") is true);
        await opponent.MoveAsync(MoveKind.Ask, request with { Id = Guid.NewGuid() });
        await Wait.Until(() => opponent.Funding.Channel is not null);
        await opponent.MoveAsync(MoveKind.Confirm);

        var all = market.InToken(100);
        var twin = "0x000000000000000000000000000000000000beef";
        await Chain.RpcAsync("anvil_setCode", twin, Hex.Of(await Chain.Node.CodeAsync(Contracts.Adjudicator.Address)));
        await Task.WhenAll(
            Chain.SendAsync(twin, await Chain.DepositInputAsync(market.Token, opponent.Channel, all), all),
            Chain.DepositAsync(triangle.Token, opponent.Channel, all),
            Chain.DepositAsync(market.Token, Hex.LockOf(opponent.Channel), all),
            Chain.DepositAsync(market.Token, opponent.Channel, all - 1)
        );
        await Chain.HeldAsync(async () =>
        {
            await Chain.SubmitAsync(
                Contracts.Adjudicator.Address,
                await Chain.DepositInputAsync(market.Token, opponent.Channel, 1),
                1
            );
            await Chain.RpcAsync("anvil_mine", 2);
            await Wait.Until(async () =>
                (await C.Operator.ListChainsAsync()).Items[0].Block == await Chain.Node.HeadAsync() - 2
            );
            Assert.Equal(all, await Chain.HoldingsAsync(market.Token, opponent.Channel));
            await Chain.RpcAsync("anvil_reorg", 2, Array.Empty<object>());
        });
        await Chain.BlocksAsync();

        Assert.Equal(
            (ChannelStage.Funding, Amount.Zero),
            ((await market.ChannelAsync(Cy, opponent.Name)).Stage, (await opponent.LineAsync()).CanReceive)
        );
        await Chain.DepositAsync(market.Token, opponent.Channel, 1);
        await opponent.UntilAsync(channel => channel.PeerCollateral == 100);
    }

    [Fact]
    public async Task The_operator_hears_of_low_gas_and_of_a_reorg_below_the_depth_and_other_code_is_not_trusted()
    {
        var gas = (await C.Operator.ListChainsAsync()).Items[0].GasAddress;
        await Chain.RpcAsync("anvil_setBalance", gas, "0x1");
        await Wait.Until(() => C.Printed.Contains($"gas money is low. {gas}"));
        await Tally.Chains.LocalChain.FundAsync(Chain.Node, gas);

        await Chain.BlocksAsync();
        await Chain.HeldAsync(async () =>
        {
            await Chain.RpcAsync(
                "anvil_reorg",
                6,
                new object[]
                {
                    new object[]
                    {
                        new
                        {
                            from = "0x3c44cdddb6a900fa2b585dd299e03d12fa4293bc",
                            to = gas,
                            value = "0x1",
                        },
                        0,
                    },
                }
            );
            await Chain.RpcAsync("anvil_mine", 1);
            await Wait.Until(() => C.Printed.Contains("reorganised below the depth"));
        });
        await Wait.Until(async () =>
            (await C.Operator.ListChainsAsync()).Items[0] is { Trouble: null, GasIsLow: false }
        );

        var code = Hex.Of(await Chain.Node.CodeAsync(Contracts.Escrow.Address));
        await Chain.RpcAsync("anvil_setCode", Contracts.Escrow.Address, $"{code}00");
        var deployed = await C.TallyAsync("chain", "deploy");
        await Chain.RpcAsync("anvil_setCode", Contracts.Escrow.Address, code);
        Assert.Contains("is not LockEscrow's", deployed.Error);
    }

    private async Task<(long Turn, long FinalizesAt)> StatusAsync(Opponent opponent)
    {
        var status = (
            await Chain.Node.ReadAsync(
                Contracts.Adjudicator.Address,
                Abi.Input("statusOf(bytes32)", Hex.Bytes(opponent.Channel))
            )
        ).BaseUnits;
        return ((long)(status >> 208), (long)((status >> 160) & ((1L << 48) - 1)));
    }
}
