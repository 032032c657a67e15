using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Assets;

/// <summary>Routing finds the best plan beside the payments, and Accounting commits it in one step.</summary>
internal sealed class ClearingOperation(Calls calls, Resolver resolver)
{
    public static TimeSpan Patience { get; } = TimeSpan.FromMinutes(5);

    public static Api.Clearing View(ClearingPlan plan, string asset) =>
        new(asset, plan.Total, plan.Transfers.Count, DryRun: false);

    public async Task<Outcome> RunAsync(Caller caller, string code, bool dryRun)
    {
        // A short call first, so that a service that is down is reported soon and not after all our patience.
        if ((await resolver.AssetAsync(code)).IsRefused(out var asset, out var problem))
            return problem;
        if ((await PlanAsync(asset)).IsRefused(out var plan, out problem))
            return problem;

        if (dryRun)
            return Outcome.Ok(View(plan, asset.Code) with { DryRun = true });
        var clear = new ClearDebts(caller.KeyFor(owner: null, LineOperations.KeyScope(asset), "asset.clear"), plan);
        return Outcome.Of(
            await calls.CallAsync(asset.At(Service.Accounting), clear, Patience),
            done => new Api.Clearing(asset.Code, done.Total, done.Lines, DryRun: false) { Id = done.Id }
        );
    }

    public async Task<Result<ClearingPlan>> PlanAsync(Asset asset) =>
        await resolver.CatchUpAsync(Service.Routing, [asset])
        ?? await calls.AskAsync(asset.At(Service.Routing), new PlanClearing(), Patience);
}
