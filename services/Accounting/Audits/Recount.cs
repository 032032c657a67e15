namespace Tallyway.Accounting.Audits;

/// <summary>
/// A second bookkeeper. It adds up a journal hop by hop without the ledger's code, and checks on the way that no
/// payment was decided twice, that none passed a limit, and that nothing else moved a balance.
/// </summary>
internal sealed class Recount
{
    private const int MaxFaults = 20;

    private readonly Dictionary<LineId, CountedLine> _lines = [];
    private readonly HashSet<Guid> _decided = [];
    private readonly HashSet<Guid> _recovered = [];
    private readonly Dictionary<(string From, string To), Balance> _held = [];
    private readonly List<string> _faults = [];
    private readonly ClosedChannels _closed = new();
    private readonly PaymentPromises _promises = new();
    private readonly SetOffCheck _setOffs = new();
    private long _version;

    public long Payments { get; private set; }

    public IReadOnlyList<string> Faults => _faults;

    public List<EndedChannel> EndedChannels => _closed.Ended;

    public IEnumerable<string> UnbackedDebts() => _closed.UnbackedDebts(_lines);

    public void Take(Recorded recorded)
    {
        _version = recorded.Version;
        if (_promises.Take(recorded.Event) is { } broken)
            ReportEvent(broken);
        if (_setOffs.Take(recorded.Event) is { } wrong)
            ReportEvent(wrong);
        switch (recorded.Event)
        {
            case LinesImported imported:
                Import(imported);
                break;
            case DebtsImported imported:
                AddDebts(imported);
                break;
            case LineChanged changed:
                if (changed.Edit == LineEdit.Channel)
                    NoteChannelChange(changed.Line.Id);
                Change(changed.Line);
                break;

            case BackingChanged changed:
                _closed.NoteChanged(changed.Backing, _lines.GetValueOrDefault(changed.Backing.Id));
                break;
            case LineClosed closed:
                Close(LineId.Of(closed.Account, closed.Peer));
                break;
            case DebtsCleared cleared:
                Clear(cleared.Plan.Transfers);
                break;
            case PaymentDeclined declined:
                Decide(declined.Payment);
                break;
            case PaymentBooked booked:
                Book(booked);
                break;
            case LostPaymentFound found:
                _recovered.Add(found.Payment);
                break;

            case LegsHeld held:
                Hold(held);
                break;
            case LegsEnded ended:
                End(ended);
                break;
            case ChannelTransferred transferred:
                NoteChannelChange(transferred.Transfer.Line);
                Move(transferred.Transfer);
                break;
            case WalletMoved moved:
                MoveThroughHouse(moved.Movement);
                break;
            case BalanceCorrected corrected:
                Correct(corrected.Transfer);
                break;
        }
    }

    public BalanceDigest Digest() =>
        _lines.Aggregate(default(BalanceDigest), (digest, line) => digest.Add(line.Key, line.Value.Balance));

    public void CompareWith(IEnumerable<Line> live)
    {
        var count = live.Count();
        if (count != _lines.Count)
            Report($"The live ledger has {count} lines, and the journal {_lines.Count}.");
        foreach (var line in live)
        {
            var inLedger = CountedLine.Of(line);
            var inJournal = _lines.GetValueOrDefault(line.Id);
            if (inLedger != inJournal)
            {
                Report(
                    $"The line between {line.Id} has {inLedger} in the live ledger, "
                        + $"but {inJournal} by the journal."
                );
            }
        }
    }

    public void CompareHolds(IEnumerable<Line> live, List<Leg> legs)
    {
        var hopsOfLegs = legs.SelectMany(leg => leg.Transfers).ToLookup(hop => (hop.From, hop.To));
        foreach (var line in live)
        {
            CompareHeld(line.Id, line.Me, line.Peer.Account);
            CompareHeld(line.Id, line.Peer, line.Me.Account);
        }

        void CompareHeld(LineId line, LineSide side, string towards)
        {
            var byJournal = _held.GetValueOrDefault((side.Account, towards));
            var byLegs = hopsOfLegs[(side.Account, towards)].SumOf(hop => hop.Amount);
            if (side.Held != byJournal || side.Held != byLegs)
            {
                Report(
                    $"The line between {line} holds {side.Held} for {side.Account}, "
                        + "which the journal or the open locks do not bear out."
                );
            }
        }
    }

    public void Report(string fault)
    {
        if (_faults.Count < MaxFaults)
            _faults.Add(fault);
    }

    private void NoteChannelChange(LineId id) => _closed.NoteBefore(id, _lines.GetValueOrDefault(id));

    private void Import(LinesImported imported)
    {
        foreach (var line in imported.Lines)
        {
            if (!_lines.TryAdd(line.Id, CountedLine.Of(line)))
                ReportEvent($"imports the line between {line.Id}, which exists");
        }
    }

    /// <summary>They need no credit, and so must not reach anybody's collateral or another hub.</summary>
    private void AddDebts(DebtsImported imported)
    {
        foreach (var debt in imported.Moved())
        {
            var isPlain =
                _lines.TryGetValue(debt.Line, out var line)
                && line is { FirstCollateral.IsZero: true, SecondCollateral.IsZero: true };
            if (!isPlain || Names.IsRemote(debt.From) || Names.IsRemote(debt.To))
                ReportEvent($"imports a debt between {debt.Line}, which have no plain line on this hub");
            Move(debt);
        }
    }

    private void Change(Line line)
    {
        var balance = _lines.GetValueOrDefault(line.Id).Balance;
        var changed = CountedLine.Of(line);
        if (changed.Balance != balance)
            ReportEvent($"changes the balance between {line.Id} without a payment");
        _lines[line.Id] = changed with { Balance = balance };
        _closed.NoteMoved(line.Id, _lines[line.Id]);
    }

    private void Close(LineId id)
    {
        if (!_lines.Remove(id, out var line) || !line.Balance.IsZero)
            ReportEvent($"closes the line between {id}, which is not settled");
    }

    private void Decide(Guid payment)
    {
        if (!_decided.Add(payment))
            ReportEvent($"decides the payment {payment} a second time");
    }

    private void CountSettled(Guid payment)
    {
        // The parts of a payment that a restore has lost come back one at a time.
        if (_recovered.Contains(payment) && _decided.Contains(payment))
            return;

        Decide(payment);
        Payments++;
    }

    private void Book(PaymentBooked booked)
    {
        CountSettled(booked.Payment);
        foreach (var hop in booked.Paths.SelectMany(path => path.Hops()))
        {
            Move(hop);
            CheckLimit(hop);
        }
    }

    private void Clear(IReadOnlyList<Transfer> transfers)
    {
        var totals = new Dictionary<string, Balance>();
        foreach (var transfer in transfers)
        {
            var owedToSender = SideOfSender(transfer).Orient(_lines.GetValueOrDefault(transfer.Line).Balance);
            if (owedToSender < transfer.Amount)
                ReportEvent($"clears more than is owed between {transfer.Line}");
            Move(transfer);
            totals[transfer.From] = totals.GetValueOrDefault(transfer.From) - transfer.Amount;
            totals[transfer.To] = totals.GetValueOrDefault(transfer.To) + transfer.Amount;
        }
        if (totals.Values.Any(total => !total.IsZero))
            ReportEvent("changes an account's total by clearing");
    }

    private void Hold(LegsHeld held)
    {
        foreach (var hop in held.Held())
        {
            AddHeld(hop, hop.Amount);
            _closed.NoteHeld(
                hop.Line,
                _lines.GetValueOrDefault(hop.Line),
                SideOfSender(hop),
                _held[(hop.From, hop.To)]
            );
            if (MustFitLimits(held))
                CheckLimit(hop);
        }
    }

    /// <summary>
    /// A lock from before a restore is held whatever the credit. A wallet's order is checked when it moves.
    /// </summary>
    private static bool MustFitLimits(LegsHeld held)
    {
        var leg = held.Legs[0];
        if (leg.IsRecovered)
            return false;

        var isForwarded = leg is { In: not null, Out: not null };
        return held.Attempt is not null || isForwarded || leg.Arrival is not null || leg.IsVirtual;
    }

    /// <summary>The limit was checked when the money was held. Credit that was cut since does not stop it.</summary>
    private void End(LegsEnded ended)
    {
        foreach (var hop in ended.Freed())
        {
            AddHeld(hop, -hop.Amount);
            if (_held[(hop.From, hop.To)].Sign < 0)
                ReportEvent("frees more than was held");
        }
        foreach (var hop in ended.Settled)
            Move(hop);

        // A payment is decided where its payer is.
        if (ended is not { Payment: { } payment, Payer: { } payer } || Names.IsRemote(payer))
            return;

        if (ended.Settled.Any(hop => hop.From == payer))
            CountSettled(payment);
    }

    /// <summary>The house may owe any amount, and a clawback may leave a wallet in debt.</summary>
    private void MoveThroughHouse(Movement movement)
    {
        foreach (var hop in movement.Transfers())
        {
            Move(hop);
            if (hop.From != House.Name && movement.Kind != MovementKind.Clawback)
                CheckLimit(hop);
        }
    }

    private void Correct(Transfer correction)
    {
        if (!Names.IsRemote(correction.From) && !Names.IsRemote(correction.To))
            ReportEvent("corrects a line within the hub");
        Move(correction);
    }

    private static Side SideOfSender(Transfer hop) => hop.From == hop.Line.First ? Side.First : Side.Second;

    private void AddHeld(Transfer hop, Balance more) =>
        _held[(hop.From, hop.To)] = _held.GetValueOrDefault((hop.From, hop.To)) + more;

    private void Move(Transfer hop)
    {
        var line = _lines.GetValueOrDefault(hop.Line);
        _lines[hop.Line] = line with { Balance = line.Balance - SideOfSender(hop).Orient(hop.Amount) };
        _closed.NoteMoved(hop.Line, _lines[hop.Line]);
    }

    private void CheckLimit(Transfer hop)
    {
        var line = _lines.GetValueOrDefault(hop.Line);
        var sender = SideOfSender(hop);
        var debt = -sender.Orient(line.Balance);
        var held = _held.GetValueOrDefault((hop.From, hop.To));
        if (debt + held > line.LimitOf(sender))
            ReportEvent($"takes the line between {hop.Line} past its limit");
    }

    private void ReportEvent(string fault) => Report($"Event {_version} {fault}.");
}
