namespace Tallyway.Accounting.Audits;

/// <summary>
/// A second bookkeeper. It adds up a journal hop by hop without the ledger's code, and checks on the way that no payment was
/// decided twice, that none passed a limit, and that nothing else moved a balance.
/// </summary>
internal sealed class Recount
{
    private const int MaxFaults = 20;

    private readonly Dictionary<LineId, Tally> _lines = [];
    private readonly HashSet<Guid> _decided = [];
    private readonly Dictionary<(string From, string To), Balance> _held = [];
    private readonly List<string> _faults = [];
    private long _version;

    public long Payments { get; private set; }

    public IReadOnlyList<string> Faults => _faults;

    public void Take(Recorded recorded)
    {
        _version = recorded.Version;
        switch (recorded.Event)
        {
            case LinesImported imported:
                foreach (var line in imported.Lines)
                {
                    Require(
                        _lines.TryAdd(line.Id, Tally.Of(line)),
                        $"imports the line between {line.Id}, which exists"
                    );
                }
                break;
            case LineChanged { Line: var line }:
                var before = _lines.GetValueOrDefault(line.Id).Balance;
                Require(Tally.Of(line).Balance == before, $"changes the balance between {line.Id} without a payment");
                _lines[line.Id] = Tally.Of(line) with { Balance = before };
                break;
            case LineClosed closed:
                var id = LineId.Of(closed.Account, closed.Peer);
                Require(
                    _lines.Remove(id, out var last) && last.Balance.IsZero,
                    $"closes the line between {id}, which is not settled"
                );
                break;
            case DebtsCleared cleared:
                Clear(cleared.Plan.Transfers);
                break;
            case PaymentDeclined declined:
                Decide(declined.Payment);
                break;
            case PaymentBooked booked:
                Decide(booked.Payment);
                Payments++;
                foreach (var hop in booked.Paths.SelectMany(path => path.Hops()))
                    Check(Move(hop), hop);
                break;
            case LegsHeld held:
                foreach (var hop in held.Held())
                {
                    Hold(
                        hop,
                        checksLimit: held.Legs[0]
                            is { In: not null, Out: not null }
                                or { Arrival: not null }
                                or { Signer: not null }
                            || held.Attempt is not null
                    );
                }
                break;
            case LegsEnded ended:
                End(ended);
                break;
            case ChannelTransferred { Transfer: var transfer }:
                Move(transfer);
                break;
            case WalletMoved { Movement: var movement }:
                foreach (var hop in movement.Transfers())
                {
                    if (Move(hop) is var after && hop.From != House.Name && movement.Kind != MovementKind.Clawback)
                        Check(after, hop);
                }

                break;
            case BalanceCorrected { Transfer: var correction }:
                Require(
                    Names.IsRemote(correction.From) || Names.IsRemote(correction.To),
                    "corrects a line within the hub"
                );
                Move(correction);
                break;
        }
    }

    public BalanceDigest Digest() =>
        _lines.Aggregate(default(BalanceDigest), (digest, line) => digest.Add(line.Key, line.Value.Balance));

    public void CompareWith(IEnumerable<Line> live)
    {
        if (live.Count() is var count && count != _lines.Count)
            Report($"The live ledger has {count} lines, and the journal {_lines.Count}.");
        foreach (var line in live.Where(line => _lines.GetValueOrDefault(line.Id) != Tally.Of(line)))
        {
            Report(
                $"The line between {line.Id} has {Tally.Of(line)} in the live ledger, but {_lines.GetValueOrDefault(line.Id)} by the journal."
            );
        }
    }

    public void CompareHolds(IEnumerable<Line> live, List<Leg> legs)
    {
        var byLegs = legs.SelectMany(leg => leg.Transfers)
            .ToLookup(hop => (hop.From, hop.To), hop => (Balance)hop.Amount);
        foreach (
            var (line, side, other) in live.SelectMany(line =>
                new[] { (line, line.Me, line.Peer), (line, line.Peer, line.Me) }
            )
        )
        {
            if (
                side.Held != _held.GetValueOrDefault((side.Account, other.Account))
                || side.Held != Balance.Sum(byLegs[(side.Account, other.Account)])
            )
            {
                Report(
                    $"The line between {line.Id} holds {side.Held} for {side.Account}, which the journal or the open locks do not bear out."
                );
            }
        }
    }

    public void Report(string fault)
    {
        if (_faults.Count < MaxFaults)
            _faults.Add(fault);
    }

    private void Decide(Guid payment)
    {
        if (!_decided.Add(payment))
            Report($"Event {_version} decides the payment {payment} a second time.");
    }

    private void Clear(IReadOnlyList<Transfer> transfers)
    {
        var totals = new Dictionary<string, Balance>();
        foreach (var transfer in transfers)
        {
            var (line, firstPays) = (_lines.GetValueOrDefault(transfer.Line), transfer.From == transfer.Line.First);
            if ((firstPays ? line.Balance : -line.Balance) < transfer.Amount)
                Report($"Event {_version} clears more than is owed between {transfer.Line}.");
            Move(transfer);
            totals[transfer.From] = totals.GetValueOrDefault(transfer.From) - transfer.Amount;
            totals[transfer.To] = totals.GetValueOrDefault(transfer.To) + transfer.Amount;
        }
        Require(totals.Values.All(total => total.IsZero), "changes an account's total by clearing");
    }

    /// <summary>A lock from before a restore is held whatever the credit, and a wallet's order is checked when it moves.</summary>
    private void Hold(Transfer hop, bool checksLimit)
    {
        _held[(hop.From, hop.To)] = _held.GetValueOrDefault((hop.From, hop.To)) + hop.Amount;
        if (checksLimit)
            Check(_lines.GetValueOrDefault(hop.Line), hop);
    }

    /// <summary>The limit was checked when the money was held. Credit that was cut since does not stop it.</summary>
    private void End(LegsEnded ended)
    {
        foreach (var hop in ended.Freed())
        {
            var left = _held[(hop.From, hop.To)] = _held.GetValueOrDefault((hop.From, hop.To)) - hop.Amount;
            Require(left.Sign >= 0, "frees more than was held");
        }
        foreach (var hop in ended.Settled)
            Move(hop);
        if (
            ended is { Payment: { } payment, Payer: { } payer }
            && ended.Settled.Any(hop => hop.From == payer && !Names.IsRemote(payer))
        )
        {
            Decide(payment);
            Payments++;
        }
    }

    private Tally Move(Transfer hop)
    {
        var line = _lines.GetValueOrDefault(hop.Line);
        return _lines[hop.Line] = line with
        {
            Balance = hop.From == hop.Line.First ? line.Balance - hop.Amount : line.Balance + hop.Amount,
        };
    }

    private void Check(Tally line, Transfer hop)
    {
        var (debt, credit) =
            hop.From == hop.Line.First ? (-line.Balance, line.FirstMayOwe) : (line.Balance, line.SecondMayOwe);
        if (debt + _held.GetValueOrDefault((hop.From, hop.To)) > credit)
            Report($"Event {_version} takes the line between {hop.Line} past its limit.");
    }

    private void Require(bool holds, string otherwise)
    {
        if (!holds)
            Report($"Event {_version} {otherwise}.");
    }

    /// <summary>A line as its first account sees it.</summary>
    private readonly record struct Tally(Balance FirstMayOwe, Balance SecondMayOwe, Balance Balance)
    {
        public static Tally Of(Line line) =>
            line.SeenBy(line.Id.First) is var (first, second, balance)
                ? new(
                    (Balance)second.Granted + first.Collateral - line.Reserve,
                    (Balance)first.Granted + second.Collateral - line.Reserve,
                    balance
                )
                : default;

        public override string ToString() => $"limits {FirstMayOwe} and {SecondMayOwe} and balance {Balance}";
    }
}
