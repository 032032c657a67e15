namespace Tallyway.Messages;

public enum VirtualStage
{
    Opening,
    Open,
    Closing,
    Closed,
}

/// <summary>A virtual channel as its payer's hub or its payee's has it. The hubs between see only a lock.</summary>
/// <param name="Route">The hubs from this one to the other end.</param>
/// <param name="Group">Of its leg in this ledger.</param>
public sealed record VirtualChannel(
    Guid Id,
    string Payer,
    string Payee,
    Amount Capacity,
    UnixTime Deadline,
    string Hash,
    string Signer,
    IReadOnlyList<string> Route,
    string OtherHubKey,
    Guid Group,
    VirtualStage Stage
)
{
    /// <summary>At the payer: the highest voucher that was signed.</summary>
    public Amount Issued { get; init; }

    /// <summary>At the payer: the highest that the hub is to deliver itself.</summary>
    public Amount ToDeliver { get; init; }

    /// <summary>The highest that the payee is known to have. Once closed, what it was paid.</summary>
    public Amount Redeemed { get; init; }

    /// <summary>At the payee: that voucher's signature.</summary>
    public string? Signature { get; init; }
}

[Named("virtual.open")]
public sealed record OpenVirtual(CommandKey Key, PaymentPath? Path, int Seconds) : Command<VirtualList>(Key);

[Named("virtual.issue")]
public sealed record IssueVouchers(CommandKey Key, string Account, Guid Id, IReadOnlyList<Amount> Amounts, bool Deliver)
    : Command<VouchersIssued>(Key)
{
    public override int Weigh() => Amounts.Count;
}

[Named("virtual.issued")]
public sealed record VouchersIssued(IReadOnlyList<Voucher> Vouchers) : Message
{
    public override int Weigh() => Vouchers.Count;
}

[Named("virtual.redeem")]
public sealed record RedeemVouchers(CommandKey Key, string Account, Guid Id, IReadOnlyList<Voucher> Vouchers)
    : Command<VouchersRedeemed>(Key)
{
    public override int Weigh() => Vouchers.Count;
}

[Named("virtual.redeemed")]
public sealed record VouchersRedeemed(Amount Gained, Amount Total) : Message;

/// <param name="Ids">Null for all of the account's.</param>
[Named("virtual.close")]
public sealed record CloseVirtuals(CommandKey Key, string Account, IReadOnlyList<Guid>? Ids)
    : Command<VirtualList>(Key);

[Named("virtual.list")]
public sealed record ListVirtuals(string Account, Guid? Id = null) : Request<VirtualList>;

[Named("virtual.listed")]
public sealed record VirtualList(IReadOnlyList<VirtualChannel> Items) : Message;

[Named("virtual.changed")]
public sealed record VirtualChanged(VirtualChannel Channel) : Event;

[Named("virtual.forgotten")]
public sealed record VirtualForgotten(Guid Id) : Event;
