using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Settlement;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// The payer's end of a payment that leaves the hub: lock every path, reveal the secret when the payee's hub asks, and end when every
/// lock has ended. If a part comes back, all are called back, and only then is another route tried.
/// </summary>
internal sealed class Sending(Books books, Address self, HubProfile hub)
{
    private const int MaxTries = 16;

    /// <summary>A swap's first leg lasts long enough for a second that crosses so many hubs.</summary>
    private const int SecondLegHubs = 6;

    /// <summary>The line that a leg was stopped on, if another try would be stopped there too. Its names carry their hubs.</summary>
    public static IEnumerable<LineId> LineToAvoid(Leg leg) =>
        leg.End?.Reason
            is { From: { } from, To: { } to, Code: not (ProblemCode.PeerUnreachable or ProblemCode.WrittenOff) }
            ? [LineId.Of(from, to)]
            : [];

    /// <summary>A path as far as this hub holds it: up to and with the line by which it first leaves.</summary>
    public static List<Transfer> HeadOf(PaymentPath path) =>
        [.. path.Hops().TakeWhile(hop => !Names.IsRemote(hop.From))];

    /// <summary>The order with the lines that its earlier tries were stopped on.</summary>
    public Order Informed(Order order, params IEnumerable<LineId> further) =>
        books.Holds.Outbounds.GetValueOrDefault(order.Payment) is { } outbound
            ? order with
            {
                Avoid =
                [
                    .. outbound
                        .Avoid.Concat(further)
                        .Select(line =>
                            LineId.Of(books.NameOf(line.First, hub.Name), books.NameOf(line.Second, hub.Name))
                        ),
                ],
            }
            : order;

    /// <summary>Null if the route does not match the books.</summary>
    public Decision? Start(BookPayment book, DateTimeOffset now)
    {
        var (order, nonce) = (book.Order, Wire.IdOf(self.Partition.Name, $"{book.Order.Payment}", $"{now.UtcTicks}"));
        var heads = book.Paths.Select(HeadOf).ToList();
        if (
            book.Paths.Count > Limits.PartsPerPayment
            || books.KeyOf(Names.HubOf(order.To) ?? hub.Name, hub) is not { } payeeHub
            || heads.Exists(head => Passage.CheckLeg(books, hub, head, order.From, order.To, now) is not null)
            || Passage.CheckRoom(books, hub, Transfer.Totals(heads.SelectMany(head => head)), order.From, order.To, now)
                is not null
        )
        {
            return null;
        }

        var attempt = new Attempt(
            order with
            {
                Avoid = null,
            },
            book.Paths,
            nonce,
            (order.Invoice ?? order.Swap)?.Hash ?? Hex.LockOf(hub.Keys.LockSecret(nonce)),
            payeeHub
        );
        var locked = Amount.Clamp(
            Balance.Sum(book.Paths.Where(path => path.LeavesHub()).Select(path => (Balance)path.Amount))
        );
        var legs = book
            .Paths.Select(
                (path, index) =>
                    new Leg(Wire.IdOf($"{nonce}", $"{index}"), order.Payment, attempt.Hash, heads[index], now)
            )
            .Select(
                (leg, index) =>
                    book.Paths[index].LeavesHub()
                        ? leg with
                        {
                            Out = OfferOf(leg, book.Paths[index], attempt, locked, book.Margins, now),
                        }
                        : leg
            );
        return Decision.Record(new LegsHeld([.. legs], attempt));
    }

    public Decision Next(Outbound outbound, List<Leg> legs, DateTimeOffset now)
    {
        if (Forwarding.EndIfOver(legs, now) is { } ended)
            return Finish(outbound, legs, ended, now);
        if (!IsCalledOff(outbound, legs))
            return Decision.None;

        var open = legs.FindAll(leg => leg is { Out: not null, End: null });
        return open.FindAll(IsUnsigned) is { Count: > 0 } unsigned
            ? Decision.Record([
                .. unsigned.Select(leg => new LockWithdrawn(leg.Id, new Obstacle(ProblemCode.Cancelled))),
            ])
            : hub.Tell(
                self,
                RouteOf(outbound, legs.IndexOf(open[0])),
                outbound.Attempt.PayeeHubKey,
                new SecretTalk(SecretStep.Refuse, legs[0].Group, legs[0].Hash)
            );
    }

    /// <summary>Only the payee's hub can have written the request, and only it can read the answer.</summary>
    public Decision HearRequest(Note note, SecretTalk talk, DateTimeOffset now)
    {
        var (back, legs) = (note.Route.Reverse().ToList(), books.Holds.LegsOf(talk.Payment));
        if (
            books.Holds.Outbounds.GetValueOrDefault(talk.Payment)
                is not { Attempt: { Order: { Invoice: null, Swap: null } } attempt } outbound
            || attempt.PayeeHubKey != note.Sender
            || attempt.Hash != talk.Hash
            || legs.Count == 0
            || IsCalledOff(outbound, legs)
            || (!outbound.Revealed && legs.Exists(leg => leg.Out?.Expiry <= now.ToUnixTimeSeconds()))
        )
        {
            return hub.Tell(self, back, note.Sender, talk with { Step = SecretStep.Refuse, Secret = null });
        }
        return Decision
            .Record(outbound.Revealed ? [] : [new SecretRevealed(talk.Payment)])
            .And(
                hub.Tell(
                    self,
                    back,
                    note.Sender,
                    talk with
                    {
                        Step = SecretStep.Reveal,
                        Secret = hub.Keys.LockSecret(attempt.Nonce),
                    }
                )
            );
    }

    /// <summary>Safe while nobody else can know the secret, or while no lock has been signed. The locks then come back in their own time.</summary>
    public Decision Cancel(Guid payment, DateTimeOffset now)
    {
        var (outbound, legs) = (books.Holds.Outbounds.GetValueOrDefault(payment), books.Holds.LegsOf(payment));
        var secretIsOut =
            outbound is { Revealed: true } or { Attempt.Order.Invoice: not null } or { Attempt.Order.Swap: not null };
        return
            books.Swaps.Begun.ContainsKey(payment)
            || (
                secretIsOut
                && legs.Exists(leg =>
                    leg.Out is not null && (leg.End is null ? !IsUnsigned(leg) : leg.End.Secret is not null)
                )
            )
            ? Decision.Refuse(
                ProblemCode.TooLateToCancel,
                "The payee can already claim this payment. It ends when the peer settles or returns its locks."
            ) with
            {
                Provisional = true,
            }
            : Verdicts.Fail(books, self, payment, Obstacles.Explain(new Obstacle(ProblemCode.Cancelled)), now);
    }

    /// <summary>What a payment with open locks waits for, or null if it has none.</summary>
    public Waiting? WaitingOf(Guid payment)
    {
        var legs = books.Holds.LegsOf(payment);
        if (legs.Find(leg => leg is { Out: not null, End: null }) is not { } open)
        {
            return books.Swaps.Begun.TryGetValue(payment, out var swap)
                ? new Waiting(
                    "the maker's payment to the payee",
                    DateTimeOffset.FromUnixTimeSeconds(swap.Invoice.Expiry)
                )
                : null;
        }
        var (outbound, crossing) = (books.Holds.Outbounds[payment], books.Border.Crossings[open.Transfers[^1].Line]);
        var what =
            !crossing.Outgoing.Contains(open.Id) ? "the operator to write off a lock from before the restore"
            : IsCalledOff(outbound, legs) ? $"the hub '{crossing.Hub}' to hand back a lock"
            : !crossing.Agreed.Locks.Exists(held => held.Id == open.Id) ? $"the hub '{crossing.Hub}' to sign a lock"
            : outbound is { Revealed: false, Attempt.Order: { Invoice: null, Swap: null } }
                ? "the payee's hub to ask for the secret"
            : $"the hub '{crossing.Hub}' to settle or hand back a lock";
        return new Waiting(what, DateTimeOffset.FromUnixTimeSeconds(open.Out!.Expiry));
    }

    private static bool IsCalledOff(Outbound outbound, List<Leg> legs) =>
        outbound.Concluded
        || (legs.Exists(leg => leg.End?.Reason is not null) && !legs.Exists(leg => leg.End?.Secret is not null));

    private bool IsUnsigned(Leg leg) =>
        books.Border.Crossings[leg.Transfers[^1].Line] is var crossing
        && crossing.Outgoing.Contains(leg.Id)
        && !crossing.Exposed().Contains(leg.Id);

    private List<string> RouteOf(Outbound outbound, int path) =>
        Receiving.HubsOf(outbound.Attempt.Paths[path].Accounts.Select(name => Names.Qualify(name, hub.Name)));

    /// <summary>Expiries are built from the payee backwards, each hub getting the margin that it announced.</summary>
    private Offer OfferOf(
        Leg leg,
        PaymentPath path,
        Attempt attempt,
        Amount locked,
        IReadOnlyDictionary<string, int>? margins,
        DateTimeOffset now
    )
    {
        var (hops, expiry) = (
            new List<Hop>(),
            now.ToUnixTimeSeconds() + hub.LockSeconds + (attempt.Order.Swap is null ? 0 : SecondLegHubs * hub.Margin)
        );
        foreach (var (from, to, amount) in path.Hops().Skip(leg.Transfers.Count - 1).Reverse())
        {
            var crosses = Names.HubOf(from) != Names.HubOf(to);
            expiry += !crosses ? 0 : margins?.GetValueOrDefault(Names.HubOf(to) ?? "", hub.Margin) ?? hub.Margin;
            hops.Insert(0, new Hop(Names.Qualify(to, hub.Name), amount, crosses ? expiry : 0));
        }
        var order = attempt.Order;
        if (hops[0].Expiry - order.SecondLeg?.NotAfter is > 0 and var excess)
            hops = hops.ConvertAll(hop => hop.Expiry == 0 ? hop : hop with { Expiry = hop.Expiry - excess });
        var part = new Part(
            order.Payment,
            locked,
            [.. path.Accounts.Select(name => Names.Qualify(name, hub.Name))],
            order.Memo,
            order.Invoice?.Id,
            order.Swap
        );
        return new Offer(
            leg.Id,
            hops[0].Amount,
            leg.Hash,
            hops[0].Expiry,
            hops[1..],
            hub.Keys.PublicKey,
            hub.Keys.Box(attempt.PayeeHubKey, leg.Hash, part)
        );
    }

    public Decision Finish(Outbound outbound, List<Leg> legs, LegsEnded ended, DateTimeOffset now)
    {
        var order = outbound.Attempt.Order;
        if (outbound.Concluded)
            return Decision.Record(ended);
        if (ended.End.Reason is not { } reason)
        {
            var paid = outbound.Attempt.Paths.Where((_, index) => legs[index].End?.Reason is null).ToList();
            return Verdicts
                .Settle(
                    books,
                    self,
                    order.Payment,
                    paid,
                    ended with
                    {
                        Payment = order.Payment,
                        Payer = order.From,
                        Payee = order.To,
                    },
                    now,
                    order.SecondLeg is null ? null : ended.End.Secret
                )
                .And(
                    (order.Invoice ?? order.Swap) is { } invoice
                        ? Decision.Record(new InvoiceSettled(invoice.Hash, invoice.Expiry))
                        : Decision.None
                );
        }

        // A lock that was written off may yet be claimed by its receiver's books, so the payee must not be paid a second time.
        var last = legs.Select(leg => leg.End?.Reason)
            .Append(reason)
            .FirstOrDefault(obstacle => obstacle is not null && Obstacles.IsFinal(obstacle));
        if (last is not null || outbound.Tries >= MaxTries || now > hub.DeadlineOf(order))
        {
            return Decision
                .Record(ended)
                .And(Verdicts.Fail(books, self, order.Payment, Obstacles.Explain(last ?? reason), now));
        }

        // Without a line to avoid, the same route would be tried at once. Payments asks again in its own time.
        return legs.SelectMany(LineToAvoid).ToList() is { Count: > 0 } stopped
            ? Decision
                .Record(ended)
                .AndSend(self.At(Service.Routing), new FindRouteAgain(Informed(order, stopped), Attempt: 1))
            : Decision.Record(ended);
    }
}
