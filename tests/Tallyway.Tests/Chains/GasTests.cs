using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tests.Apps;
using static Tallyway.Tests.Chains.Opponent;

namespace Tallyway.Tests.Chains;

/// <summary>What a peer or an account can make a hub pay on the chain.</summary>
[Trait("Area", "chain")]
[Collection(nameof(Triangle))]
public class GasTests(Triangle triangle)
{
    /// <summary>The default of TALLY_PEER_GAS.</summary>
    private const long PeerGas = 5_000_000;

    private TestChain Chain => triangle.Chain;

    private TallyClient Hub => triangle.Hubs["c"].Operator;

    [Fact]
    public async Task Asking_to_close_and_rejecting_in_turns_makes_one_challenge()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.OpenAsync(transfer: 40);
        var start = await Chain.Node.HeadAsync();

        // Until a challenge is confirmed, each new state looks like one that the chain has yet to get.
        await Chain.HeldAsync(async () =>
        {
            await opponent.Market.CloseAsync(Cy, opponent.Name, alone: true);
            await opponent.UntilAsync(channel => channel.Stage == ChannelStage.Disputed);
            for (var round = 0; round < 20; round++)
            {
                await opponent.TryMoveAsync(MoveKind.Ask, RequestFor(RequestKind.Close));
                await opponent.TryMoveAsync(MoveKind.Reject);
            }
            await Wait.Until(async () => (await Hub.ListChainsAsync()).Items[0].Pending.Count > 0);
        });

        await opponent.AssertClosedAsync(gainOfCy: -40);
        Assert.Single(await SentAboutAsync(opponent, start), sent =>
            sent.Input.StartsWith(Abi.Topic(Abi.Challenge)[..10])
        );
    }

    [Fact]
    public Task A_peer_that_goes_silent_costs_no_more_than_its_budget() =>
        Row.AllAsync(("128 short locks", ShortLocksAreNotSweptAsync), ("200 unsigned cents", FewCentsAreTakenAsync));

    private async Task ShortLocksAreNotSweptAsync()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.AcceptAsync(new ChannelProposal(300, Transfer: 200));
        await opponent.Market.SettledAsync(Cy, opponent.Name);
        var start = await Chain.Node.HeadAsync();

        opponent.Rogue.Signs = _ => false;
        var locks = Enumerable
            .Range(0, ChannelTerms.MaxLocksPerSide)
            .Select(_ => opponent.OfferOf(1, Hex.LockOf(NewSecret()), seconds: 3));
        await opponent.Rogue.AgreeAsync(Changes.None with { Offer = [.. locks] });

        await opponent.AssertClosedAsync(gainOfCy: -200);
        Assert.InRange((await SentAboutAsync(opponent, start)).Sum(sent => sent.Gas), 1, PeerGas);
    }

    private async Task FewCentsAreTakenAsync()
    {
        using var opponent = await JoinAsync(triangle, credit: 1_000);
        await opponent.OfferChainAsync();
        opponent.Rogue.Signs = _ => false;

        var offers = await opponent.PayAsync(amount: 1, count: 200, seconds: 90);

        // Each cent that it took is registered, and so is cy's.
        var taken = (long)(await opponent.LineAsync()).Balance.BaseUnits;
        Assert.InRange(taken, 1, PeerGas / 46_000);
        await Wait.Until(() => Chain.IsRegisteredAsync(offers[(int)taken - 1].Hash));
        Assert.False(await Chain.IsRegisteredAsync(offers[(int)taken].Hash));
    }

    /// <summary>By the hub's gas account.</summary>
    private async Task<List<(string From, string Input, long Gas, Amount Cost)>> SentAboutAsync(
        Opponent opponent,
        long after
    )
    {
        var gasAddress = (await Hub.ListChainsAsync()).Items[0].GasAddress;
        var address = opponent.Rogue.Party.Address[2..];
        return (await Chain.TransactionsAsync(after)).FindAll(sent =>
            sent.From == gasAddress && sent.Input.Contains(address)
        );
    }
}
