using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>GEO's payments and maximum flows.</summary>
internal sealed class GeoPayments(Resolver resolver, GeoNodes nodes, PaymentOperations payments, QuoteOperations quotes)
{
    /// <summary>A GEO node refines a maximum flow in steps, and gives the last this number.</summary>
    public const int FinalStep = 10;

    private const int Ipv4 = 12;

    /// <summary>
    /// It pays first and asks why only after a failure, which keeps a payment to one round through the services.
    /// </summary>
    public async Task<GeoAnswer> PayAsync(GeoCall call, List<string> addresses, Amount amount, uint equivalent)
    {
        if (await nodes.FindAssetAsync(equivalent) is not { } asset)
            return GeoCode.NoEquivalent;
        if (await nodes.FindAsync(addresses, asset) is not { } payee)
        {
            return await ExplainAsync(
                call.Node,
                amount,
                equivalent,
                addresses.Count == 0 ? GeoCode.NotAllowed : GeoCode.NoPath
            );
        }

        var outcome = await payments.SendAsync(
            call.Caller,
            call.Node.Name,
            new Api.NewPayment(payee.Name, asset.Code, amount)
        );

        // A GEO program expects an outcome. A payment that a link holds up is called off if that is still safe.
        if (
            outcome.Body is Api.Payment { Status: Api.PaymentStatus.Pending, WaitingUntil: not null } stuck
            && (await payments.CancelAsync(call.Caller, call.Node.Name, stuck.Id)).Body is Api.Payment
        )
        {
            return GeoCode.Unreachable;
        }
        return outcome.Body switch
        {
            Api.Payment { Status: Api.PaymentStatus.Settled } paid => new GeoAnswer(GeoCode.Paid, paid.Id)
            {
                Event = outcome.Repeated ? null : await EventOfAsync(paid),
            },
            Api.ApiProblem problem => await ExplainAsync(
                call.Node,
                amount,
                equivalent,
                problem switch
                {
                    { Sendable.IsZero: false } => GeoCode.NoCapacity,
                    { Code: ProblemCode.NoRoute or ProblemCode.InsufficientCapacity } => GeoCode.NoPath,
                    _ => GeoAnswer.Of(new Problem(problem.Code, problem.Detail)).Code,
                }
            ),
            _ => throw new HubAwayException(
                new Problem(ProblemCode.Unavailable, "The payment is still pending. Send the command again.")
            ),
        };
    }

    public async Task<GeoAnswer> MeasureAsync(Account node, List<string> targets, uint equivalent, int? step)
    {
        if (await nodes.FindInUseAsync(node, equivalent) is not var (asset, _))
            return GeoCode.NoEquivalent;

        var flows = new List<object[]>();
        foreach (var address in targets)
        {
            var body = await nodes.FindAsync([address], asset) is { } target
                ? (await quotes.GetCapacityAsync(new Caller(node, Key: null), node.Name, target.Name, asset.Code)).Body
                : null;
            if (body is Api.ApiProblem problem)
                return GeoAnswer.Of(new Problem(problem.Code, problem.Detail));
            flows.Add([Ipv4, address, (body as Api.Capacity)?.Sendable ?? Amount.Zero]);
        }
        var answer = GeoAnswer.List(flows);
        return step is null ? answer : answer with { Fields = answer.Fields.Prepend(step.Value) };
    }

    /// <summary>GEO looks at the payer's own lines before it looks for a path.</summary>
    private async Task<GeoCode> ExplainAsync(Account node, Amount amount, uint equivalent, GeoCode otherwise)
    {
        if (await nodes.FindInUseAsync(node, equivalent) is not (_, { } sums))
            return GeoCode.NoEquivalent;
        var foundNoWay = otherwise is GeoCode.NoPath or GeoCode.Unreachable;
        return foundNoWay && sums.CanSend < amount ? GeoCode.NoCapacity : otherwise;
    }

    private async Task<string> EventOfAsync(Api.Payment payment)
    {
        List<string> names = [payment.From, payment.To, .. payment.Paths.SelectMany(path => path.Accounts.Skip(1))];
        var accounts = (await resolver.LookUpAsync(names, payment.Asset).Surely()).Accounts;
        return GeoAnswer.Join([3, .. accounts.Select(account => GeoAnswer.AddressesOf(account!)[0])]);
    }
}
