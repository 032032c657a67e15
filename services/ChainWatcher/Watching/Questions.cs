using Nethereum.ABI.FunctionEncoding.Attributes;
using Tallyway.ChainWatcher.Ethereum;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>Asks an app's contract about a state. Any account can cause one, so only a few run at once and the polls keep their place.</summary>
internal sealed record Evaluation(ChainProfile Chain, Evaluate Asked) : Query
{
    public const int AtOnce = 4;

    /// <summary>A move that costs more could hardly be forced.</summary>
    private const long MaxGas = 1_000_000;

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        // One place is kept for our own accounts, which may have a challenge to answer.
        if ((!Asked.IsOwnMove && Chain.Evaluations.CurrentCount <= 1) || !await Chain.Evaluations.WaitAsync(0, cancel))
            return Refusal(ProblemCode.Overloaded, "The hub is asking other contracts. Try again shortly.");
        try
        {
            string? reason = null;
            foreach (var way in Asked.Ways)
            {
                var states = way
                    .Support.Proof.Append(way.Support.State)
                    .Zip(way.SignedBy, (state, bits) => new RecoveredState(state.ToVariablePart(), bits))
                    .ToList();
                var input = Abi.Input(
                    Abi.StateIsSupported,
                    Nitro.Encode(new Arguments(Asked.Terms.ToFixedPart(), states[..^1], states[^1]))
                );
                var answer = await Chain.Node.TryCallAsync(Asked.Terms.Contract, input, gas: MaxGas);
                var said = answer is null
                    ? null
                    : AbiReader.Legible(() => System.Text.Encoding.UTF8.GetString(new AbiReader(answer).Bytes(1)));
                if (said is not null && new AbiReader(answer!).Number(0).IsOne)
                    return new Evaluated(Asked.From, Asked.Terms, way.Support, null);
                reason ??= said is null ? "It reverts, or is no IForceMoveApp." : said[..Math.Min(said.Length, 200)];
            }

            return Refusal(ProblemCode.MoveRefused, $"The contract refuses the move: {reason}");
        }
        catch (Exception error) when (Node.IsTrouble(error))
        {
            return Refusal(ProblemCode.Unavailable, "The Ethereum node does not answer.");
        }
        finally
        {
            Chain.Evaluations.Release();
        }
    }

    private Evaluated Refusal(string code, string detail) =>
        new(Asked.From, Asked.Terms, null, new Problem(code, detail));

    private sealed record RecoveredState(
        [property: Parameter("tuple", 1)] VariablePart State,
        [property: Parameter("uint256", 2)] System.Numerics.BigInteger SignedBy
    );

    private sealed record Arguments(
        [property: Parameter("tuple", 1)] FixedPart Channel,
        [property: Parameter("tuple[]", 2)] List<RecoveredState> Proof,
        [property: Parameter("tuple", 3)] RecoveredState Candidate
    );
}

/// <summary>Compares what channels should hold with what the adjudicator held for them at a confirmed block.</summary>
internal sealed record HoldingsCheck(Node Node, long Block, IReadOnlyList<Deposited> Claims) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        try
        {
            var faults = new List<string>();
            foreach (var claim in Claims)
            {
                if (await Node.HoldingsAsync(claim.Token, claim.Channel, Block) is var held && held < claim.Amount)
                {
                    faults.Add(
                        $"The channel {claim.Channel} on the chain {claim.Chain} holds {held} of its token's base units, and its state gives out {claim.Amount}."
                    );
                }
            }

            return new DepositsChecked(faults);
        }
        catch (Exception error) when (Node.IsTrouble(error))
        {
            return new Refused(
                new Problem(
                    ProblemCode.Unavailable,
                    $"The Ethereum node does not answer: {error.GetBaseException().Message}"
                )
            );
        }
    }
}
