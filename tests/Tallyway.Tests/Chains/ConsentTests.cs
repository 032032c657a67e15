using Tallyway.Client;
using Tallyway.Protocol;
using static Tallyway.Tests.Chains.Opponent;

namespace Tallyway.Tests.Chains;

/// <summary>A peer cannot turn what an account or a hub has agreed to into something else.</summary>
[Trait("Area", "chain")]
[Collection(nameof(Triangle))]
public class ConsentTests(Triangle triangle)
{
    private TallyClient Hub => triangle.Hubs["c"].Operator;

    [Fact]
    public async Task An_approval_does_not_count_for_a_larger_payment_with_the_same_id()
    {
        using var opponent = await JoinAsync(triangle, credit: 100);
        var (cy, asset) = (opponent.Market.Web[Cy], opponent.Market.Asset);
        var hubKey = (await Hub.GetHubAsync()).Key;
        var (payment, hash) = (Guid.NewGuid(), Hex.LockOf(NewSecret()));
        await Hub.SetLineAsync(cy, opponent.Name, asset, new LineChange(ApprovePayments: true));

        var seen = await OfferAsync(1);
        var refusal = opponent.Rogue.Keys.Box(hubKey, asset, new SecretTalk(SecretStep.Refuse, payment, hash));
        await opponent.Rogue.SendAsync(
            new Note(asset, [opponent.Rogue.Name, "c"], 1, opponent.Rogue.Keys.PublicKey, refusal)
        );
        await Wait.Until(() => opponent.Rogue.State.Locks.IsEmpty);
        var larger = await OfferAsync(90);

        var refused = await Assert.ThrowsAsync<TallyException>(() =>
            Hub.ReviewAsync(cy, asset, seen.Id, approve: true)
        );
        Assert.Equal(ProblemCode.NotFound, refused.Problem.Code);
        Assert.Equal(90, (await Hub.ReviewAsync(cy, asset, larger.Id, approve: false)).Amount);

        async Task<Approval> OfferAsync(Amount amount)
        {
            var box = opponent.Rogue.Keys.Box(hubKey, hash, new Part(payment, amount, [opponent.Name, cy]));
            await opponent.Rogue.AgreeAsync(
                Changes.None with
                {
                    Offer = [opponent.OfferOf(amount, hash, 3_600) with { Box = box }],
                }
            );
            return (await Hub.ListApprovalsAsync(cy)).Items.Single();
        }
    }

    [Fact]
    public async Task An_acceptance_does_not_count_for_a_larger_request_with_the_same_id()
    {
        using var opponent = await JoinAsync(triangle);
        var (cy, asset) = (opponent.Market.Web[Cy], opponent.Market.Asset);
        var small = opponent.RequestToOpen(own: 0, other: 1);

        var seen = await AskAsync(small);
        await opponent.MoveAsync(MoveKind.Reject);
        var larger = await AskAsync(small with { Other = 5_000 });

        foreach (var meant in new Guid?[] { seen.Id, small.Id, null })
        {
            var refused = await Assert.ThrowsAsync<TallyException>(() =>
                Hub.AnswerChannelAsync(cy, opponent.Name, asset, accept: true, meant)
            );
            Assert.Equal(ProblemCode.ChannelConflict, refused.Problem.Code);
        }
        await Hub.AnswerChannelAsync(cy, opponent.Name, asset, accept: false, larger.Id);
        await opponent.UntilAsync(channel => channel.Last?.Id == larger.Id);

        async Task<OpenRequest> AskAsync(ChannelRequest request)
        {
            await opponent.MoveAsync(MoveKind.Ask, request);
            var asked = await opponent.Market.UntilAsync(Cy, opponent.Name, channel =>
                channel.Request?.OtherDeposit == request.Other
            );
            return asked.Request!;
        }
    }

    [Fact]
    public async Task A_disputed_line_signs_no_other_move_under_the_name_of_a_close()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.OpenAsync(transfer: 40);
        await opponent.Market.WithdrawAsync(Cy, opponent.Name, 10);
        await Wait.Until(() => opponent.Funding.Underway is not null);
        await opponent.Market.CloseAsync(Cy, opponent.Name, alone: true);
        await opponent.UntilAsync(channel => channel.Stage == ChannelStage.Disputed);

        Assert.False(await opponent.TryMoveAsync(MoveKind.Accept, RequestFor(RequestKind.Close)));
    }

    [Fact]
    public async Task A_deposit_is_not_dropped_while_that_would_change_the_chain_of_open_locks()
    {
        using var opponent = await JoinAsync(triangle, credit: 100);
        await Hub.SetChannelPolicyAsync(opponent.Market.Web[Cy], opponent.Market.Asset, new(Accept: true));
        await opponent.MoveAsync(MoveKind.Ask, opponent.RequestToOpen(own: 100, other: 0));
        await Wait.Until(() => opponent.Funding.Channel is not null);
        opponent.Rogue.Signs = _ => false;
        await opponent.PayAsync(20);

        Assert.False(await opponent.TryMoveAsync(MoveKind.Drop));

        opponent.Rogue.Signs = _ => true;
        await opponent.Rogue.AgreeAsync(Changes.None);
        await Wait.Until(() => opponent.Rogue.State.Locks.IsEmpty);
        Assert.True(await opponent.TryMoveAsync(MoveKind.Drop));
    }

    [Fact]
    public async Task An_account_takes_no_more_in_flight_than_it_has_allowed()
    {
        using var opponent = await JoinAsync(triangle, credit: 100);
        var web = opponent.Market.Web;
        await Hub.SetLineAsync(web[Cy], opponent.Name, web.Asset, new LineChange { MaxInFlight = 25 });

        await opponent.PayAsync(amount: 10, count: 3, seconds: 3_600);
        await Wait.Until(() => opponent.Rogue.State.Locks.IsEmpty);

        Assert.Equal(20, (await opponent.LineAsync()).Balance);
    }
}
