using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Recovery;

/// <summary>
/// Works out which of this hub's lines a lock from the lost time crossed. If they do not fit the books, the lock counts
/// on its own line alone.
/// </summary>
internal sealed class LostPaths(Books books, HubProfile hub, PeerLine line)
{
    /// <summary>Up to the line by which the path leaves the hub again, which has a lock of its own.</summary>
    public (List<Transfer> Hops, bool EndsHere) HopsOfIncoming(Offer offer)
    {
        List<Transfer> hops = [new(line.Peer, line.Account, offer.Amount)];
        foreach (var hop in offer.Onward)
        {
            var next = new Transfer(hops[^1].To, books.Lines.NameOf(hop.To, hub.Name), hop.Amount);
            if (Names.IsRemote(next.To))
                return (hops, EndsHere: false);
            if (!CouldFollow(hops, next))
                return (hops[..1], EndsHere: false);
            hops.Add(next);
        }
        return (hops, EndsHere: true);
    }

    /// <summary>Null unless the lock is the first of a payment by one of our accounts.</summary>
    public OwnPayment? OwnPaymentOf(Offer offer)
    {
        // We wrote the box ourselves, so the peer cannot have changed the payment's id or path.
        var payee = offer.Onward is [.., var last] ? last.To : line.Peer;
        if (offer.Sender != hub.Keys.PublicKey || books.PeerLines.HubKeyOf(payee, hub) is not { } payeeHubKey)
            return null;
        if (hub.Keys.Unbox<Part>(payeeHubKey, offer.Hash, offer.Box) is not { } part)
            return null;

        var accounts = part.Path.Select(name => books.Lines.NameOf(name, hub.Name)).ToList();
        var peerAt = accounts.FindIndex(Names.IsRemote);
        var isFirstLock = peerAt > 0 && peerAt == accounts.Count - 1 - offer.Onward.Count;
        if (!isFirstLock || accounts[peerAt] != line.Peer || accounts[peerAt - 1] != line.Account)
            return null;

        var lastHop = new Transfer(line.Account, line.Peer, offer.Amount);
        var hops = HopsBefore(lastHop, accounts[..(peerAt - 1)]);
        var amounts = hops.Select(hop => hop.Amount).Concat(offer.Onward.Select(hop => hop.Amount));
        return new OwnPayment(part.Payment, part.Total, PathOf(accounts[(peerAt - hops.Count)..], [.. amounts]), hops);
    }

    /// <param name="amounts">What crossed each line.</param>
    private static PaymentPath PathOf(List<string> accounts, List<Amount> amounts)
    {
        var fees = amounts.Zip(amounts.Skip(1), (taken, passed) => Amount.Clamp((Balance)taken - passed)).ToList();
        return new PaymentPath(accounts, amounts[^1], fees.TrueForAll(fee => fee.IsZero) ? null : fees);
    }

    /// <summary>No lock states the fees on this hub, so they are taken to be the present ones.</summary>
    private List<Transfer> HopsBefore(Transfer lastHop, List<string> earlier)
    {
        List<Transfer> hops = [lastHop];
        foreach (var account in Enumerable.Reverse(earlier))
        {
            var onward = hops[0];
            if (books.Lines.Find(account, onward.From) is null)
                return [lastHop];

            var fee = books.Lines.Get(onward.From, onward.To).Me.Fee.On(onward.Amount.BaseUnits);
            hops.Insert(
                0,
                new Transfer(account, onward.From, Amount.Clamp(new Balance(onward.Amount.BaseUnits + fee)))
            );
        }
        return hops;
    }

    /// <summary>The path is the peer's word alone. No account in it may pass on more than it got.</summary>
    private bool CouldFollow(List<Transfer> hops, Transfer next) =>
        books.Lines.Find(next.From, next.To) is { Me.Forwards: true }
        && next.Amount <= hops[^1].Amount
        && !hops.Exists(hop => hop.To == next.To);
}

/// <param name="Hops">The part of the path that is on this hub.</param>
internal sealed record OwnPayment(Guid Payment, Amount Total, PaymentPath Path, List<Transfer> Hops);
