using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.VirtualChannels;

/// <summary>
/// Opens a virtual channel: the payer's hub locks its path, and the payee's hub accepts the last lock.
/// </summary>
internal sealed class VirtualOpening(Books books, Address self, HubProfile hub)
{
    private readonly HopChecks _hops = new(books, hub);
    private readonly ArrivingParts _parts = new(books, hub);
    private readonly VoucherNotes _notes = new(books, self, hub);

    private TimeSpan Longest => LockDeadlines.MaxLockTime - hub.SigningTime;

    public Decision Open(OpenVirtual open, DateTimeOffset now)
    {
        var lifetime = TimeSpan.FromSeconds(open.Seconds);
        if (CheckLifetime(lifetime) is { } badLifetime)
            return badLifetime;
        if (open.Path is not null && CheckLimit(open.Path.Accounts[0]) is { } full)
            return Decision.RefuseForNow(full);
        if (open.Path is not { } path || !IsDirectAndFree(path))
        {
            return Decision.RefuseForNow(
                ProblemCode.NoRoute,
                "A virtual channel needs one path with room for all of it, and no fee."
            );
        }

        if (books.PeerLines.HubKeyOf(path.Accounts[^1], hub) is not { } payeeHubKey || !FitsLines(path, now))
        {
            return Decision.RefuseForNow(
                ProblemCode.NoRoute,
                "The path has changed, or its payee approves each payment."
            );
        }
        if (CheckChainDecides(path) is { } noChain)
            return Decision.RefuseForNow(noChain);

        // With the time in the id, a command that is sent again after a restore does not revive old vouchers.
        var id = Wire.IdOf("virtual", $"{open.Key.Id}", $"{now.UtcTicks}");
        var channel = NewChannel(id, path, UnixTime.Of(now) + WithOutageTime(lifetime), payeeHubKey);
        return Decision
            .Record(new LegsHeld([LegOf(channel, path, now)]), new VirtualChanged(channel))
            .AndReply(new VirtualList([channel]));
    }

    /// <summary>At the payee's hub, for the leg that has come in.</summary>
    public Decision Accept(Leg leg, InLock incoming, Arrival arrival, string signer, DateTimeOffset now)
    {
        var part = arrival.Part;
        if (!IsAcceptable(leg, part))
            return Decision.Record(LegEndings.HandBack([leg], ProblemCode.PaymentRefused, now));

        var channel = new VirtualChannel(
            part.Payment,
            _parts.PayerOf(arrival),
            Payee: leg.LastHop.To,
            Capacity: part.Total,
            Deadline: incoming.Expiry,
            leg.Hash,
            signer,
            Route: ArrivingParts.HubsOf(part.Path.Reverse()),
            OtherHubKey: arrival.Sender,
            leg.Group,
            VirtualStage.Open
        );
        return Decision.Record(new VirtualChanged(channel)).And(_notes.SendReceipt(channel));
    }

    /// <summary>A voucher moves the same amount on every line, which leaves no room for a fee.</summary>
    private static bool IsDirectAndFree(PaymentPath path)
    {
        if (path is not { Accounts: [_, .., var payee], Fees: null })
            return false;

        // A path between two of our accounts must not pass through another hub.
        return Names.IsRemote(payee) == path.LeavesHub();
    }

    /// <summary>
    /// A margin that allows for an outage comes on top, so it takes nothing off the time for vouchers.
    /// </summary>
    private TimeSpan WithOutageTime(TimeSpan lifetime)
    {
        var extended = lifetime + hub.Margin - hub.SigningTime;
        return extended < Longest ? extended : Longest;
    }

    /// <summary>It needs time to open, and then to settle, to sign and to register.</summary>
    private Problem? CheckLifetime(TimeSpan lifetime)
    {
        var shortest = 4 * hub.SigningTime;
        if (lifetime >= shortest && lifetime <= Longest)
            return null;
        return new Problem(
            ProblemCode.InvalidRequest,
            $"'expiresIn' is from {shortest.TotalSeconds} to {Longest.TotalSeconds} seconds."
        );
    }

    private Problem? CheckLimit(string account)
    {
        if (!books.VirtualChannels.IsFullFor(account))
            return null;
        return new Problem(
            ProblemCode.LimitReached,
            $"An account has at most {Limits.VirtualChannelsPerAccount} virtual channels in an asset, "
                + $"and an asset {Limits.VirtualChannelsPerAsset}."
        );
    }

    /// <summary>
    /// Nobody is asked before a voucher, so a payee that approves each payment gets no virtual channel.
    /// </summary>
    private bool FitsLines(PaymentPath path, DateTimeOffset now)
    {
        var hops = path.HopsOnThisHub();
        return _hops.CheckLeg(hops, payer: path.Accounts[0], payee: path.Accounts[^1], now) is null
            && !books.Lines.NeedsApproval(hops[^1].From, hops[^1].To);
    }

    /// <summary>Without a secret registry, the hubs on the path could each be settled by another voucher.</summary>
    private Problem? CheckChainDecides(PaymentPath path)
    {
        if (!path.LeavesHub() || books.PeerLines.DecidingChainOf(path.HopsOnThisHub()[^1].Line) is not null)
            return null;
        return new Problem(
            ProblemCode.NoChain,
            "A virtual channel across hubs needs one chain that decides the locks of all its lines."
        );
    }

    private bool IsAcceptable(Leg leg, Part part)
    {
        // Every line must hold the whole capacity, or a voucher could be for more than we can claim.
        if (leg.Transfers.Any(hop => hop.Amount != part.Total))
            return false;

        // The payer's hub chooses the id, and must not replace another channel or pose as one of our accounts.
        if (books.VirtualChannels.Find(part.Payment) is not null || Names.HubOf(part.Path[0]) == hub.Name)
            return false;

        var last = leg.LastHop;
        return !books.VirtualChannels.IsFullFor(last.To) && !books.Lines.NeedsApproval(last.From, last.To);
    }

    private VirtualChannel NewChannel(Guid id, PaymentPath path, UnixTime deadline, string payeeHubKey) =>
        new(
            id,
            Payer: path.Accounts[0],
            Payee: path.Accounts[^1],
            Capacity: path.Amount,
            deadline,
            Hash: Hex.LockOf(hub.Keys.LockSecret(id)),
            Signer: Signatures.AddressOf(VoucherRules.SigningKeyOf(id, hub)).ToLowerInvariant(),
            Route: ArrivingParts.HubsOf(path.Accounts.Select(hub.Qualify)),
            payeeHubKey,
            Group: id,
            path.LeavesHub() ? VirtualStage.Opening : VirtualStage.Open
        );

    private Leg LegOf(VirtualChannel channel, PaymentPath path, DateTimeOffset now)
    {
        var ownHops = path.HopsOnThisHub();
        var leg = new Leg(channel.Id, channel.Group, channel.Hash, ownHops, now) { Signer = channel.Signer };
        if (!path.LeavesHub())
            return leg;

        var onward = path.Hops().Skip(ownHops.Count).Select(hop => OnwardHop(hop, channel.Deadline));
        var part = new Part(channel.Id, channel.Capacity, [.. path.Accounts.Select(hub.Qualify)]);
        var box = hub.Keys.Box(channel.OtherHubKey, channel.Hash, part);
        var offer = new Offer(
            channel.Id,
            channel.Capacity,
            channel.Hash,
            channel.Deadline.Seconds,
            [.. onward],
            hub.Keys.PublicKey,
            box,
            channel.Signer
        );
        return leg with { Out = offer };
    }

    private Hop OnwardHop(Transfer hop, UnixTime deadline)
    {
        var joinsTwoHubs = Names.HubOf(hop.From) != Names.HubOf(hop.To);
        return new Hop(hub.Qualify(hop.To), hop.Amount, Expiry: joinsTwoHubs ? deadline.Seconds : 0);
    }
}
