using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Payments;

internal sealed class ApprovalOperations(Calls calls, Resolver resolver)
{
    public async Task<Outcome> ListAsync(Caller caller, string account)
    {
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem))
            return problem;
        var waiting = await Task.WhenAll(
            scope.Assets.Select(async asset =>
                (
                    await calls.AskAsync(asset.At(Service.Accounting), new ListApprovals(scope.Account.Name)).Surely()
                ).Items.Select(approval => View(approval, asset))
            )
        );
        return Outcome.Ok(
            new Api.Page<Api.Approval>(
                [
                    .. waiting
                        .SelectMany(approvals => approvals)
                        .OrderBy(approval => approval.ExpiresAt)
                        .Take(Limits.PageSize),
                ],
                null
            )
        );
    }

    public async Task<Outcome> ReviewAsync(Caller caller, string account, string asset, Guid id, bool approve)
    {
        if ((await resolver.ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem))
            return problem;
        var review = new ReviewPayment(
            caller.KeyFor(scope.Account, LineOperations.KeyScope(scope.Asset), "approval.give", id, approve),
            scope.Account.Name,
            id,
            approve
        );
        return Outcome.Of(await calls.CallAsync(scope.Asset.At(Service.Accounting), review), approval =>
            View(approval, scope.Asset)
        );
    }

    private static Api.Approval View(Approval approval, Asset asset) =>
        new(approval.Id, approval.From, approval.To, asset.Code, approval.Amount, approval.Until);
}
