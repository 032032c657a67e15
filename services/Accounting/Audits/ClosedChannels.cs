namespace Tallyway.Accounting.Audits;

/// <summary>
/// The part of an audit that follows channels to their end. It finds the debts that a close has left with neither
/// credit nor collateral behind them, and lists the channels that the chain should have paid out.
/// </summary>
internal sealed class ClosedChannels
{
    private readonly Dictionary<LineId, Backing> _backings = [];
    private readonly Dictionary<string, EndedChannel> _channels = [];

    /// <summary>The lines whose channel is changing. Several events may move their balance and collateral.</summary>
    private readonly HashSet<LineId> _changing = [];

    /// <summary>
    /// The most that each account has owed beyond its collateral during its line's present channel. A close can bring
    /// that debt back after its credit was cut, since the chain goes by a signed state and the books may be ahead.
    /// </summary>
    private readonly Dictionary<(LineId Line, string Debtor), Balance> _mostUncovered = [];

    /// <summary>For each debt that a close has left, the part that credit was behind.</summary>
    private readonly Dictionary<(LineId Line, string Debtor), Balance> _unbackedAbove = [];

    /// <summary>Every channel that a line has had, unless it is open and unchallenged.</summary>
    public List<EndedChannel> Ended => [.. _channels.Values];

    /// <summary>Before an event moves a line's balance or collateral for its channel.</summary>
    public void NoteBefore(LineId id, CountedLine line)
    {
        if (_changing.Add(id))
            NoteUncovered(id, line);
    }

    /// <summary>The last event of a channel's change.</summary>
    public void NoteChanged(Backing backing, CountedLine line)
    {
        var id = backing.Id;
        if (_changing.Remove(id))
            NoteUnbacked(id, line);
        if (backing.Funding.Channel is null)
            ForgetUncovered(id);

        if (_backings.GetValueOrDefault(id) is { } earlier)
            NoteChannels(earlier, isBooked: true);
        NoteChannels(backing, isBooked: backing.Standing == ChannelStanding.Closed);
        _backings[id] = backing;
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

    public void NoteMoved(LineId id, CountedLine line)
    {
        if (HasChannel(id) && !_changing.Contains(id))
            NoteUncovered(id, line);
        if (_unbackedAbove.Count == 0)
            return;

        // A debt that was back within the credit is an ordinary one, even if the credit is cut later.
        foreach (var side in Side.Both.Where(side => line.UncoveredDebtOf(side) <= line.CreditOf(side)))
            _unbackedAbove.Remove(DebtOf(id, side));
    }

    /// <summary>
    /// What is held has used credit too. After a restore the journal has the lost time's locks before the close, but
    /// not the order in which they settled.
    /// </summary>
    public void NoteHeld(LineId id, CountedLine line, Side sender, Balance held)
    {
        if (HasChannel(id))
            NoteUncovered(DebtOf(id, sender), line.UncoveredDebtOf(sender) + held);
    }

    private static (LineId Line, string Debtor) DebtOf(LineId id, Side side) => (id, side.Pick(id.First, id.Second));

    private bool HasChannel(LineId id) => _backings.GetValueOrDefault(id)?.Funding.Channel is not null;

    private void NoteUncovered(LineId id, CountedLine line)
    {
        foreach (var side in Side.Both)
            NoteUncovered(DebtOf(id, side), line.UncoveredDebtOf(side));
    }

    private void NoteUncovered((LineId Line, string Debtor) debt, Balance amount)
    {
        if (amount > _mostUncovered.GetValueOrDefault(debt))
            _mostUncovered[debt] = amount;
    }

    private void ForgetUncovered(LineId id)
    {
        foreach (var side in Side.Both)
            _mostUncovered.Remove(DebtOf(id, side));
    }

    private void NoteUnbacked(LineId id, CountedLine line)
    {
        foreach (var side in Side.Both)
        {
            var credit = line.CreditOf(side);
            var earlierDebt = _mostUncovered.GetValueOrDefault(DebtOf(id, side));
            var backed = earlierDebt > credit ? earlierDebt : credit;
            if (line.UncoveredDebtOf(side) > backed)
                _unbackedAbove.TryAdd(DebtOf(id, side), backed);
        }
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
