using Tallyway.Protocol;

namespace Tallyway.Client;

/// <summary>Signs a 32-byte digest as it stands, and returns r, s and v in hex.</summary>
public delegate Task<string> SignDigest(byte[] digest);

/// <summary>
/// All that a wallet needs to take its collateral out with no hub. It holds no secret. Keep the newest.
/// </summary>
/// <param name="State">The newest that both have signed.</param>
/// <param name="Unanswered">Later ones that the wallet has signed. The house could enforce those too.</param>
public sealed record WalletKit(WalletTerms Terms, Candidate State, IReadOnlyList<Candidate> Unanswered)
{
    /// <summary>
    /// Sends tokens or ETH from the wallet into the channel. It can be spent once the hub has seen it confirmed.
    /// </summary>
    /// <param name="amount">In the asset's base units.</param>
    public async Task DepositAsync(Uri node, Amount amount, SignDigest sign, CancellationToken cancel = default)
    {
        var chain = await WalletChain.OpenAsync(node, Terms, sign, cancel);
        var token = Terms.Channel.Token;
        var value = Terms.Channel.InToken(amount);
        if (State.IsFinal || Unanswered.Any(state => state.IsFinal) || (await chain.StatusAsync()).FinalizesAt != 0)
            throw new WalletException("The channel is being closed. Open a new one.");
        if (token != Nitro.NoAddress)
            await chain.ApproveAsync(value);
        var held = await chain.HoldingsAsync();
        var deposit = new DepositCall(token, Terms.Id(), held, value).Input();
        if (
            !await chain.TrySendAsync(
                Contracts.Adjudicator.Address,
                deposit,
                token == Nitro.NoAddress ? value : Amount.Zero
            )
        )
        {
            throw new WalletException("The chain refuses the deposit. Check the wallet's funds.");
        }
    }

    /// <summary>
    /// Takes the newest state to the chain, waits out the challenge period, and has the channel pay. It goes by what
    /// the chain shows, so it also answers an old state of the house's, and can be run again after a crash.
    /// </summary>
    public async Task ExitAsync(Uri node, SignDigest sign, CancellationToken cancel = default)
    {
        var chain = await WalletChain.OpenAsync(node, Terms, sign, cancel);
        for (; !(await chain.HoldingsAsync()).IsZero; await Task.Delay(WalletChain.Pause, cancel))
        {
            var (turn, finalizesAt, isFinal) = await chain.StatusAsync();
            if (isFinal)
            {
                await CollectAsync(chain);
            }
            else if (State.IsFinal)
            {
                var conclude = new ConcludeCall { Channel = Terms.ToFixedPart(), Candidate = SignedState.Of(State) };
                await chain.TrySendAsync(Contracts.Adjudicator.Address, conclude.Input());
            }
            else if (finalizesAt == 0 && turn > State.Turn)
            {
                await (await CompleteAsync(chain, turn)).ExitAsync(node, sign, cancel);
            }
            else if (finalizesAt == 0 || turn < State.Turn)
            {
                await chain.TrySendAsync(Contracts.Adjudicator.Address, await ChallengeAsync(sign));
            }
        }
    }

    /// <summary>
    /// The house can put a state on the chain that it never answered, and no older one counts then. Its transaction has
    /// its signature.
    /// </summary>
    private async Task<WalletKit> CompleteAsync(WalletChain chain, long turn) =>
        Unanswered.FirstOrDefault(state => state.Turn == turn) is { } mine
        && await chain.FindSignatureAsync(mine.HashIn(Terms.Id())) is { } theirs
            ? this with
            {
                State = mine with { Signatures = [mine.Signatures[0], theirs] },
            }
            : throw new WalletException(
                $"The chain has state {turn}, which this kit lacks. If it is the newest kit, "
                    + "use a node that can trace transactions."
            );

    private async Task<string> ChallengeAsync(SignDigest sign)
    {
        var signature = await sign(Signatures.Prefixed(Nitro.ChallengeHash(State.HashIn(Terms.Id()))));
        var challenge = new ChallengeCall
        {
            Channel = Terms.ToFixedPart(),
            Candidate = SignedState.Of(State),
            Challenger = Signature.Of(signature),
        };
        return challenge.Input();
    }

    /// <summary>
    /// The adjudicator keeps only a fingerprint. The house may have taken its share already, and a conclusion has no
    /// state hash.
    /// </summary>
    private async Task CollectAsync(WalletChain chain)
    {
        var payouts =
            from state in Unanswered.Prepend(State)
            from outcome in new[] { state.Outcome, state.Outcome.Pay(Amount.Max, [0]).Left }
            from hash in state.IsFinal ? [new byte[32], state.HashIn(Terms.Id())] : new[] { state.HashIn(Terms.Id()) }
            select new PayAllCall
            {
                Channel = Hex.Bytes(Terms.Id()),
                Exit = outcome.ToExit(),
                StateHash = hash,
            };
        foreach (var payout in payouts)
        {
            if (await chain.TrySendAsync(Contracts.Adjudicator.Address, payout.Input()))
                return;
        }

        if (!(await chain.HoldingsAsync()).IsZero)
            throw new WalletException("The channel has become final with a state that this kit does not have.");
    }
}

/// <summary>The hub or the chain is not as the wallet expects, so it has signed nothing more.</summary>
public sealed class WalletException(string message) : Exception(message);
