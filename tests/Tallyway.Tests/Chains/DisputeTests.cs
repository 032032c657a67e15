using Tallyway.Client;
using Tallyway.Protocol;
using static Tallyway.Tests.Chains.Opponent;

namespace Tallyway.Tests.Chains;

/// <summary>Each case waits out a challenge period, so the cases run side by side.</summary>
[Trait("Area", "chain")]
[Collection(nameof(Triangle))]
public class DisputeTests(Triangle triangle)
{
    private static readonly string[] TopUp = ["sign Ask", "Accept", "sign Confirm", "Confirm"];
    private static readonly string[] Withdrawal =
    [
        "sign Ask",
        "Accept",
        "sign Prepare",
        "sign Seal",
        "sign Confirm",
        "Confirm",
    ];

    private TestChain Chain => triangle.Chain;

    [Fact]
    public async Task No_peer_gains_by_stalling_cheating_or_vanishing()
    {
        Dictionary<string, Func<Task>> cases = new()
        {
            ["a lock whose secret was registered"] = () => LocksGoOnChainAsync(registers: true),
            ["a lock whose secret was not"] = () => LocksGoOnChainAsync(registers: false),
            ["a lock on credit"] = RegistryDecidesOnCreditAsync,
            ["a peer that never funds"] = FirstDepositComesBackAsync,
            ["a withheld signature"] = SignatureIsTakenFromTheChainAsync,
            ["a state that lost a race"] = OvertakenStateBlocksNothingAsync,
            ["a receiver that tells a trial from a transaction"] = SlyReceiverBlocksNothingAsync,
            ["a partial payout"] = PartialPayoutIsMadeOutAsync,
            ["a state after the final one"] = FinalIsFinalAsync,
            ["closing at once"] = () => ClosingModeHoldsAsync(ClosingMode.AtOnce),
            ["closing by hand"] = () => ClosingModeHoldsAsync(ClosingMode.Manual),
            ["an old state within the hub"] = OldStateWithinTheHubAsync,
        };
        foreach (
            var (steps, step, challenges) in new[] { TopUp, Withdrawal }.SelectMany(steps =>
                steps.SelectMany(step => new[] { (steps, step, false), (steps, step, true) })
            )
        )
        {
            cases[
                $"{(challenges ? "a challenge" : "a stall")} at '{step}' of a "
                    + $"{(steps == TopUp ? "top-up" : "withdrawal")}"
            ] = () => StopAtAsync(steps == TopUp, step, challenges);
        }

        // A few start at a time, so that setting them up does not eat the challenge periods of the first.
        var failures = new List<Task<string?>>();
        foreach (var (name, run) in cases)
        {
            failures.Add(
                Record
                    .ExceptionAsync(run)
                    .ContinueWith(ran => ran.Result is { } error ? $"{name}: {error}" : null, TaskScheduler.Default)
            );
            await Chain.BlocksAsync(1);
        }

        Assert.True(
            (await Task.WhenAll(failures)).All(failure => failure is null),
            string.Join('\n', failures.Select(failure => failure.Result))
        );
        await triangle.Hubs["c"].AssertAuditPassesAsync();
    }

    private async Task StopAtAsync(bool topsUp, string step, bool challenges)
    {
        using var opponent = await JoinAsync(triangle);
        var old = await opponent.OpenAndPayBackAsync();
        var market = opponent.Market;
        var silent = false;
        opponent.Rogue.Signs = changes => !(silent |= $"sign {changes.Move?.Kind}" == step);

        await (topsUp ? market.DepositAsync(Cy, opponent.Name, 50) : market.WithdrawAsync(Cy, opponent.Name, 30));
        foreach (
            var (move, isDue) in new (MoveKind, Func<bool>)[]
            {
                (MoveKind.Accept, () => opponent.Funding.Underway is not null),
                (MoveKind.Confirm, () => opponent.Funding.Underway?.SeenBy is not null),
            }
        )
        {
            await Wait.Until(() => silent || isDue());
            if (!(silent |= $"{move}" == step))
                await opponent.MoveAsync(move);
        }

        // Once the old channel has been concluded, only the successor is left to challenge.
        if (challenges)
        {
            await Chain.DoAsync(
                opponent.ChallengeWith(
                    topsUp || !step.Contains("Confirm") ? old
                    : opponent.Rogue.Newest.Other is { State.Funding.IsFinal: false } first ? first
                    : opponent.Rogue.Newest
                )
            );
        }
        else if (step is "sign Ask" or "Accept" or "sign Prepare")
        {
            await market.CloseAsync(Cy, opponent.Name);
        }

        await opponent.AssertClosedAsync(gainOfCy: 0);
        Assert.Equal(0, await opponent.WalletAsync());
    }

    /// <summary>
    /// Two locks of one hash and amount come in on credit, and go out over collateral to a peer that then says nothing.
    /// </summary>
    private async Task LocksGoOnChainAsync(bool registers)
    {
        using var payee = await JoinAsync(triangle);
        using var payer = await JoinAsync(triangle, payee.Market, credit: 100);
        await payee.OpenAsync(transfer: 0);
        var secret = NewSecret();
        var offer = payer.OfferOf(15, Hex.LockOf(secret), seconds: 40);
        offer = offer with { Onward = [new Hop(payee.Name, 15, offer.Expiry - 22)] };
        await payer.Rogue.AgreeAsync(Changes.None with { Offer = [offer, offer with { Lock = Guid.NewGuid() }] });
        await Wait.Until(() => payee.Rogue.State.Locks.Count == 2);
        payee.Rogue.Signs = _ => false;

        if (registers)
            await Chain.DoAsync(new Register(offer.ToLock(0), secret));
        await Wait.Until(() => payer.Rogue.State.Locks.IsEmpty);

        Assert.True(registers || (await Chain.Node.BlockAsync(null)).Time > offer.Onward[0].Expiry);
        Assert.Equal(registers ? 30 : 0, (await payer.LineAsync()).Balance);
        await payee.AssertClosedAsync(gainOfCy: registers ? -30 : 0);

        // The hub does not pay for the peer's sweeps. The peer's part waits for it, in the adjudicator or the vaults.
        var vaults = Candidate.Of(payee.Rogue.Newest).Outcome.Shares.Where(share => share.Lock() is not null);
        var waiting = await Chain.HoldingsAsync(payee.Market.Token, payee.Channel);
        foreach (var vault in vaults)
            waiting += await Chain.BalanceAsync(payee.Market.Token, $"0x{vault.Destination[^40..]}");
        Assert.Equal(payee.Market.InToken(registers ? 30 : 0), waiting);
    }

    private async Task RegistryDecidesOnCreditAsync()
    {
        using var opponent = await JoinAsync(triangle, credit: 100);
        await opponent.OfferChainAsync();
        opponent.Rogue.Signs = _ => false;
        var offer = await opponent.PayAsync(20, seconds: 18);

        // Only its receiver ends a lock, whether or not it has expired.
        var removal = Changes.None with { HandBack = [new HandBack(offer.Lock, new Obstacle(ProblemCode.Expired))] };
        await opponent.Rogue.SendAsync(opponent.Rogue.Proposing(removal, number: opponent.Rogue.State.Number + 100));
        await Wait.Until(async () =>
            (await triangle.Hubs["c"].Operator.ListEvidenceAsync(opponent.Rogue.Name)).Items.Any(item =>
                item.Reason.Contains("has not received")
            )
        );

        await Wait.Until(async () => (await Chain.Node.BlockAsync(null)).Time > offer.Expiry + 2);
        Assert.InRange(
            (long)
                (
                    await Chain.Node.ReadAsync(
                        Contracts.Registry.Address,
                        Abi.Input("registeredAt(bytes32)", Hex.Bytes(offer.Hash))
                    )
                ).BaseUnits,
            1,
            offer.Expiry
        );
        Assert.Equal(20, (await opponent.LineAsync()).Balance);
    }

    private async Task FirstDepositComesBackAsync()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.AcceptAsync(new ChannelProposal(100, PeerDeposit: 100, Transfer: 100));
        await opponent.MoveAsync(MoveKind.Confirm);

        await opponent.AssertClosedAsync(gainOfCy: 0);
    }

    /// <summary>
    /// The adjudicator takes no state below one that it has seen, so without that signature cy could never close.
    /// </summary>
    private async Task SignatureIsTakenFromTheChainAsync()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.OpenAsync(transfer: 40);
        var rogue = opponent.Rogue;
        var forwarder = await Chain.DeployAsync("Forwarder");
        rogue.Signs = _ => false;
        await opponent.PayAsync(40);
        await Wait.Until(() => rogue.Heard.OfType<LineSync>().Last().Proposal is not null);
        var withheld = rogue.Countersign(rogue.Heard.OfType<LineSync>().Last().Proposal!);

        var call = (await Chain.PlanAsync(opponent.Pressing(Pressure.Checkpoint, withheld)))!;
        var nested = Enumerable
            .Range(0, 40)
            .Aggregate(Abi.Input("forward(address,bytes)", call.To, Hex.Bytes(call.Input)), (inner, _) =>
                Abi.Input("forward(address,bytes)", forwarder, Hex.Bytes(inner))
            );
        await Chain.SendAsync(forwarder, nested);
        await Wait.Until(async () => (await opponent.LineAsync()).Signing!.State == withheld.State.Number);
        await opponent.Market.CloseAsync(Cy, opponent.Name, alone: true);

        await opponent.AssertClosedAsync(gainOfCy: 0);
    }

    private async Task OvertakenStateBlocksNothingAsync()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.OpenAsync(transfer: 40);
        var rogue = opponent.Rogue;
        await opponent.AskAsync(RequestKind.Withdraw, 1);
        await Wait.Until(() => opponent.Funding.IsPaused);
        rogue.Signs = _ => false;
        await triangle
            .Hubs["c"]
            .Operator.SendMessageAsync(opponent.Market.Web[Cy], opponent.Name, opponent.Market.Asset, "Hello");
        await Wait.Until(() => rogue.Heard.OfType<LineSync>().Last().Proposal?.Changes.Say.Count > 0);
        var kept = rogue.Countersign(rogue.Heard.OfType<LineSync>().Last().Proposal!);

        rogue.Overtake(kept.State.Number);
        await opponent.MoveAsync(MoveKind.Prepare);
        await Chain.DoAsync(opponent.Pressing(Pressure.Checkpoint, kept));
        await opponent.Market.CloseAsync(Cy, opponent.Name, alone: true);

        await opponent.AssertClosedAsync(gainOfCy: -40);
    }

    private async Task SlyReceiverBlocksNothingAsync()
    {
        using var opponent = await JoinAsync(triangle, await triangle.MarketAsync(Nitro.NoAddress, Cy));
        await opponent.OpenAsync(transfer: 40);

        // It takes ether only at a gas price of zero.
        await Chain.RpcAsync("anvil_setCode", opponent.Rogue.Party.Address, "0x3a600557005b60006000fd");
        var channel = opponent.Channel;
        var before = await opponent.Market.GainAsync(Cy);
        await opponent.Market.CloseAsync(Cy, opponent.Name, alone: true);
        await opponent.UntilAsync(closed => closed.Stage == ChannelStage.Closed);

        Assert.Equal(opponent.Market.InToken(60), await opponent.Market.GainAsync(Cy) - before);
        Assert.Equal(opponent.Market.InToken(40), await Chain.HoldingsAsync(Nitro.NoAddress, channel));
    }

    /// <summary>Both shares are equal, so the log alone does not say which was paid.</summary>
    private async Task PartialPayoutIsMadeOutAsync()
    {
        using var opponent = await JoinAsync(triangle);
        await triangle
            .Hubs["c"]
            .Operator.SetChannelPolicyAsync(
                opponent.Market.Web[Cy],
                opponent.Market.Asset,
                new(Closing: ClosingMode.Manual)
            );
        await opponent.OpenAsync(transfer: 50);
        var signed = opponent.Rogue.State.SignedIn(opponent.Rogue.Line);
        await Chain.DoAsync(opponent.ChallengeWith(opponent.Rogue.Newest));
        await opponent.UntilAsync(channel => channel.WaitingFor?.Contains("manual") is true);

        // Solidity takes the two tails in either order.
        var exit = Nitro.Encode(new EncodedExit { Exit = signed.Outcome!.ToExit() });
        await Chain.SendAsync(
            Contracts.Adjudicator.Address,
            Abi.Input(
                Abi.PaySome,
                (byte[])
                    [
                        .. Hex.Word(0),
                        .. Hex.Bytes(opponent.Channel),
                        .. Hex.Word(7 * 32),
                        .. signed.Hash(),
                        .. Hex.Word(5 * 32),
                        .. Hex.Word(1),
                        .. Hex.Word(opponent.Rogue.Side),
                        .. Hex.Word(exit.Length),
                        .. exit,
                    ]
            )
        );
        await opponent.Market.CloseAsync(Cy, opponent.Name);

        await opponent.AssertClosedAsync(gainOfCy: -50);
    }

    private async Task FinalIsFinalAsync()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.OpenAsync(transfer: 40);
        var rogue = opponent.Rogue;

        // A signature that only the chain would take is not taken.
        var honest = rogue.Proposing(Changes.None);
        await rogue.SendAsync(
            honest with
            {
                Proposal = honest.Proposal! with { Signature = Twin(honest.Proposal.Signature) },
            }
        );
        await EvidenceAsync("forged");

        await opponent.AskAsync(RequestKind.Close);
        await Wait.Until(() => opponent.Funding.IsPaused);
        await opponent.MoveAsync(MoveKind.Prepare);
        await opponent.MoveAsync(MoveKind.Seal);
        await rogue.SendAsync(
            rogue.Proposing(Changes.None with { Offer = [opponent.OfferOf(1, Hex.LockOf(NewSecret()), 600)] })
        );
        await EvidenceAsync("follows the final one");

        await opponent.AssertClosedAsync(gainOfCy: -40);

        Task EvidenceAsync(string fault) =>
            Wait.Until(async () =>
                (await triangle.Hubs["c"].Operator.ListEvidenceAsync(rogue.Name)).Items.Any(item =>
                    item.Reason.Contains(fault)
                )
            );

        static string Twin(string signature)
        {
            var order = new System.Numerics.BigInteger(
                Hex.Bytes("0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141"),
                isUnsigned: true,
                isBigEndian: true
            );
            var bytes = Hex.Bytes(signature);
            return Hex.Of([
                .. bytes[..32],
                .. Hex.Word(
                    order - new System.Numerics.BigInteger(bytes.AsSpan(32..64), isUnsigned: true, isBigEndian: true)
                ),
                (byte)(55 - bytes[64]),
            ]);
        }
    }

    private async Task ClosingModeHoldsAsync(ClosingMode mode)
    {
        var market = await triangle.MarketAsync(triangle.Token, "ann@a bob@b");
        await market.Web.At("bob@b").SetChannelPolicyAsync(market.Web["bob@b"], market.Asset, new(Closing: mode));

        // At once, nobody waits for the day that the challenge period lasts.
        await market.OpenAsync(
            "ann@a",
            "bob@b",
            new ChannelProposal(
                100,
                Transfer: 35,
                ChallengeSeconds: mode == ClosingMode.AtOnce ? null : Triangle.ShortChallenge
            )
        );
        await market.CloseAsync("ann@a", "bob@b", alone: true);
        await market.SettledAsync("ann@a", "bob@b", ChannelStage.Closed);

        await market.AssertGainAsync("bob@b", 35);
        await market.Web.SetAsync("bob@b", "ann@a", new LineChange(5));
        await market.PayAsync("ann@a", "bob@b", 5);
    }

    private async Task OldStateWithinTheHubAsync()
    {
        var market = await triangle.MarketAsync(triangle.Token, "ann@a al@a");
        var web = market.Web;
        var hub = triangle.Hubs["a"];
        await market.OpenAsync("ann@a", "al@a", new ChannelProposal(100, ChallengeSeconds: Triangle.ShortChallenge));
        var kit = await ExitKit.ExportAsync(hub, web["ann@a"], web["al@a"], web.Asset);
        await market.PayAsync("ann@a", "al@a", 70);

        Assert.Contains($"paid 0.30 {web.Asset}", (await kit.ExitAsync(Chain)).Succeeded().Out);

        await market.SettledAsync("ann@a", "al@a", ChannelStage.Closed);
        await market.AssertGainAsync("al@a", 70);
    }
}
