using System.Numerics;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>Finds the next call that a job needs, from what the chain holds now. A call that would revert is never made.</summary>
/// <param name="from">The address that would send it.</param>
/// <param name="confirmed">The block by which a job counts as done.</param>
/// <param name="isWary">A transaction of this job has reverted. A receiver's code can tell a trial from the real thing, so the peer is left out.</param>
internal sealed class JobPlanner(Node node, string from, long confirmed, GasPrice price, bool isWary = false)
{
    /// <summary>An app's contract is anyone's code, and the hub pays for running it.</summary>
    private const long MaxAppGas = 3_000_000;

    private static readonly string Adjudicator = Contracts.Adjudicator.Address;

    /// <param name="unseal">Opens a secret.</param>
    public async Task<JobPlan> PlanAsync(Job job, Func<string, string> unseal) =>
        job switch
        {
            Fill fill => await PlanAsync(fill),
            Press press => new JobPlan(
                job.Name,
                Call: await CallOfAsync(press) is { } call && (press.Proof is null || call.Gas <= MaxAppGas)
                    ? call
                    : null
            ),
            PayOut payOut => await PlanAsync(payOut),
            Sweep { IsOurs: false } sweep => !isWary
            && await node.EstimateAsync(from, Contracts.Escrow.Address, InputOf(sweep)) is { } call
                ? new JobPlan(job.Name, Call: call)
                : new JobPlan(job.Name, IsDone: true),
            Sweep sweep => await UntilNothingAsync(job, block => InputOfAsync(sweep, block), Contracts.Escrow.Address),
            _ => await UntilNothingAsync(
                job,
                block => InputOfAsync((Register)job, unseal, block),
                Contracts.Registry.Address
            ),
        };

    private async Task<JobPlan> UntilNothingAsync(Job job, Func<long?, Task<string?>> inputAt, string contract) =>
        await inputAt(null) is { } input
            ? new JobPlan(job.Name, Call: await node.EstimateAsync(from, contract, input))
            : new JobPlan(job.Name, IsDone: await inputAt(confirmed) is null);

    private async Task<JobPlan> PlanAsync(Fill fill)
    {
        var (held, buried) = (
            await node.HoldingsAsync(fill.Token, fill.Channel, null),
            await node.HoldingsAsync(fill.Token, fill.Channel, confirmed)
        );
        return held >= fill.Target || buried >= fill.Target || fill.Payer is null
            ? new JobPlan(fill.Name, IsDone: held >= fill.Target && buried >= fill.Target)
            : (
                (await node.StatusAsync(fill.Channel)).FinalizesAt != 0
                    ? new JobPlan(fill.Name)
                    : await PlanDepositAsync(fill, held)
            ) with
            {
                IsShort = true,
            };
    }

    /// <summary>The deposit names what the channel holds now, so it reverts if anyone else's, or its own twin, comes first.</summary>
    private async Task<JobPlan> PlanDepositAsync(Fill fill, Amount held)
    {
        var (amount, isEther, ether) = (
            fill.Target - held,
            fill.Token == Nitro.NoAddress,
            await node.BalanceAsync(from)
        );
        var owned = isEther
            ? ether
            : await node.TryReadAsync(fill.Token, Abi.Input("balanceOf(address)", from)) ?? Amount.Zero;
        if (owned < amount)
        {
            return new JobPlan(
                fill.Name,
                Refusal: $"The wallet {from} has {owned} of the token's base units, and the deposit is {amount}."
            );
        }

        var allowed = isEther
            ? amount
            : await node.TryReadAsync(fill.Token, Abi.Input("allowance(address,address)", from, Adjudicator))
                ?? Amount.Zero;
        var deposit = Abi.Input(
            "deposit(address,bytes32,uint256,uint256)",
            fill.Token,
            Hex.Bytes(fill.Channel),
            held.BaseUnits,
            amount.BaseUnits
        );

        // Some tokens change an allowance only from zero.
        var call =
            allowed < amount
                ? await node.EstimateAsync(
                    from,
                    fill.Token,
                    Abi.Input(
                        "approve(address,uint256)",
                        Adjudicator,
                        allowed.IsZero ? amount.BaseUnits : BigInteger.Zero
                    )
                )
                : await node.EstimateAsync(from, Adjudicator, deposit, isEther ? amount : Amount.Zero);
        return
            call is not null
            && call.Value.BaseUnits + (call.Gas * price.Max.BaseUnits) is var cost
            && cost > ether.BaseUnits
            ? new JobPlan(fill.Name, Refusal: $"The wallet {from} has {ether} wei, and needs up to {cost} with gas.")
            : new JobPlan(fill.Name, Call: call);
    }

    private async Task<Call?> CallOfAsync(Press press)
    {
        var (channel, candidate, proof) = (
            press.Under,
            SignedState.Of(press.State),
            (press.Proof ?? []).Select(SignedState.Of).ToList()
        );
        var conclusion = Nitro.Encode(new ConcludeCall { Channel = channel, Candidate = candidate });
        return press.Kind switch
        {
            Pressure.Checkpoint => await TryAsync(
                Abi.Checkpoint,
                Nitro.Encode(
                    new CheckpointCall
                    {
                        Channel = channel,
                        Proof = proof,
                        Candidate = candidate,
                    }
                )
            ),
            Pressure.Challenge => await TryAsync(
                Abi.Challenge,
                Nitro.Encode(
                    new ChallengeCall
                    {
                        Channel = channel,
                        Proof = proof,
                        Candidate = candidate,
                        Challenger = Signature.Of(press.Signature!),
                    }
                )
            ),

            // One receiver that refuses its share makes the whole payout revert. The others are then paid by a job of their own.
            _ => (isWary ? null : await TryAsync(Abi.ConcludeAndPay, conclusion))
                ?? await TryAsync(Abi.Conclude, conclusion),
        };

        Task<Call?> TryAsync(string function, byte[] arguments) =>
            node.EstimateAsync(from, Adjudicator, Abi.Input(function, arguments));
    }

    private async Task<JobPlan> PlanAsync(PayOut job)
    {
        if (await DueAsync(job, null) is not var (left, due))
            return new JobPlan(job.Name);
        if (due.Count == 0)
            return new JobPlan(job.Name, IsDone: await DueAsync(job, confirmed) is (_, []));
        var all = Abi.Input(
            Abi.PayAll,
            Nitro.Encode(
                new PayAllCall
                {
                    Channel = Hex.Bytes(job.Channel),
                    Exit = left.ToExit(),
                    StateHash = Hex.Bytes(job.StateHash),
                }
            )
        );
        return new JobPlan(
            job.Name,
            Call: (isWary ? null : await node.EstimateAsync(from, Adjudicator, all))
                ?? await node.EstimateAsync(from, Adjudicator, InputOf(job, left, due))
        );
    }

    /// <summary>The shares that matter to us and can be paid. Null after a payout that the job does not know of yet.</summary>
    private async Task<(ChannelOutcome Left, List<int> Indices)?> DueAsync(PayOut job, long? block)
    {
        var (held, fingerprint) = (
            await node.HoldingsAsync(job.Left[0].Token, job.Channel, block),
            (await node.StatusAsync(job.Channel, block)).Fingerprint
        );
        if (
            job.Left.FirstOrDefault(guess =>
                Hex.Keccak([.. Hex.Bytes(job.StateHash), .. Hex.Keccak(Encoded(guess))])
                    .AsSpan(12)
                    .SequenceEqual(fingerprint)
            )
            is not { } left
        )
        {
            return null;
        }

        var (due, others) = (new List<int>(), job.Others.Select(Share.DestinationOf).ToList());
        foreach (var (index, (share, after)) in left.Shares.Zip(left.Pay(held, null).Left.Shares).Index())
        {
            if (
                share != after
                && !others.Contains(share.Destination)
                && (
                    share.Lock() is not null
                    || await node.TryCallAsync(Adjudicator, InputOf(job, left, [index]), block) is not null
                )
            )
            {
                due.Add(index);
            }
        }

        return (left, due);
    }

    private static byte[] Encoded(ChannelOutcome outcome) => Nitro.Encode(new EncodedExit { Exit = outcome.ToExit() });

    private static string InputOf(PayOut job, ChannelOutcome left, List<int> indices) =>
        Abi.Input(
            Abi.PaySome,
            Nitro.Encode(
                new PaySomeCall
                {
                    Channel = Hex.Bytes(job.Channel),
                    Exit = Encoded(left),
                    StateHash = Hex.Bytes(job.StateHash),
                    Indices = indices.ConvertAll(index => (BigInteger)index),
                }
            )
        );

    private static string InputOf(Sweep sweep) =>
        Abi.Input(
            "sweep((bytes32,bytes16,address,address,address,uint256,bytes32,uint64,address,uint256),bool)",
            (byte[])[.. sweep.Escrow.Encode(), .. Hex.Word(sweep.ToPayee ? 1 : 0)]
        );

    private async Task<string?> InputOfAsync(Sweep sweep, long? block) =>
        await node.TryCallAsync(Contracts.Escrow.Address, InputOf(sweep), block) is null ? null : InputOf(sweep);

    private async Task<string?> InputOfAsync(Register job, Func<string, string> unseal, long? block)
    {
        var (held, secret) = (job.Lock, unseal(job.Secret));
        var known = await node.ReadAsync(
            Contracts.Registry.Address,
            Abi.Input(held.Signer is null ? "registeredAt(bytes32)" : "highest(bytes32)", Hex.Bytes(held.Key())),
            block
        );
        if (held.Signer is null)
            return known.IsZero ? Abi.Input("register(bytes32)", Hex.Bytes(secret)) : null;
        var (total, signature) = (Voucher.Unpack(secret)!.Total, Signature.Of(Voucher.Unpack(secret)!.Signature));
        const string function = "registerVoucher(address,bytes32,uint64,uint256,bytes32,bytes32,uint8)";
        return known < total
            ? Abi.Input(
                function,
                held.Signer,
                Hex.Bytes(held.Hash),
                held.Expiry,
                total.BaseUnits,
                signature.R,
                signature.S,
                signature.V
            )
            : null;
    }
}
