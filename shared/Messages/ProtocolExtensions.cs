using System.Diagnostics.CodeAnalysis;

namespace Tallyway.Messages;

/// <summary>The protocol writes times and sides as plain numbers. Services read them through these.</summary>
[SuppressMessage("Naming", "CA1708", Justification = "The analyzer takes extension blocks for members of one name.")]
public static class ProtocolExtensions
{
    extension(HashLock held)
    {
        public UnixTime ExpiresAt => new(held.Expiry);

        /// <summary>The side whose money it holds.</summary>
        public Side Payer => new(held.From);

        /// <summary>It belongs to a virtual channel, so a voucher settles it in place of a secret.</summary>
        public bool IsVirtual => held.Signer is not null;
    }

    extension(Offer offer)
    {
        public UnixTime ExpiresAt => new(offer.Expiry);

        public bool IsVirtual => offer.Signer is not null;
    }

    extension(Invoice invoice)
    {
        public UnixTime ExpiresAt => new(invoice.Expiry);

        /// <summary>
        /// Its hash locks no payment. A hub on the way could buy the secret for one base unit, and take the payment.
        /// </summary>
        public bool IsForAnyAmount => invoice.Amount.IsZero;

        /// <summary>Its payee keeps the secret, and a payment is held until it gives that.</summary>
        public bool HoldsPayment => invoice.HoldSeconds > 0;

        public TimeSpan HoldTime => TimeSpan.FromSeconds(invoice.HoldSeconds);

        /// <summary>Paying its amount gets its secret at once, which is what a swap's maker counts on.</summary>
        public bool SuitsSwap => !invoice.IsForAnyAmount && !invoice.HoldsPayment;
    }

    extension(ChannelRequest request)
    {
        public UnixTime ExpiresAt => new(request.Expiry);
    }

    extension(Underway underway)
    {
        public Side Asker => new(underway.By);
    }

    extension(ChannelTerms terms)
    {
        public TimeSpan ChallengePeriod => TimeSpan.FromSeconds(terms.ChallengeSeconds);
    }

    extension(Sight sight)
    {
        public UnixTime BlockTime => new(sight.Time);
    }

    extension(ChannelView view)
    {
        /// <summary>
        /// When the state on the chain becomes final. Null while it is neither challenged nor concluded.
        /// </summary>
        public UnixTime? FinalAt => view.FinalizesAt == 0 ? null : new UnixTime(view.FinalizesAt);
    }

    extension(HistoryPage page)
    {
        public int Weight =>
            1
            + page.Agreed.Count
            + page.Proposals.Sum(proposal =>
                1
                + proposal.Changes.Offer.Count
                + proposal.Changes.Settle.Count
                + proposal.Changes.HandBack.Count
                + proposal.Changes.Say.Count
            );
    }

    extension(Job job)
    {
        /// <summary>It can come too late. The others only bring out money that is ours for good.</summary>
        public bool HasDeadline => job is Press or Register or Fill { Payer: not null };

        /// <summary>The channel whose money it brings out, if any.</summary>
        public string? PaysOutOf => (job as PayOut)?.Channel ?? (job as Sweep)?.Escrow.Channel;
    }

    extension(LineState state)
    {
        /// <summary>The chain whose secret registry decides the line's locks, or null if none does.</summary>
        public long? DecidingChain => state.Arbiter == 0 ? null : state.Arbiter;
    }
}
