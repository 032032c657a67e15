using CsCheck;
using Tallyway.Protocol;

namespace Tallyway.Tests.Chains;

[Trait("Area", "chain")]
public class ContractTests
{
    private static readonly LineHeader Line = new(
        new("ann@a", Hex.Of([.. new byte[19], 1])),
        new("bob@b", Hex.Of([.. new byte[19], 2])),
        new("ETH", 18)
    );
    private static readonly ChannelTerms Terms = new(1, Nitro.NoAddress, 0, 3_600, 0, 0);

    [Fact]
    public async Task The_forge_tests_pass_and_the_product_carries_the_code_that_the_sources_give()
    {
        Assert.Contains(
            " 0 failed",
            (await Programs.RunAsync(["npx", "forge", "test"], folder: Path.Combine(Programs.Checkout, "contracts")))
                .Succeeded()
                .Out
        );
        Assert.Equal(
            await File.ReadAllTextAsync(Path.Combine(Programs.Checkout, "shared/Protocol/Chains/contracts.json")),
            (await Programs.RunAsync(["node", "contracts/compile.js", "src"])).Succeeded().Out
        );
    }

    [Fact]
    public void A_channels_id_differs_by_chain_asset_and_generation_and_no_name_can_steer_it()
    {
        var channel = new OpenChannel(Terms, 1, 0, 0);
        string[] ids =
        [
            channel.IdIn(Line),
            (channel with { Generation = 2 }).IdIn(Line),
            (channel with { Terms = Terms with { Chain = 2 } }).IdIn(Line),
            channel.IdIn(Line with { Asset = new("WETH", 18) }),
        ];

        Assert.Equal(ids, ids.Distinct());
        Assert.Equal(ids[0], channel.IdIn(Line with { Second = Line.Second with { Name = "other@b" } }));
    }

    [Fact]
    public void Plain_shares_add_up_to_the_holdings_and_however_the_locks_end_nobody_is_left_owed_more_than_they_granted() =>
        Gen.Int.Check(1_000, seed =>
        {
            var random = new Random(seed);
            var channel = new OpenChannel(Terms, 1, random.Next(100), random.Next(100));
            var state = LineState.Unopened with
            {
                First = new(random.Next(3) * 20),
                Second = new(random.Next(3) * 20),
                Funding = new Funding(3, channel),
            };
            state = state with
            {
                Balance = random.NextInt64(-(long)state.RoomOf(0).BaseUnits, (long)state.RoomOf(1).BaseUnits + 1),
            };
            foreach (
                var (side, amount) in Enumerable
                    .Range(0, 6)
                    .Select(_ => (random.Next(2), random.Next(1, 60)))
                    .Where(wanted => wanted.Item2 <= state.RoomOf(wanted.Item1))
            )
            {
                state = state with
                {
                    Locks = state.Locks.Add(
                        new HashLock(
                            new Guid(state.Locks.Count, 0, 0, new byte[8]),
                            side,
                            amount,
                            Hex.Of(new byte[32]),
                            1
                        )
                    ),
                };
            }

            var outcome = state.SignedIn(Line).Outcome!;
            var settled = state.Locks.Where(_ => random.Next(2) == 0).ToDictionary(held => held.Id);
            var paid = Balance.Sum(
                outcome
                    .Shares.Where(share =>
                        share.Lock() is { } held
                            ? held.From == (settled.ContainsKey(held.Id) ? 1 : 0)
                            : share.Destination == Hex.Of(Hex.Word(Line.First.Address))
                    )
                    .Select(share => (Balance)share.Amount)
            );
            var debt =
                channel.First
                + state.Balance
                + Balance.Sum(settled.Values.Select(held => held.From == 0 ? -held.Amount : held.Amount))
                - paid;

            Assert.Equal(channel.Total(), Balance.Sum(outcome.Shares.Select(share => (Balance)share.Amount)));
            Assert.All(outcome.ToExit()[0].Allocations, allocation => Assert.Equal(0, allocation.AllocationType));
            Assert.True(debt >= -state.Second.Granted && debt <= state.First.Granted);
        });

    [Fact]
    public void Locks_on_a_channel_are_capped_in_number_and_those_without_an_escrow_in_sum()
    {
        var state = LineState.Unopened with
        {
            Funding = new Funding(3, new OpenChannel(Terms with { Dust = 10 }, 1, 100_000, 0)),
        };

        Assert.Equal(
            new[] { null, "holds too many locks", null, "holds too many locks" },
            new[] { (128, 10), (129, 10), (17, 9), (18, 9) }.Select(locks =>
                Locking(locks.Item1, locks.Item2).Check(state, 0)
            )
        );
        Assert.Single(state.After(0, 2, Locking(17, 9)).SignedIn(Line).Outcome!.Shares);

        static Changes Locking(int count, long amount) =>
            Changes.None with
            {
                Offer =
                [
                    .. Enumerable
                        .Range(0, count)
                        .Select(_ => new Offer(
                            Guid.NewGuid(),
                            amount,
                            Hex.Of(new byte[32]),
                            1,
                            [],
                            Hex.Of(new byte[33]),
                            ""
                        )),
                ],
            };
    }

    [Fact]
    public void A_state_that_moves_to_another_channel_or_arbiter_leaves_no_lock_behind_and_brings_none()
    {
        var held = new HashLock(Guid.Empty, 0, 1, Hex.Of(new byte[32]), 1);
        var request = new ChannelRequest(Guid.Empty, RequestKind.Withdraw, 1, 1, 0, 0);
        var draining = LineState.Unopened with
        {
            Locks = [held],
            Funding = new Funding(
                5,
                new OpenChannel(Terms, 1, 9, 9),
                new Underway(request, 1, 4, RequestStage.Draining)
            ),
        };
        var asked = LineState.Unopened with
        {
            First = new(9),
            Funding = new Funding(
                1,
                null,
                new Underway(request with { Kind = RequestKind.Open, Terms = Terms }, 0, 1, RequestStage.Asked)
            ),
        };
        var ending = Changes.None with { HandBack = [new(held.Id, new("no"))] };
        var accept = Changes.None with { Move = new Move(MoveKind.Accept, 1) };

        Assert.NotNull((ending with { Move = new Move(MoveKind.Prepare, 5) }).Check(draining, 1));
        Assert.Null(
            (Changes.None with { Move = new Move(MoveKind.Prepare, 5) }).Check(draining.After(1, 3, ending), 1)
        );
        Assert.Null(accept.Check(asked, 1));
        Assert.NotNull(accept.Check(asked with { Locks = [held] }, 1));
        Assert.NotNull(
            (accept with { Offer = [new Offer(Guid.Empty, 1, held.Hash, 1, [], Hex.Of(new byte[33]), "")] }).Check(
                asked,
                1
            )
        );
    }

    [Fact]
    public void A_payout_whose_call_cannot_be_read_leaves_a_guess_for_each_share_that_it_may_have_paid()
    {
        var outcome = new ChannelOutcome(
            Nitro.NoAddress,
            [Share.To(Line.First.Address, 5), Share.To(Line.Second.Address, 5), Share.OfDeposit(Line.First.Address, 5)]
        );

        var left = ChannelView.Untouched.After(new PaidOut("", Held: 10, Paid: 5, [])).Left(outcome);

        Assert.Equal(
            ["0 5 5", "5 0 5"],
            left.Select(guess => string.Join(' ', guess.Shares.Select(share => share.Amount))).Distinct()
        );
    }
}
