using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.VirtualChannels;

/// <summary>What the hubs at the two ends of a virtual channel tell each other.</summary>
internal sealed class VoucherNotes(Books books, Address self, HubProfile hub)
{
    public Decision SendUndelivered(VirtualChannel channel) =>
        channel.ToDeliver > channel.Redeemed ? SendToPayee(channel, SecretStep.Voucher) : Decision.None;

    /// <summary>With the highest voucher that the hub is to deliver, if there is one.</summary>
    public Decision SendToPayee(VirtualChannel channel, SecretStep step)
    {
        if (channel.ToDeliver.IsZero)
            return Send(channel, step, voucher: null);
        return Send(
            channel,
            step,
            Voucher.Sign(channel.Hash, channel.ToDeliver, VoucherRules.SigningKeyOf(channel.Id, hub))
        );
    }

    public Decision SendReceipt(VirtualChannel channel) =>
        Send(channel, SecretStep.Receipt, VoucherRules.HighestOf(channel));

    /// <summary>Straight to the other hub if it is a peer. Otherwise the hubs between pass it on unread.</summary>
    private Decision Send(VirtualChannel channel, SecretStep step, Voucher? voucher)
    {
        var otherHub = channel.Route[^1];
        var route = books.Sync.IsUp(otherHub) ? [hub.Name, otherHub] : channel.Route;
        return hub.SendNote(
            self,
            route,
            channel.OtherHubKey,
            new SecretTalk(step, channel.Id, channel.Hash, voucher?.Pack())
        );
    }
}
