using System.Globalization;
using Tallyway.Gateway.Accounts;
using Tallyway.Gateway.Lines;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>The HTTP API of GEO's nodes handler. A node is an account, and its UUID the account's id.</summary>
internal sealed class GeoHandler(
    Resolver resolver,
    GeoNodes nodes,
    GeoLines trustLines,
    AccountOperations accounts,
    LineOperations lines,
    PaymentOperations payments,
    QuoteOperations quotes
)
{
    private static readonly Problem NoNode = new(
        ProblemCode.Forbidden,
        "The node is the account whose token is presented, so the operator's token cannot do this."
    );

    public async Task<Outcome> CreateNodeAsync(Caller caller)
    {
        var name = $"node-{Caller.IdOf(null, "node", caller.Key ?? $"{Guid.NewGuid()}"):N}";
        return Data<Api.Account>(await accounts.CreateAsync(caller, new Api.NewAccount(name)), node => new
        {
            uuid = node.Id,
            token = node.Token,
        });
    }

    public async Task<Outcome> DisableNodeAsync(Caller caller, string uuid)
    {
        if ((await resolver.ScopeAsync(caller, uuid)).IsRefused(out var scope, out var problem))
            return problem;
        if (scope.Account.Disabled)
        {
            return Outcome.View(
                new Problem(ProblemCode.AccountDisabled, "The node is disabled already."),
                StatusCodes.Status412PreconditionFailed
            );
        }

        var disabled = await accounts.SetDisabledAsync(caller, uuid, disabled: true);
        return Data<Api.Account>(disabled, node => new { uuid = node.Id });
    }

    public async Task<Outcome> ListContractorsAsync(Caller caller)
    {
        if (caller.Account is not { } node)
            return NoNode;
        var uuids = (await trustLines.ReadAllAsync(node))
            .SelectMany(one => InUse(one.Lines))
            .Select(line => line.Contractor.Account!.Id)
            .Distinct()
            .ToList();
        return Outcome.Ok(new { data = new { count = uuids.Count, uuids } });
    }

    public async Task<Outcome> ListLinesAsync(Caller caller, HandlerParameters given)
    {
        if ((await EquivalentAsync(caller, given)).IsRefused(out var equivalent, out var problem))
            return problem;
        var listed = InUse((await trustLines.ReadAsync(caller.Account!, equivalent))?.Lines ?? [])
            .Select(line => new
            {
                uuid = line.Contractor.Account!.Id,
                incoming_trust_amount = line.Line!.Peer.Granted,
                outgoing_trust_amount = line.Line.Me.Granted,
                balance = line.Line.Balance,
            })
            .ToList();
        return Outcome.Ok(new { data = new { count = listed.Count, trust_lines = listed } });
    }

    /// <param name="amount">Null to read it from the request.</param>
    public Task<Outcome> SetLineAsync(
        Caller caller,
        string contractor,
        HandlerParameters given,
        Amount? amount = null
    ) =>
        (amount ?? given.Amount) is not { } granted
            ? Task.FromResult<Outcome>(AmountParameter.Invalid("amount"))
            : WithAsync(caller, contractor, given, opens: !granted.IsZero, async (node, asset) =>
                Data<Api.Line>(
                    await lines.SetAsync(caller, node, contractor, asset, new Api.LineChange(granted)),
                    _ => new { }
                )
            );

    public Task<Outcome> PayAsync(Caller caller, string contractor, HandlerParameters given) =>
        given.Amount is not { } amount
            ? Task.FromResult<Outcome>(AmountParameter.Invalid("amount"))
            : WithAsync(caller, contractor, given, opens: false, async (node, asset) =>
                Data<Api.Payment>(
                    await payments.SendAsync(
                        caller,
                        node,
                        new Api.NewPayment(contractor, asset, amount, given["purpose"])
                    ),
                    payment => new { transaction_uuid = payment.Id }
                )
            );

    public Task<Outcome> MeasureAsync(Caller caller, string contractor, HandlerParameters given) =>
        WithAsync(caller, contractor, given, opens: false, async (node, asset) =>
            await quotes.GetCapacityAsync(caller, node, contractor, asset) switch
            {
                { Body: Api.ApiProblem { Code: ProblemCode.AssetNotFound } } => Outcome.Ok(
                    new { data = new { max_amount = Amount.Zero } }
                ),
                var measured => Data<Api.Capacity>(measured, capacity => new { max_amount = capacity.Sendable }),
            }
        );

    private static IEnumerable<TrustLine> InUse(IEnumerable<TrustLine> all) =>
        all.Where(line => line.Line is { IsSpent: false });

    private static Outcome Data<T>(Outcome outcome, Func<T, object> view) =>
        outcome.Body is T resource ? outcome with { Body = new { data = view(resource) } } : outcome;

    private async Task<Outcome> WithAsync(
        Caller caller,
        string contractor,
        HandlerParameters given,
        bool opens,
        Func<string, string, Task<Outcome>> act
    )
    {
        if ((await EquivalentAsync(caller, given)).IsRefused(out var equivalent, out var problem))
            return problem;
        if ((await resolver.ScopeAsync(caller, caller.Account!.Name, contractor)).IsRefused(out var scope, out problem))
            return problem;
        if (scope.Peer.Disabled)
        {
            return Outcome.View(
                new Problem(ProblemCode.AccountDisabled, "The contractor's node is disabled."),
                StatusCodes.Status503ServiceUnavailable
            );
        }
        return (opens ? (await nodes.EnsureAssetAsync(caller, equivalent)).Problem : null)
            ?? await act(scope.Account.Name, Asset.OfEquivalent(equivalent));
    }

    /// <summary>
    /// Most of the handler's routes leave the equivalent out. It is then the node's only one, or 1 for a node with
    /// none.
    /// </summary>
    private async Task<Result<uint>> EquivalentAsync(Caller caller, HandlerParameters given)
    {
        if (caller.Account is not { } node)
            return NoNode;
        if ((given["equivalent_id"] ?? given["equivalent"] ?? given["equivalents"]) is { } text)
        {
            return uint.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var named)
                ? named
                : new Problem(ProblemCode.InvalidRequest, $"An equivalent is a whole number, not {Rules.Quote(text)}.");
        }
        return await trustLines.ReadAllAsync(node) switch
        {
            [] => 1u,
            [var only] => only.Asset.GeoEquivalent!.Value,
            _ => new Problem(
                ProblemCode.InvalidRequest,
                "This node has lines in several equivalents. Name one with the parameter 'equivalent'."
            ),
        };
    }
}
