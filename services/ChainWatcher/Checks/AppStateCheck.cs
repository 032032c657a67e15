using System.Numerics;
using System.Text;
using Nethereum.ABI.FunctionEncoding.Attributes;
using Nethereum.Contracts;
using Tallyway.ChainWatcher.Ethereum;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Checks;

/// <summary>
/// Asks an app's contract whether it supports a state. Any account can cause such a call, so only a few run at once and
/// the polls are not crowded out.
/// </summary>
internal sealed record AppStateCheck(ChainProfile Chain, Node Node, Evaluate Asked) : Query
{
    public const int MaxAtOnce = 4;

    /// <summary>A move that costs more could hardly be enforced on the chain.</summary>
    private const long MaxGas = 1_000_000;

    private const int MaxReasonLength = 200;

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        if (!await TryTakePermitAsync(cancel))
            return Refusal(ProblemCode.Overloaded, "The hub is asking other contracts. Try again shortly.");

        try
        {
            return await FindSupportedAsync();
        }
        catch (Exception error) when (Node.IsTrouble(error))
        {
            return Refusal(ProblemCode.Unavailable, "The Ethereum node does not answer.");
        }
        finally
        {
            Chain.AppCheckPermits.Release();
        }
    }

    private static Verdict ReadVerdict(byte[] answer)
    {
        var fields = new AbiReader(answer);
        var reason = Encoding.UTF8.GetString(fields.Bytes(1));
        return new Verdict(IsSupported: fields.Number(0).IsOne, reason[..Math.Min(reason.Length, MaxReasonLength)]);
    }

    private async Task<bool> TryTakePermitAsync(CancellationToken cancel)
    {
        // The last permit is kept for our own accounts, which may have a challenge to answer.
        if (!Asked.IsOwnMove && Chain.AppCheckPermits.CurrentCount <= 1)
            return false;
        return await Chain.AppCheckPermits.WaitAsync(TimeSpan.Zero, cancel);
    }

    private async Task<Evaluated> FindSupportedAsync()
    {
        string? firstReason = null;
        foreach (var variant in Asked.Ways)
        {
            var verdict = await AskContractAsync(variant);
            if (verdict.IsSupported)
                return new Evaluated(Asked.From, Asked.Terms, variant.Support, Refusal: null);
            firstReason ??= verdict.Reason;
        }

        return Refusal(ProblemCode.MoveRefused, $"The contract refuses the move: {firstReason}");
    }

    private async Task<Verdict> AskContractAsync(ProofVariant variant)
    {
        var states = variant
            .Support.Proof.Append(variant.Support.State)
            .Zip(variant.SignedBy, (state, signers) => new RecoveredState(state.ToVariablePart(), signers))
            .ToList();
        var input = new IsSupportedCall(Asked.Terms.ToFixedPart(), states).Input();

        var answer = await Node.TryCallAsync(Asked.Terms.Contract, input, gas: MaxGas);
        var verdict = answer is null ? null : AbiReader.TryRead(() => ReadVerdict(answer));
        return verdict ?? new Verdict(IsSupported: false, "It reverts, or is no IForceMoveApp.");
    }

    private Evaluated Refusal(string code, string detail) =>
        new(Asked.From, Asked.Terms, Supported: null, new Problem(code, detail));

    private sealed record Verdict(bool IsSupported, string Reason);

    private sealed record RecoveredState(
        [property: Parameter("tuple", 1)] VariablePart State,
        [property: Parameter("uint256", 2)] BigInteger SignedBy
    );

    /// <param name="states">The proof, and then the state that it is to support.</param>
    [Function("stateIsSupported")]
    private sealed class IsSupportedCall(FixedPart channel, List<RecoveredState> states) : FunctionMessage
    {
        [Parameter("tuple", 1)]
        public FixedPart Channel => channel;

        [Parameter("tuple[]", 2)]
        public List<RecoveredState> Proof => states[..^1];

        [Parameter("tuple", 3)]
        public RecoveredState Candidate => states[^1];
    }
}
