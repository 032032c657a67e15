using Tallyway.Accounting.Crossings;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.Settlement;

namespace Tallyway.Accounting.Virtuals;

/// <summary>
/// The two ends of a virtual channel. It is one path of locks with one deadline, which a voucher settles in part. The payee ends it
/// with its highest, and each hub passes that back. If a hub does not, the registry gives every lock the same figure.
/// </summary>
internal sealed class VirtualChannels(Books books, Address self, HubProfile hub, Conversations talks)
{
    private const long KeptSeconds = 86_400;

    public Decision Open(OpenVirtual open, DateTimeOffset now)
    {
        // The payee closes three margins before the deadline.
        if (open.Seconds < 4 * hub.Margin || open.Seconds > Forwarding.MaxLockSeconds - hub.Margin)
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"'expiresIn' is from {4 * hub.Margin} to {Forwarding.MaxLockSeconds - hub.Margin} seconds."
            );
        }
        if (open.Path is not null && IsFull(open.Path.Accounts[0]))
        {
            return Refusal(
                ProblemCode.LimitReached,
                $"An account has at most {Limits.VirtualChannelsPerAccount} virtual channels in an asset, and an asset {Limits.VirtualChannelsPerAsset}."
            );
        }
        if (
            open.Path is not { Accounts: [var payer, .., var payee], Fees: null } path
            || (Names.IsRemote(payee) != path.LeavesHub())
        )
        {
            return Refusal(
                ProblemCode.NoRoute,
                "A virtual channel needs one path with room for all of it, and no fee."
            );
        }
        var head = Sending.HeadOf(path);
        if (
            Passage.CheckLeg(books, hub, head, payer, payee, now) is not null
            || books.KeyOf(Names.HubOf(payee) ?? hub.Name, hub) is not { } payeeHub
            || Asks(head[^1])
        )
        {
            return Refusal(ProblemCode.NoRoute, "The path has changed, or its payee approves each payment.");
        }
        if (path.LeavesHub() && books.Border.Crossings[head[^1].Line].Agreed.Arbiter == 0)
        {
            return Refusal(
                ProblemCode.NoChain,
                "A virtual channel across hubs needs one chain that decides the locks of all its lines."
            );
        }

        var (id, deadline, accounts) = (
            Wire.IdOf("virtual", $"{open.Key.Id}", $"{now.UtcTicks}"),
            now.ToUnixTimeSeconds() + open.Seconds,
            path.Accounts.Select(name => Names.Qualify(name, hub.Name)).ToList()
        );
        var (hash, signer) = (Hex.LockOf(hub.Keys.LockSecret(id)), Signatures.AddressOf(KeyOf(id)).ToLowerInvariant());
        var onward = accounts
            .Skip(head.Count)
            .Zip(accounts.Skip(head.Count + 1), (from, to) =>
                new Hop(to, path.Amount, Names.HubOf(from) == Names.HubOf(to) ? 0 : deadline)
            );
        var offer = new Offer(
            id,
            path.Amount,
            hash,
            deadline,
            [.. onward],
            hub.Keys.PublicKey,
            hub.Keys.Box(payeeHub, hash, new Part(id, path.Amount, accounts)),
            signer
        );
        var channel = new VirtualChannel(
            id,
            payer,
            payee,
            path.Amount,
            deadline,
            hash,
            signer,
            Receiving.HubsOf(accounts),
            payeeHub,
            id,
            path.LeavesHub() ? VirtualStage.Opening : VirtualStage.Open
        );
        return Decision
            .Record(
                new LegsHeld([
                    new Leg(id, id, hash, head, now) { Out = path.LeavesHub() ? offer : null, Signer = signer },
                ]),
                new VirtualChanged(channel)
            )
            .AndReply(new VirtualList([channel]));
    }

    public Decision Issue(IssueVouchers issue, DateTimeOffset now)
    {
        if (books.Virtuals.ById.GetValueOrDefault(issue.Id) is not { } channel || channel.Payer != issue.Account)
            return NotFound(issue.Id);
        if (!TakesVouchers(channel, now) || books.IsDisabled(issue.Account))
            return Refusal(ProblemCode.ChannelConflict, "The virtual channel is not open.");
        if (channel.Issued + Balance.Sum(issue.Amounts.Select(amount => (Balance)amount)) > channel.Capacity)
        {
            return Decision.Refuse(
                ProblemCode.InsufficientCapacity,
                $"The virtual channel has {channel.Capacity - channel.Issued} base units left."
            );
        }

        var (total, key) = (channel.Issued, KeyOf(channel.Id));
        var vouchers = issue.Amounts.Select(amount => Voucher.Sign(channel.Hash, total += amount, key)).ToList();
        channel = channel with { Issued = total, ToDeliver = issue.Deliver ? total : channel.ToDeliver };
        channel = issue.Deliver && !Names.IsRemote(channel.Payee) ? With(channel, vouchers[^1]) : channel;
        return Decision
            .Record(new VirtualChanged(channel))
            .And(Deliver(channel))
            .AndReply(new VouchersIssued(vouchers));
    }

    /// <summary>All or none. A voucher that is no higher than an earlier one gains nothing.</summary>
    public Decision Redeem(RedeemVouchers redeem, DateTimeOffset now)
    {
        if (books.Virtuals.ById.GetValueOrDefault(redeem.Id) is not { } channel || channel.Payee != redeem.Account)
            return NotFound(redeem.Id);
        if (!TakesVouchers(channel, now))
        {
            return Decision.Refuse(
                ProblemCode.ChannelConflict,
                "The virtual channel is closed, so its vouchers are worth nothing."
            );
        }
        if (redeem.Vouchers.FirstOrDefault(voucher => !IsGood(channel, voucher)) is { } bad)
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"The voucher for {bad.Total} is not the payer's, or is for more than the channel holds."
            );
        }
        var after = With(channel, redeem.Vouchers.MaxBy(voucher => voucher.Total)!);
        return Decision
            .Record(after == channel ? [] : [new VirtualChanged(after)])
            .AndReply(new VouchersRedeemed(after.Redeemed - channel.Redeemed, after.Redeemed));
    }

    public Decision Close(CloseVirtuals close)
    {
        var own = Of(close.Account).ToDictionary(channel => channel.Id);
        if (close.Ids?.Where(id => !own.ContainsKey(id)).ToList() is [var unknown, ..])
            return NotFound(unknown);
        var closing = (close.Ids?.Distinct().Select(id => own[id]) ?? own.Values)
            .Where(channel => close.Ids is not null || channel.Stage != VirtualStage.Closed)
            .Select(channel =>
                channel.Stage == VirtualStage.Closed ? channel : channel with { Stage = VirtualStage.Closing }
            )
            .ToList();
        closing.ForEach(channel => books.Holds.Due.Add(channel.Group));
        return Decision
            .Record([
                .. closing.Where(channel => channel != own[channel.Id]).Select(channel => new VirtualChanged(channel)),
            ])
            .AndReply(new VirtualList(closing));
    }

    public Decision List(ListVirtuals list) =>
        Decision.Reply(new VirtualList([.. Of(list.Account).Where(channel => channel.Id == (list.Id ?? channel.Id))]));

    /// <summary>Null for a leg that only passes through.</summary>
    public Decision? Next(Leg leg, DateTimeOffset now)
    {
        if (books.Virtuals.OfGroup(leg.Group) is not { } channel)
            return leg.Arrival is null ? null : Welcome(leg, now);
        if (leg.Out is not null)
        {
            return leg.End is { } end ? End(channel, leg, end, now)
                : channel.Stage == VirtualStage.Open ? Deliver(channel)
                : Tell(channel, channel.Stage == VirtualStage.Closing);
        }
        if (TakesVouchers(channel, now))
            return Decision.None;
        var voucher = channel.Signature is null
            ? null
            : hub.Keys.Seal(new Voucher(channel.Redeemed, channel.Signature).Pack());
        return End(
            channel,
            leg,
            voucher is null
                ? new LockEnd(null, new Obstacle(ProblemCode.Cancelled))
                : new LockEnd(voucher, null, channel.Redeemed),
            now
        );
    }

    public Decision Hear(string sender, SecretTalk talk, DateTimeOffset now)
    {
        if (
            books.Virtuals.ById.GetValueOrDefault(talk.Payment) is not { Stage: not VirtualStage.Closed } channel
            || channel.OtherHubKey != sender
            || channel.Hash != talk.Hash
        )
        {
            return Decision.None;
        }
        var voucher = Voucher.Unpack(talk.Secret) is { } sent && IsGood(channel, sent) ? sent : null;
        if (!Names.IsRemote(channel.Payer))
        {
            var known = channel with
            {
                Stage = channel.Stage == VirtualStage.Opening ? VirtualStage.Open : channel.Stage,
            };
            known = voucher?.Total > known.Redeemed ? known with { Redeemed = voucher.Total } : known;
            return Decision.Record(
                talk.Step == SecretStep.Receipt && known != channel ? [new VirtualChanged(known)] : []
            );
        }

        var after = voucher is not null && TakesVouchers(channel, now) ? With(channel, voucher) : channel;
        after = talk.Step == SecretStep.Close ? after with { Stage = VirtualStage.Closing } : after;
        books.Holds.Due.Add(channel.Group);
        return Decision.Record(after == channel ? [] : [new VirtualChanged(after)]).And(Receipt(after));
    }

    public Decision Forget(DateTimeOffset now) =>
        Decision.Record([
            .. books
                .Virtuals.ById.Values.Where(channel =>
                    channel.Stage == VirtualStage.Closed && channel.Deadline + KeptSeconds < now.ToUnixTimeSeconds()
                )
                .Select(channel => new VirtualForgotten(channel.Id)),
        ]);

    private static bool IsGood(VirtualChannel channel, Voucher voucher) =>
        voucher.Total <= channel.Capacity && voucher.IsBy(channel.Signer, channel.Hash);

    private static VirtualChannel With(VirtualChannel channel, Voucher voucher) =>
        voucher.Total > channel.Redeemed
            ? channel with
            {
                Redeemed = voucher.Total,
                Signature = voucher.Signature,
            }
            : channel;

    private static Decision Refusal(string code, string detail) =>
        Decision.Refuse(code, detail) with
        {
            Provisional = true,
        };

    private static Decision NotFound(Guid id) =>
        Refusal(ProblemCode.NotFound, $"This account has no such part in a virtual channel {id}.");

    private IEnumerable<VirtualChannel> Of(string account) =>
        books.Virtuals.ById.Values.Where(channel => channel.Payer == account || channel.Payee == account);

    private bool IsFull(string account) =>
        books.Virtuals.ById.Count >= Limits.VirtualChannelsPerAsset
        || Of(account).Count() >= Limits.VirtualChannelsPerAccount;

    private byte[] KeyOf(Guid id) => Hex.Bytes(hub.Keys.LockSecret(id));

    private bool Asks(Transfer last) => books.Find(last.To, last.From)!.Me.Approves;

    /// <summary>That leaves a margin for the hubs to settle it, and two for the registry if one does not.</summary>
    private bool TakesVouchers(VirtualChannel channel, DateTimeOffset now) =>
        channel.Stage == VirtualStage.Open && now.ToUnixTimeSeconds() < channel.Deadline - (3 * hub.Margin);

    private Decision Welcome(Leg leg, DateTimeOffset now)
    {
        var ((sender, part), last) = (leg.Arrival!, leg.Transfers[^1]);
        if (
            last.Amount != part.Total
            || books.Virtuals.ById.ContainsKey(part.Payment)
            || IsFull(last.To)
            || Asks(last)
            || Names.HubOf(part.Path[0]) == hub.Name
            || leg.Transfers.Any(transfer => transfer.Amount != last.Amount)
        )
        {
            return Decision.Record(
                Forwarding.End([leg], new LockEnd(null, new Obstacle(ProblemCode.PaymentRefused)), now)
            );
        }

        var payer = Receiving.PayerOf(books, hub, leg.Arrival!);
        var channel = new VirtualChannel(
            part.Payment,
            payer,
            last.To,
            part.Total,
            leg.In!.Expiry,
            leg.Hash,
            leg.Signer!,
            Receiving.HubsOf(part.Path.Reverse()),
            sender,
            leg.Group,
            VirtualStage.Open
        );
        return Decision.Record(new VirtualChanged(channel)).And(Receipt(channel));
    }

    private static Decision End(VirtualChannel channel, Leg leg, LockEnd end, DateTimeOffset now) =>
        Decision.Record(
            Forwarding.End([leg], end, now) with
            {
                Payer = channel.Payer,
                Payee = channel.Payee,
            },
            new VirtualChanged(channel with { Stage = VirtualStage.Closed, Redeemed = end.Paid ?? Amount.Zero })
        );

    private Decision Deliver(VirtualChannel channel) =>
        channel.ToDeliver > channel.Redeemed ? Tell(channel, closes: false) : Decision.None;

    private Decision Tell(VirtualChannel channel, bool closes) =>
        Say(
            channel,
            closes ? SecretStep.Close : SecretStep.Voucher,
            channel.ToDeliver.IsZero ? null : Voucher.Sign(channel.Hash, channel.ToDeliver, KeyOf(channel.Id))
        );

    private Decision Receipt(VirtualChannel channel) =>
        Say(
            channel,
            SecretStep.Receipt,
            channel.Signature is null ? null : new Voucher(channel.Redeemed, channel.Signature)
        );

    /// <summary>Straight to the other hub if it is a peer. Otherwise the hubs between pass it on unread.</summary>
    private Decision Say(VirtualChannel channel, SecretStep step, Voucher? voucher) =>
        hub.Tell(
            self,
            talks.IsUp(channel.Route[^1]) ? [hub.Name, channel.Route[^1]] : channel.Route,
            channel.OtherHubKey,
            new SecretTalk(step, channel.Id, channel.Hash, voucher?.Pack())
        );
}
