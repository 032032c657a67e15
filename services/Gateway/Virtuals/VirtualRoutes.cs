namespace Tallyway.Gateway.Virtuals;

internal static class VirtualRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var routes = v1.MapGroup("/accounts/{account}")
            .WithTags("Virtual channels")
            .WithMetadata(new Admission(MaxBodyBytes: VirtualOperations.MaxBodyBytes));
        routes
            .MapPost(
                "/virtual-channels",
                (VirtualOperations virtuals, Caller caller, string account, Api.NewVirtualChannel channel) =>
                    virtuals.OpenAsync(caller, account, channel)
            )
            .Describe<Api.VirtualChannel>(
                "virtual.open",
                "Open a virtual channel along existing lines, with no transaction.",
                StatusCodes.Status202Accepted,
                accountField: "from"
            );
        routes
            .MapGet(
                "/virtual-channels",
                (
                    VirtualOperations virtuals,
                    Caller caller,
                    string account,
                    string? asset,
                    [AsParameters] Paging paging
                ) => virtuals.ListAsync(caller, account, asset, paging)
            )
            .Describe<Api.Page<Api.VirtualChannel>>(
                "virtual.list",
                "List the virtual channels in which the account pays or is paid."
            );
        routes
            .MapGet(
                "/virtual-channels/{asset}/{id}",
                (VirtualOperations virtuals, Caller caller, string account, string asset, Guid id) =>
                    virtuals.GetAsync(caller, account, asset, id)
            )
            .Describe<Api.VirtualChannel>("virtual.get", "Get a virtual channel.");
        routes
            .MapPost(
                "/virtual-channels/{asset}/close",
                (
                    VirtualOperations virtuals,
                    Caller caller,
                    string account,
                    string asset,
                    Api.VirtualClosing? closing
                ) => virtuals.CloseAsync(caller, account, asset, closing?.Ids)
            )
            .Describe<Api.Page<Api.VirtualChannel>>(
                "virtual.close",
                "Close some or all of the account's virtual channels.",
                StatusCodes.Status202Accepted
            );
        routes
            .MapPost(
                "/virtual-channels/{asset}/{id}/vouchers",
                (
                    VirtualOperations virtuals,
                    Caller caller,
                    string account,
                    string asset,
                    Guid id,
                    Api.NewVouchers vouchers
                ) => virtuals.IssueAsync(caller, account, asset, id, vouchers)
            )
            .Describe<Api.VoucherBatch>(
                "voucher.issue",
                "Pay in a virtual channel, with one voucher for each amount.",
                StatusCodes.Status201Created,
                accountField: "from"
            );
        routes
            .MapPost("/vouchers", (VirtualOperations virtuals, Caller caller, string account, Api.VoucherBatch batch) =>
                virtuals.RedeemAsync(caller, account, batch.Vouchers)
            )
            .Describe<Api.Redemption>(
                "voucher.redeem",
                "Verify and store vouchers that were handed over, and learn what they add."
            );
    }
}
