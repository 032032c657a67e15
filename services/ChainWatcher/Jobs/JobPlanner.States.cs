namespace Tallyway.ChainWatcher.Jobs;

// Puts a state on the chain: as a challenge, as a checkpoint that clears one, or as the channel's conclusion.
internal sealed partial class JobPlanner
{
    private const long MaxAppGas = 3_000_000;

    /// <summary>For the transfers of one conclusion. A receiver's code could burn any amount.</summary>
    private const long MaxTransferGas = 4 * PayoutPlanner.CourtesyGas;

    private async Task<JobPlan> PlanPressAsync(Press press)
    {
        var call = press.Kind switch
        {
            Pressure.Checkpoint => await TryAdjudicatorAsync(CheckpointInput(press)),
            Pressure.Challenge => await TryAdjudicatorAsync(ChallengeInput(press)),
            _ => await TryConcludeAsync(press),
        };

        // Only an app's state comes with a proof. Its contract is anyone's code, and the hub pays for running it.
        var runsAppContract = press.Proof is not null;
        if (runsAppContract && call?.Gas > MaxAppGas)
            return new JobPlan(press.Name);

        return new JobPlan(press.Name, Call: call);
    }

    /// <summary>
    /// One receiver that refuses its share makes the whole payout revert. The channel is then only concluded, and a job
    /// of its own pays the others.
    /// </summary>
    private async Task<Call?> TryConcludeAsync(Press press)
    {
        var state = SignedState.Of(press.State);
        var conclude = new ConcludeCall { Channel = press.Under, Candidate = state };
        var alone = await TryAdjudicatorAsync(conclude.Input());
        if (alone is null || hasReverted)
            return alone;

        var concludeAndPay = new ConcludeAndPayCall { Channel = press.Under, Candidate = state };
        var withPayout = await TryAdjudicatorAsync(concludeAndPay.Input());
        return withPayout?.Gas <= alone.Gas + MaxTransferGas ? withPayout : alone;
    }

    private static string CheckpointInput(Press press)
    {
        var arguments = new CheckpointCall
        {
            Channel = press.Under,
            Proof = ProofOf(press),
            Candidate = SignedState.Of(press.State),
        };
        return arguments.Input();
    }

    private static string ChallengeInput(Press press)
    {
        var signature = press.Signature ?? throw new InvalidOperationException("A challenge needs a signature.");
        var arguments = new ChallengeCall
        {
            Channel = press.Under,
            Proof = ProofOf(press),
            Candidate = SignedState.Of(press.State),
            Challenger = Signature.Of(signature),
        };
        return arguments.Input();
    }

    private static List<SignedState> ProofOf(Press press) => [.. (press.Proof ?? []).Select(SignedState.Of)];
}
