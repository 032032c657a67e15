using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// Checks a lock that ends at one of our accounts, and groups it with the other parts of its payment.
/// </summary>
internal sealed class ArrivingParts(Books books, HubProfile hub)
{
    /// <summary>With the sender's key in it, no other hub can add parts to a payment.</summary>
    public static Guid GroupOf(string sender, Guid payment, string hash) =>
        Wire.IdOf("arrival", sender, $"{payment}", hash);

    /// <summary>What legs bring the account at their end.</summary>
    public static Balance Sum(IEnumerable<Leg> legs) => legs.SumOf(leg => leg.LastHop.Amount);

    /// <summary>The hubs that a path of qualified names passes, in order.</summary>
    public static List<string> HubsOf(IEnumerable<string> path)
    {
        var hubs = new List<string>();
        foreach (var name in path.Select(Names.HubOf).OfType<string>())
        {
            if (hubs.LastOrDefault() != name)
                hubs.Add(name);
        }
        return hubs;
    }

    /// <summary>
    /// Anyone can claim a name that is not pinned, so such a payer is shown with its hub's key instead.
    /// </summary>
    public string PayerOf(Arrival arrival)
    {
        var payer = arrival.Part.Path[0];
        var isPinned = books.PeerLines.HubKeyOf(payer, hub) == arrival.Sender;
        return isPinned ? books.Lines.NameOf(payer, hub.Name) : $"{payer.Split('@')[0]}@{arrival.Sender}";
    }

    /// <summary>What the payer's hub says in an offer's box. Null if it cannot be read or believed.</summary>
    public Arrival? Open(Offer offer, string payee)
    {
        if (hub.Keys.Unbox<Part>(offer.Sender, offer.Hash, offer.Box) is not { } part || !IsWellFormed(part))
            return null;
        if (part.Path[^1] != hub.Qualify(payee))
            return null;

        // The box proves the key of the payer's hub. With another key than the pinned one, the payer's name is forged.
        var pinned = books.PeerLines.HubKeyOf(part.Path[0], hub);
        return pinned is null || pinned == offer.Sender ? new Arrival(offer.Sender, part) : null;
    }

    /// <summary>The <see cref="ProblemCode"/> for which a leg may not join its group, or null.</summary>
    public string? Check(Leg leg, Part part, DateTimeOffset now)
    {
        var payee = leg.LastHop.To;
        var earlier = books.Holds.LegsOf(leg.Group);
        var maxParts = leg.IsVirtual ? 1 : Limits.PartsPerPayment;
        if (earlier.Count >= maxParts || Sum([.. earlier, leg]) > part.Total)
            return ProblemCode.PaymentRefused;

        // The group is settled by what its first part says, so the others must say the same.
        if (!earlier.TrueForAll(other => IsSamePayment(other, payee, part)))
            return ProblemCode.PaymentRefused;

        return part.Invoice is { } invoice ? books.Invoices.Check(invoice, payee, part.Total, leg.Hash, now) : null;
    }

    private static bool IsWellFormed(Part part) =>
        part.Path.Count is >= 2 and <= Changes.MaxHops + 1
        && part.Path.All(Names.IsQualified)
        && Rules.CheckMemo(part.Memo) is null
        && (part.Swap is null || part.Invoice is null);

    private static bool IsSamePayment(Leg other, string payee, Part part) =>
        other is { IsVirtual: false, Arrival.Part: var earlier }
        && other.LastHop.To == payee
        && earlier.Total == part.Total
        && earlier.Invoice == part.Invoice;
}
