namespace Tallyway.Accounting.Audits;

/// <summary>
/// The part of an audit that follows channels to their end. It finds the debts that a close has left with neither
/// credit nor collateral behind them, and lists the channels that the chain should have paid out.
/// </summary>
internal sealed class ClosedChannels
{
    private readonly Dictionary<LineId, Backing> _backings = [];
    private readonly Dictionary<string, EndedChannel> _channels = [];

    /// <summary>What each account owed beyond its collateral, before the events of a channel's change began.</summary>
    private readonly Dictionary<(LineId Line, string Debtor), Balance> _uncoveredBefore = [];

    /// <summary>
    /// The same, when the channel was halted. An escrow pays a voucher out of collateral although the books set it off
    /// against the payee's debt first, so the close can bring that debt back.
    /// </summary>
    private readonly Dictionary<(LineId Line, string Debtor), Balance> _uncoveredAtHalt = [];

    /// <summary>
    /// The most credit that each account has had during its line's present channel. A close can bring back a debt from
    /// before a cut, since the chain goes by a signed state and the books may be ahead of it.
    /// </summary>
    private readonly Dictionary<(LineId Line, string Debtor), Balance> _mostCredit = [];

    /// <summary>The most that each such debt could have been by the credit granted.</summary>
    private readonly Dictionary<(LineId Line, string Debtor), Balance> _unbackedAbove = [];

    /// <summary>Every channel that a line has had, unless it is open and unchallenged.</summary>
    public List<EndedChannel> Ended => [.. _channels.Values];

    /// <summary>Before an event moves a line's balance or collateral for its channel.</summary>
    public void NoteBefore(LineId id, CountedLine line)
    {
        _uncoveredBefore.TryAdd((id, id.First), line.UncoveredDebtOf(Side.First));
        _uncoveredBefore.TryAdd((id, id.Second), line.UncoveredDebtOf(Side.Second));
    }

    /// <summary>The last event of a channel's change.</summary>
    public void NoteChanged(Backing backing, CountedLine line)
    {
        var id = backing.Id;
        foreach (var side in Side.Both)
            NoteDebt(backing, line, side);

        if (_backings.GetValueOrDefault(id) is { } earlier)
            NoteChannels(earlier, isBooked: true);
        NoteChannels(backing, isBooked: backing.Standing == ChannelStanding.Closed);
        _backings[id] = backing;
        NoteCredit(id, line);
    }

    public void NoteCredit(LineId id, CountedLine line)
    {
        var hasChannel = _backings.GetValueOrDefault(id)?.Funding.Channel is not null;
        foreach (var side in Side.Both)
        {
            var debt = (id, side.Pick(id.First, id.Second));
            if (!hasChannel)
                _mostCredit.Remove(debt);
            else if (line.CreditOf(side) > _mostCredit.GetValueOrDefault(debt))
                _mostCredit[debt] = line.CreditOf(side);
        }
    }

    /// <summary>Such a debt is a fault until it is paid, or its creditor has granted credit for it.</summary>
    public IEnumerable<string> UnbackedDebts(IReadOnlyDictionary<LineId, CountedLine> lines)
    {
        foreach (var ((id, debtor), backed) in _unbackedAbove)
        {
            var line = lines.GetValueOrDefault(id);
            var side = debtor == id.First ? Side.First : Side.Second;
            var debt = line.UncoveredDebtOf(side);
            if (debt > backed && debt > line.CreditOf(side))
            {
                var creditor = side.Other.Pick(id.First, id.Second);
                yield return $"'{debtor}' owes '{creditor}' {debt} base units that a channel did not pay, "
                    + "with neither credit nor collateral behind them.";
            }
        }
    }

    /// <summary>A debt that was back within the credit is an ordinary one, even if the credit is cut later.</summary>
    public void NoteMoved(LineId id, CountedLine line)
    {
        if (_unbackedAbove.Count == 0)
            return;

        foreach (var side in Side.Both.Where(side => line.UncoveredDebtOf(side) <= line.CreditOf(side)))
            _unbackedAbove.Remove((id, side.Pick(id.First, id.Second)));
    }

    private void NoteDebt(Backing backing, CountedLine line, Side side)
    {
        var debt = (backing.Id, side.Pick(backing.Id.First, backing.Id.Second));
        var after = line.UncoveredDebtOf(side);
        if (_uncoveredBefore.Remove(debt, out var before))
        {
            Balance[] backedAmounts =
            [
                line.CreditOf(side),
                _mostCredit.GetValueOrDefault(debt),
                before,
                _uncoveredAtHalt.GetValueOrDefault(debt),
            ];
            var backed = backedAmounts.MaxBy(amount => amount.BaseUnits);
            if (after > backed)
                _unbackedAbove.TryAdd(debt, backed);
        }

        if (backing.Standing == ChannelStanding.Halted)
            _uncoveredAtHalt.TryAdd(debt, after);
        else
            _uncoveredAtHalt.Remove(debt);
    }

    private void NoteChannels(Backing backing, bool isBooked)
    {
        if (backing.Funding.Channel is not { } channel)
            return;

        var owners = Side
            .Both.Where(side => backing.Hosts(side))
            .Select(side => backing.Header.PartyOf(side).Address)
            .ToList();
        foreach (var id in backing.Funding.IdsIn(backing.Header))
        {
            var isOpen = !isBooked && backing.Standing == ChannelStanding.Live && !backing.Funding.IsFinal;
            if (isOpen)
                _channels.Remove(id);
            else
                _channels[id] = new EndedChannel(id, channel.Terms, owners, isBooked, backing.Header);
        }
    }
}
