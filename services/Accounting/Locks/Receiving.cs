using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Settlement;

namespace Tallyway.Accounting.Locks;

/// <summary>The payee's end. Parts are held until all have arrived, and only then is the secret asked for or given out.</summary>
internal sealed class Receiving(Books books, Address self, HubProfile hub, Approvals approvals)
{
    /// <summary>Until it has the secret, the payee's hub can hand parts back at no risk. It does so rather than tie up every line on the way.</summary>
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(60);

    public static Guid GroupOf(string sender, Guid payment, string hash) =>
        Wire.IdOf("arrival", sender, $"{payment}", hash);

    /// <summary>What the parts bring their payee.</summary>
    public static Balance Sum(List<Leg> legs) => Balance.Sum(legs.Select(leg => (Balance)leg.Transfers[^1].Amount));

    /// <summary>The hubs that a path passes, in order.</summary>
    public static List<string> HubsOf(IEnumerable<string> path) =>
        path.Select(name => Names.HubOf(name)!)
            .Aggregate(new List<string>(), (hubs, next) =>
                hubs is [.., var last] && last == next ? hubs : [.. hubs, next]
            );

    /// <summary>A payer on a hub whose name is not pinned is shown with that hub's key in the name's place.</summary>
    public static string PayerOf(Books books, HubProfile hub, Arrival arrival) =>
        arrival.Part.Path[0] is var payer && books.KeyOf(Names.HubOf(payer)!, hub) == arrival.Sender
            ? books.NameOf(payer, hub.Name)
            : $"{payer.Split('@')[0]}@{arrival.Sender}";

    public (Leg Leg, Obstacle? Obstacle) Admit(Leg leg, Offer offer, DateTimeOffset now)
    {
        var payee = leg.Transfers[^1].To;
        if (
            hub.Keys.Unbox<Part>(offer.Sender, offer.Hash, offer.Box) is not { } part
            || !IsSound(part, offer.Sender, payee)
        )
        {
            return (leg, new Obstacle(ProblemCode.PaymentRefused));
        }

        var group = GroupOf(offer.Sender, part.Payment, offer.Hash);
        var others = books.Holds.LegsOf(group);
        var fits =
            others.Count < (leg.Signer is null ? Limits.PartsPerPayment : 1)
            && Sum([.. others, leg]) <= part.Total
            && others.TrueForAll(other =>
                other.Transfers[^1].To == payee
                && other.Arrival!.Part.Total == part.Total
                && other.Arrival.Part.Invoice == part.Invoice
                && other.Signer is null
            );
        var code =
            !fits ? ProblemCode.PaymentRefused
            : part.Invoice is { } invoice ? books.Invoices.Check(invoice, payee, part.Total, offer.Hash, now)
            : null;
        return (
            leg with
            {
                Group = group,
                Arrival = new Arrival(offer.Sender, part),
            },
            code is null ? null : new Obstacle(code)
        );
    }

    public Decision Next(List<Leg> legs, DateTimeOffset now)
    {
        var (first, part) = (legs[0], legs[0].Arrival!.Part);
        if (now - first.Since > MaxWait || legs.Min(leg => leg.In!.Expiry) - hub.Margin < now.ToUnixTimeSeconds())
            return HandBack(legs, ProblemCode.Expired, now);
        if (Sum(legs) < part.Total)
            return Decision.None;
        var approved = approvals.Ask(
            legs.Select(leg => leg.Transfers[^1]),
            () => new(first.Group, part.Path[0], first.Transfers[^1].To, part.Total, first.Since + MaxWait),
            now
        );
        if (approved is not true)
            return approved is null ? Decision.None : HandBack(legs, ProblemCode.PaymentRefused, now);

        // An invoice's secret is given out here alone, for locks that end at its payee. One that only passes through never gets it.
        if (part.Invoice is { } invoice)
        {
            return books.Invoices.Check(invoice, first.Transfers[^1].To, part.Total, first.Hash, now) is { } code
                ? HandBack(legs, code, now)
                : Settle(legs, hub.Keys.LockSecret(invoice), now);
        }
        return hub.Tell(
            self,
            HubsOf(part.Path.Reverse()),
            first.Arrival!.Sender,
            new SecretTalk(SecretStep.Request, part.Payment, first.Hash)
        );
    }

    /// <summary>A secret counts only while we would ask for it, so it cannot be forced on us late or without the payee's approval.</summary>
    public Decision Hear(string sender, SecretTalk talk, DateTimeOffset now) =>
        books.Holds.LegsOf(GroupOf(sender, talk.Payment, talk.Hash)) switch
        {
            [] or [{ Signer: not null }] => Decision.None,
            [var first, ..] when books.Swaps.Begun.ContainsKey(first.Group) => Decision.None,
            var legs when talk.Step == SecretStep.Refuse => HandBack(legs, ProblemCode.Cancelled, now),
            [{ Arrival.Part: { Invoice: null, Swap: null } part }, ..]
            and var legs
                when Sum(legs) == part.Total
                    && Hex.Is(talk.Secret, 32)
                    && Hex.LockOf(talk.Secret!) == talk.Hash
                    && Next(legs, now) is { Sends.Count: > 0 } => Settle(legs, talk.Secret!, now),
            _ => Decision.None,
        };

    private static Decision HandBack(List<Leg> legs, string code, DateTimeOffset now) =>
        Decision.Record(Forwarding.End(legs, new LockEnd(null, new Obstacle(code)), now));

    /// <summary>The box proves the key of the payer's hub. That key must be the one that the payer's name is pinned to.</summary>
    private bool IsSound(Part part, string sender, string payee) =>
        part.Path.Count is >= 2 and <= Changes.MaxHops + 1
        && part.Path.All(Names.IsQualified)
        && part.Path[^1] == Names.Qualify(payee, hub.Name)
        && Rules.CheckMemo(part.Memo) is null
        && (part.Swap is null || part.Invoice is null)
        && (books.KeyOf(Names.HubOf(part.Path[0])!, hub) ?? sender) == sender;

    public Decision Settle(List<Leg> legs, string secret, DateTimeOffset now)
    {
        var (part, payee, payer) = (
            legs[0].Arrival!.Part,
            legs[0].Transfers[^1].To,
            PayerOf(books, hub, legs[0].Arrival!)
        );

        // A payer on this hub has its own record of the payment. Another hub's id is not ours to trust.
        var id = Names.IsRemote(payer) ? Wire.IdOf("received", $"{legs[0].Id}") : part.Payment;
        var payment = new Payment(
            id,
            self.Partition.Name,
            payer,
            payee,
            part.Total,
            part.Memo,
            Key: null,
            legs[0].Since
        )
        {
            State = PaymentState.Settled,
            Paths = legs.ConvertAll(leg => new PaymentPath(
                [payer, .. leg.Arrival!.Part.Path.Skip(1).Select(name => books.NameOf(name, hub.Name))],
                leg.Transfers[^1].Amount
            )),
            FinishedAt = now,
        };
        var ended = new LegsEnded(
            legs[0].Group,
            new LockEnd(hub.Keys.Seal(secret), null),
            [.. legs.SelectMany(leg => leg.Transfers)],
            [],
            now
        )
        {
            Payment = id,
            Payer = payer,
            Payee = payee,
        };
        return Decision
            .Record(ended)
            .And(Names.IsRemote(payer) ? Decision.Record(new PaymentReceived(payment)) : Decision.None)
            .And(part.Invoice is { } invoice ? Decision.Record(new InvoicePaid(invoice, id)) : Decision.None);
    }
}
