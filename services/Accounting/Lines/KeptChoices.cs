namespace Tallyway.Accounting.Lines;

/// <summary>
/// What accounts had chosen on lines that are closed now. Either account can close a line and open it again, and that
/// must not undo the other's refusal of credit, its forwarding or its fee. Lines with no such choice are not kept.
/// </summary>
internal sealed class KeptChoices
{
    private readonly Dictionary<LineId, Line> _lines = [];
    private readonly Dictionary<string, int> _countByAccount = [];

    public int Count => _lines.Count;

    public IEnumerable<Line> All => _lines.Values;

    public int CountOf(string account) => _countByAccount.GetValueOrDefault(account);

    /// <summary>As the account sees it: with both sides' choices, and with no credit.</summary>
    public Line? Find(string account, string peer) =>
        _lines.GetValueOrDefault(LineId.Of(account, peer))?.SeenBy(account);

    public void Keep(Line closed)
    {
        var blank = new Line(ChoicesOf(closed.Me), ChoicesOf(closed.Peer), Balance.Zero);
        if (blank == Line.Empty(closed.Me.Account, closed.Peer.Account))
            return;
        _lines.Add(blank.Id, blank);
        AddToCounts(blank.Id, 1);
    }

    public void Forget(LineId reopened)
    {
        if (_lines.Remove(reopened))
            AddToCounts(reopened, -1);
    }

    private static LineSide ChoicesOf(LineSide side) =>
        side with
        {
            Granted = Amount.Zero,
            Collateral = Amount.Zero,
            Held = Balance.Zero,
        };

    private void AddToCounts(LineId line, int more)
    {
        _countByAccount[line.First] = CountOf(line.First) + more;
        _countByAccount[line.Second] = CountOf(line.Second) + more;
    }
}
