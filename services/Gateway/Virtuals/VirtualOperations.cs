using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Virtuals;

internal sealed class VirtualOperations(Calls calls, Resolver resolver, LineOperations lines)
{
    public const int MaxBodyBytes = 512 * 1024;

    private static readonly Problem BadCount = new(
        ProblemCode.InvalidRequest,
        $"A request has 1 to {Limits.VouchersPerRequest} vouchers, each for more than zero."
    );

    public async Task<Outcome> OpenAsync(Caller caller, string account, Api.NewVirtualChannel wanted)
    {
        var lookup = await resolver.ScopeAsync(caller, account, wanted.To, wanted.Asset);
        if (lookup.IsRefused(out var scope, out var problem))
            return problem;
        if (wanted.Amount.IsZero || scope.Account.Id == scope.Peer.Id)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "A virtual channel holds more than zero, and leads to another account."
            );
        }

        // The ledger is asked even without a route, since a repeat gets the first answer.
        var quote = new GetQuote(
            new Order(Guid.Empty, scope.Account.Name, scope.Peer.Name, wanted.Amount) { MaxFee = Amount.Zero }
        );
        var path = (await calls.AskAsync(scope.Asset.At(Service.Routing), quote).Surely()).Paths is [var only]
            ? only
            : null;
        var open = new OpenVirtual(
            KeyOf(caller, scope, "virtual.open", scope.Peer.Id, wanted.Amount, wanted.ExpiresIn),
            path,
            wanted.ExpiresIn
        );
        return Outcome.Of(
            await calls.CallAsync(scope.Asset.At(Service.Accounting), open),
            opened => View(opened.Items[0], scope.Asset),
            StatusCodes.Status202Accepted
        );
    }

    public async Task<Outcome> GetAsync(Caller caller, string account, string asset, Guid id)
    {
        if ((await resolver.ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem))
            return problem;
        return
            await calls.AskAsync(scope.Asset.At(Service.Accounting), new ListVirtuals(scope.Account.Name, id)).Surely()
                is { Items: [var found] }
            ? Outcome.Ok(View(found, scope.Asset))
            : new Problem(ProblemCode.NotFound, $"This account has no virtual channel {id} in this asset.");
    }

    public Task<Outcome> ListAsync(Caller caller, string account, string? asset, Paging paging) =>
        lines.ListByAssetAsync(
            caller,
            account,
            asset,
            paging,
            async (own, next, after, limit) =>
                (await calls.AskAsync(next.At(Service.Accounting), new ListVirtuals(own)).Surely())
                    .Items.Where(channel => string.CompareOrdinal($"{channel.Id}", after) > 0)
                    .OrderBy(channel => $"{channel.Id}", StringComparer.Ordinal)
                    .Take(limit)
                    .Select(channel => View(channel, next)),
            channel => (channel.Asset, $"{channel.Id}")
        );

    public async Task<Outcome> IssueAsync(Caller caller, string account, string asset, Guid id, Api.NewVouchers wanted)
    {
        if ((await resolver.ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (
            wanted.Amounts.Count == 0
            || wanted.Amounts.Count > Limits.VouchersPerRequest
            || wanted.Amounts.Any(amount => amount.IsZero)
        )
        {
            return BadCount;
        }

        var issue = new IssueVouchers(
            KeyOf(caller, scope, "voucher.issue", id, wanted.Deliver, string.Join(' ', wanted.Amounts)),
            scope.Account.Name,
            id,
            wanted.Amounts,
            wanted.Deliver
        );
        return Outcome.Of(
            await calls.CallAsync(scope.Asset.At(Service.Accounting), issue),
            issued => new Api.VoucherBatch([
                .. issued.Vouchers.Select(voucher => voucher.ToText(scope.Asset.Code, id)),
            ]),
            StatusCodes.Status201Created
        );
    }

    public async Task<Outcome> RedeemAsync(Caller caller, string account, IReadOnlyList<string> texts)
    {
        if (texts.Count == 0 || texts.Count > Limits.VouchersPerRequest)
            return BadCount;
        var read = texts.Select(Voucher.Read).ToList();
        var bad = read.FindIndex(voucher =>
            voucher is null || voucher.Value.Asset != read[0]?.Asset || voucher.Value.Channel != read[0]?.Channel
        );
        if (bad >= 0)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"Item {bad + 1} is not a whole voucher, or is of another channel than the first."
            );
        }

        var (asset, id, _) = read[0]!.Value;
        if ((await resolver.ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem))
            return problem;
        var redeem = new RedeemVouchers(
            KeyOf(caller, scope, "voucher.redeem", string.Join(' ', texts)),
            scope.Account.Name,
            id,
            read.ConvertAll(voucher => voucher!.Value.Voucher)
        );
        return Outcome.Of(await calls.CallAsync(scope.Asset.At(Service.Accounting), redeem), done => new Api.Redemption(
            id,
            scope.Asset.Code,
            done.Gained,
            done.Total
        ));
    }

    public async Task<Outcome> CloseAsync(Caller caller, string account, string asset, IReadOnlyList<Guid>? ids)
    {
        if ((await resolver.ScopeAsync(caller, account, asset: asset)).IsRefused(out var scope, out var problem))
            return problem;
        var close = new CloseVirtuals(
            KeyOf(caller, scope, "virtual.close", ids is null ? null : string.Join(' ', ids)),
            scope.Account.Name,
            ids
        );
        return Outcome.Of(
            await calls.CallAsync(scope.Asset.At(Service.Accounting), close),
            closing => new Api.Page<Api.VirtualChannel>(
                [.. closing.Items.Select(channel => View(channel, scope.Asset))],
                null
            ),
            StatusCodes.Status202Accepted
        );
    }

    private static CommandKey KeyOf(Caller caller, Scope scope, params object?[] content) =>
        caller.KeyFor(scope.Account, LineOperations.KeyScope(scope.Asset), content);

    private static Api.VirtualChannel View(VirtualChannel channel, Asset asset) =>
        new(
            channel.Id,
            Enum.Parse<Api.VirtualStage>(channel.Stage.ToString()),
            channel.Payer,
            channel.Payee,
            asset.Code,
            channel.Capacity,
            channel.Issued,
            channel.Redeemed,
            channel.Deadline.ToDateTime()
        );
}
