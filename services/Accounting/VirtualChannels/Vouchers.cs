using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.VirtualChannels;

/// <summary>Payments within a virtual channel. Each voucher is for all that has been paid so far.</summary>
internal sealed class Vouchers(Books books, Address self, HubProfile hub)
{
    private readonly VoucherNotes _notes = new(books, self, hub);

    public Decision Issue(IssueVouchers issue, DateTimeOffset now)
    {
        if (books.VirtualChannels.Find(issue.Id) is not { } channel || channel.Payer != issue.Account)
            return Decision.RefuseForNow(VoucherRules.NotFound(issue.Id));
        if (!VoucherRules.TakesVouchers(channel, hub, now) || books.Lines.IsDisabled(issue.Account))
            return Decision.RefuseForNow(ProblemCode.ChannelConflict, "The virtual channel is not open.");

        var left = channel.Capacity - channel.Issued;
        if (issue.Amounts.SumOf(amount => amount) > left)
        {
            return Decision.Refuse(
                ProblemCode.InsufficientCapacity,
                $"The virtual channel has {left} base units left."
            );
        }

        var key = VoucherRules.SigningKeyOf(channel.Id, hub);
        var total = channel.Issued;
        var vouchers = new List<Voucher>();
        foreach (var amount in issue.Amounts)
        {
            total += amount;
            vouchers.Add(Voucher.Sign(channel.Hash, total, key));
        }

        var after = channel with { Issued = total };
        if (issue.Deliver)
            after = Deliver(after, vouchers[^1]);
        return Decision
            .Record(new VirtualChanged(after))
            .And(_notes.SendUndelivered(after))
            .AndReply(new VouchersIssued(vouchers));
    }

    /// <summary>All or none.</summary>
    public Decision Redeem(RedeemVouchers redeem, DateTimeOffset now)
    {
        if (books.VirtualChannels.Find(redeem.Id) is not { } channel || channel.Payee != redeem.Account)
            return Decision.RefuseForNow(VoucherRules.NotFound(redeem.Id));
        if (!VoucherRules.TakesVouchers(channel, hub, now))
        {
            return Decision.Refuse(
                ProblemCode.ChannelConflict,
                "The virtual channel is closed, so its vouchers are worth nothing."
            );
        }
        if (redeem.Vouchers.FirstOrDefault(voucher => !VoucherRules.IsValid(channel, voucher)) is { } invalid)
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"The voucher for {invalid.Total} is not the payer's, or is for more than the channel holds."
            );
        }

        var after = redeem.Vouchers.Aggregate(channel, VoucherRules.Redeem);
        return RecordChange(channel, after)
            .AndReply(new VouchersRedeemed(Gained: after.Redeemed - channel.Redeemed, Total: after.Redeemed));
    }

    /// <summary>A note from the hub at the channel's other end.</summary>
    public Decision Receive(string sender, SecretTalk talk, DateTimeOffset now)
    {
        if (books.VirtualChannels.Find(talk.Payment) is not { Stage: not VirtualStage.Closed } channel)
            return Decision.None;
        if (channel.OtherHubKey != sender || channel.Hash != talk.Hash)
            return Decision.None;

        var voucher = Voucher.Unpack(talk.Secret) is { } sent && VoucherRules.IsValid(channel, sent) ? sent : null;
        if (Names.IsRemote(channel.Payer))
            return ReceiveAtPayee(channel, voucher, closes: talk.Step == SecretStep.Close, now);
        return talk.Step == SecretStep.Receipt ? ReceiveReceipt(channel, voucher) : Decision.None;
    }

    /// <summary>
    /// A payee on this hub has the voucher at once. One elsewhere is sent it until its receipt comes.
    /// </summary>
    private static VirtualChannel Deliver(VirtualChannel channel, Voucher highest)
    {
        var delivering = channel with { ToDeliver = highest.Total };
        return Names.IsRemote(channel.Payee) ? delivering : VoucherRules.Redeem(delivering, highest);
    }

    /// <summary>At the payer. The first receipt shows that the whole path is locked.</summary>
    private static Decision ReceiveReceipt(VirtualChannel channel, Voucher? highest)
    {
        var after = channel;
        if (channel.Stage == VirtualStage.Opening)
            after = after with { Stage = VirtualStage.Open };
        if (highest is not null && highest.Total > channel.Redeemed)
            after = after with { Redeemed = highest.Total };

        // That voucher was issued in the time that a restore has lost.
        if (after.Redeemed > after.Issued)
            after = after with { Issued = after.Redeemed };
        return RecordChange(channel, after);
    }

    private static Decision RecordChange(VirtualChannel before, VirtualChannel after) =>
        after == before ? Decision.None : Decision.Record(new VirtualChanged(after));

    private Decision ReceiveAtPayee(VirtualChannel channel, Voucher? voucher, bool closes, DateTimeOffset now)
    {
        var after = channel;
        if (voucher is not null && VoucherRules.TakesVouchers(channel, hub, now))
            after = VoucherRules.Redeem(after, voucher);
        if (closes)
            after = after with { Stage = VirtualStage.Closing };

        books.Holds.Due.Add(channel.Group);
        return RecordChange(channel, after).And(_notes.SendReceipt(after));
    }
}
