using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.VirtualChannels;

/// <summary>
/// The two ends of a virtual channel. It is one path of locks with one deadline, which a voucher settles in part. The
/// payee ends it with its highest, and each hub passes that back. If a hub does not, the secret registry gives every
/// lock the same figure.
/// </summary>
internal sealed class VirtualChannelFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private static readonly TimeSpan KeptAfterDeadline = TimeSpan.FromDays(1);

    private readonly VirtualOpening _opening = new(books, self, hub);
    private readonly Vouchers _vouchers = new(books, self, hub);
    private readonly VirtualClosing _closing = new(books, self, hub);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            OpenVirtual open => _opening.Open(open, now),
            IssueVouchers issue => _vouchers.Issue(issue, now),
            RedeemVouchers redeem => _vouchers.Redeem(redeem, now),
            CloseVirtuals close => _closing.Close(close),
            ListVirtuals list => List(list),
            _ => null,
        };

    /// <summary>Null for any other leg, and for a virtual channel that only passes through.</summary>
    public Decision? Advance(List<Leg> legs, DateTimeOffset now)
    {
        if (legs is not [{ Signer: { } signer } leg])
            return null;
        if (books.VirtualChannels.FindByGroup(leg.Group) is { } channel)
            return _closing.Advance(channel, leg, now);
        if (leg is { In: { } incoming, Arrival: { } arrival })
            return _opening.Accept(leg, incoming, arrival, signer, now);
        return null;
    }

    /// <summary>Null for a note that is not about a virtual channel.</summary>
    public Decision? ReceiveNote(Note note, SecretTalk talk, DateTimeOffset now) =>
        talk.Step is SecretStep.Voucher or SecretStep.Close or SecretStep.Receipt
            ? _vouchers.Receive(note.Sender, talk, now)
            : null;

    public Decision Tick(DateTimeOffset now)
    {
        var time = UnixTime.Of(now);
        var old = books.VirtualChannels.All.Where(channel =>
            channel.Stage == VirtualStage.Closed && channel.Deadline + KeptAfterDeadline < time
        );
        return Decision.Record([.. old.Select(channel => new VirtualForgotten(channel.Id))]);
    }

    private Decision List(ListVirtuals list)
    {
        var channels = books
            .VirtualChannels.Of(list.Account)
            .Where(channel => list.Id is null || channel.Id == list.Id);
        return Decision.Reply(new VirtualList([.. channels]));
    }
}
