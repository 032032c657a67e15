namespace Tallyway.Accounting.Lines;

/// <summary>An asset's open lines, and the accounts that may not use them.</summary>
internal sealed class LineBook
{
    private readonly Dictionary<LineId, Line> _lines = [];
    private readonly HashSet<string> _disabled = [];

    /// <summary>Found without regard to case, since other hubs write every name in lower case.</summary>
    private readonly Dictionary<string, (string Name, List<string> Peers)> _accounts = new(
        StringComparer.OrdinalIgnoreCase
    );

    public int Count => _lines.Count;

    public KeptChoices Closed { get; } = new();

    public IEnumerable<Line> All => _lines.Values;

    public IEnumerable<string> Accounts => _accounts.Keys;

    public IEnumerable<string> Disabled => _disabled;

    /// <summary>The line as the account sees it.</summary>
    public Line? Find(string account, string peer) =>
        _lines.GetValueOrDefault(LineId.Of(account, peer))?.SeenBy(account);

    /// <summary>The same, for a line that must exist.</summary>
    public Line Get(string account, string peer) => _lines[LineId.Of(account, peer)].SeenBy(account);

    public IReadOnlyList<string> PeersOf(string account) => _accounts.GetValueOrDefault(account).Peers ?? [];

    public bool IsDisabled(string account) => _disabled.Contains(account);

    /// <summary>The payee wants to be asked before each payment that reaches it from this account.</summary>
    public bool NeedsApproval(string from, string payee) => Find(payee, from) is { Me.Approves: true };

    /// <summary>What this book calls the account that other hubs know as <c>name@hub</c>.</summary>
    public string NameOf(string qualified, string ownHub)
    {
        if (qualified.Split('@') is not [var name, var hub] || hub != ownHub)
            return qualified;
        return _accounts.TryGetValue(name, out var account) ? account.Name : name;
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case MoneyEvent money:
                ApplyMoney(money);
                break;
            case LineChanged changed:
                Put(changed.Line);
                break;
            case LinesImported imported:
                foreach (var line in imported.Lines)
                    Put(line);
                break;
            case LineClosed closed:
                Closed.Keep(Get(closed.Account, closed.Peer));
                _lines.Remove(LineId.Of(closed.Account, closed.Peer));
                _accounts[closed.Account].Peers.Remove(closed.Peer);
                _accounts[closed.Peer].Peers.Remove(closed.Account);
                break;
            case AccountStatusNoted { Disabled: true } disabled:
                _disabled.Add(disabled.Account);
                break;
            case AccountStatusNoted enabled:
                _disabled.Remove(enabled.Account);
                break;
        }
    }

    public void Restore(IEnumerable<Line> lines, IEnumerable<string> disabled, IEnumerable<Line> closed)
    {
        foreach (var line in closed)
            Closed.Keep(line);
        _disabled.UnionWith(disabled);
        if (lines.TryGetNonEnumeratedCount(out var count))
            _lines.EnsureCapacity(count);
        foreach (var line in lines)
            Put(line);
    }

    private void ApplyMoney(MoneyEvent money)
    {
        foreach (var held in money.Held())
            _lines[held.Line] = _lines[held.Line].Holding(held.From, held.Amount);
        foreach (var freed in money.Freed())
            _lines[freed.Line] = _lines[freed.Line].Holding(freed.From, -freed.Amount);
        foreach (var moved in money.Moved())
            _lines[moved.Line] = _lines[moved.Line].After(moved);
    }

    private void Put(Line line)
    {
        if (!_lines.ContainsKey(line.Id))
        {
            Closed.Forget(line.Id);
            AddPeer(line.Me.Account, line.Peer.Account);
            AddPeer(line.Peer.Account, line.Me.Account);
        }
        _lines[line.Id] = line;
    }

    private void AddPeer(string account, string peer)
    {
        if (!_accounts.TryGetValue(account, out var known))
        {
            known = (account, []);
            _accounts[account] = known;
        }
        known.Peers.Add(peer);
    }
}
