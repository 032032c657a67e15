namespace Tallyway.Gateway.Wallets;

internal static class WalletViews
{
    public static Api.WalletFunds View(Asset asset, WalletFunds funds) =>
        new(
            asset.Code,
            funds.Channel?.Collateral ?? Amount.Zero,
            funds.Owed,
            funds.Held,
            funds.Channel is { } channel ? View(channel) : null
        );

    public static Api.WalletChannel View(WalletChannel channel)
    {
        var under = channel.Terms.ToFixedPart();
        var state = channel.State;
        var exit = new Api.NitroExit(
            state.Outcome.Token,
            new(0, "0x"),
            [
                .. state.Outcome.Shares.Select(share => new Api.NitroAllocation(
                    share.Destination,
                    share.Amount,
                    0,
                    share.Metadata
                )),
            ]
        );
        return new Api.WalletChannel(
            channel.Id,
            Enum.Parse<Api.WalletStage>($"{channel.Stage}"),
            channel.Terms,
            state.Turn,
            channel.Paid,
            new(
                Contracts.Adjudicator.Address,
                under.Participants.ConvertAll(Signatures.Checksummed),
                $"{under.ChannelNonce}",
                under.AppDefinition,
                under.ChallengeDuration,
                [exit],
                state.AppData,
                state.Turn,
                state.IsFinal
            ),
            state.Signatures
        );
    }

    public static Api.SessionKey View(SessionKey key) =>
        new(
            key.Address,
            key.Application,
            key.Scope,
            [
                .. key.Allowances.Select(allowance => new Api.KeyAllowance(
                    allowance.Asset,
                    allowance.Limit,
                    allowance.Used
                )),
            ],
            key.ExpiresAt,
            key.CreatedAt
        );

    public static Api.AppSession View(AppSession session) =>
        new(
            session.Id,
            session.Definition.Application,
            session.IsClosed,
            session.Version,
            session.Definition.Participants,
            session.Definition.Weights,
            session.Definition.Quorum,
            [
                .. session.Stakes.Select(stake => new Api.SessionAllocation(
                    stake.Wallet,
                    stake.Asset.Name,
                    stake.Amount
                )),
            ],
            session.Data,
            session.CreatedAt,
            session.UpdatedAt
        );
}
