using System.Globalization;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>
/// Our records in ClearNode's terms: symbols in lower case, amounts in units, and addresses with their checksum.
/// </summary>
internal static class RpcViews
{
    public static string Symbol(string code) => code.ToLowerInvariant();

    public static string Time(DateTimeOffset time) =>
        time.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture);

    public static string Money(Balance value, Asset asset)
    {
        var text = Units.Format(value, asset.Decimals);
        return asset.Decimals > 0 ? text.TrimEnd('0').TrimEnd('.') : text;
    }

    public static object Balance(Asset asset, Balance value) =>
        new { Asset = Symbol(asset.Code), Amount = Money(value, asset) };

    /// <summary>The same in a reply, a notification and a later query.</summary>
    public static long IdOf(Asset asset, long version) => (version * Limits.Assets) + asset.Number - 1;

    public static string TypeOf(MovementKind kind) =>
        kind switch
        {
            MovementKind.Transfer => "transfer",
            MovementKind.Deposit => "deposit",
            MovementKind.AppDeposit => "app_deposit",
            MovementKind.AppWithdrawal => "app_withdrawal",
            _ => "withdrawal",
        };

    public static string StatusOf(WalletChannel channel) =>
        channel.Stage switch
        {
            WalletStage.Open => "open",
            WalletStage.Challenged => "challenged",
            _ => "closed",
        };

    /// <summary>A Nitro nonce has 64 bits, which a JSON number does not hold. The generation stands for it.</summary>
    public static object Channel(WalletChannel channel) =>
        new
        {
            ChannelId = channel.Id,
            Participant = Signatures.Checksummed(channel.Terms.Wallet),
            Wallet = Signatures.Checksummed(channel.Terms.Wallet),
            Status = StatusOf(channel),
            Token = Signatures.Checksummed(channel.Terms.Channel.Token),
            Amount = channel.Terms.Channel.InToken(channel.Collateral),
            ChainId = channel.Terms.Channel.Chain,
            Adjudicator = Signatures.Checksummed(Contracts.Adjudicator.Address),
            Challenge = channel.Terms.Channel.ChallengeSeconds,
            Nonce = channel.Terms.Generation,
            Version = channel.State.Turn,
            CreatedAt = Time(DateTimeOffset.FromUnixTimeSeconds(channel.Terms.Generation)),
            UpdatedAt = Time(channel.UpdatedAt),
        };

    public static object Session(AppSession session) =>
        new
        {
            AppSessionId = session.Id,
            session.Definition.Application,
            Status = session.IsClosed ? "closed" : "open",
            Participants = session.Definition.Participants.Select(Signatures.Checksummed),
            session.Definition.Protocol,
            session.Definition.Challenge,
            session.Definition.Weights,
            session.Definition.Quorum,
            session.Version,
            session.Definition.Nonce,
            SessionData = session.Data,
            CreatedAt = Time(session.CreatedAt),
            UpdatedAt = Time(session.UpdatedAt),
        };
}
