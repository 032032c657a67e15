using System.Text.Json.Serialization;
using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Crossings;
using Tallyway.Accounting.Invoices;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.Swaps;
using Tallyway.Accounting.Virtuals;

namespace Tallyway.Accounting.Ledgers;

/// <summary>The present state of one asset: its open lines, what is held on them, and the accounts that may not use them.</summary>
internal sealed class Books
{
    private readonly Dictionary<LineId, Line> _lines = [];

    /// <summary>Found without regard to case, since other hubs write every name in lower case.</summary>
    private readonly Dictionary<string, (string Name, List<string> Peers)> _accounts = new(
        StringComparer.OrdinalIgnoreCase
    );
    private readonly HashSet<string> _disabled = [];

    public Books() => Holds = new Holds(Border);

    /// <summary>The number of events applied, which is the journal's version.</summary>
    public long Version { get; private set; }

    public LedgerMark Mark { get; private set; }

    public int LineCount => _lines.Count;

    public IEnumerable<Line> Lines => _lines.Values;

    public IEnumerable<string> Accounts => _accounts.Keys;

    public Border Border { get; } = new();

    public Holds Holds { get; }

    public InvoiceBook Invoices { get; } = new();

    public Backings Backings { get; } = new();

    public SwapBook Swaps { get; } = new();

    public VirtualBook Virtuals { get; } = new();

    /// <summary>Each wallet's newest.</summary>
    public Dictionary<string, WalletChannel> WalletChannels { get; } = [];

    public Line? Find(string account, string peer) =>
        _lines.GetValueOrDefault(LineId.Of(account, peer))?.SeenBy(account);

    public IReadOnlyList<string> PeersOf(string account) => _accounts.GetValueOrDefault(account).Peers ?? [];

    public bool IsDisabled(string account) => _disabled.Contains(account);

    /// <summary>What these books call the account that other hubs know as <c>name@hub</c>.</summary>
    public string NameOf(string qualified, string ownHub) =>
        qualified.Split('@') is [var name, var hub] && hub == ownHub
            ? _accounts.GetValueOrDefault(name).Name ?? name
            : qualified;

    public string? KeyOf(string hub, HubProfile own) =>
        hub == own.Name ? own.Keys.PublicKey : Border.HubKeys.GetValueOrDefault(hub);

    /// <summary>
    /// How far the books are from the signed state, beyond what is on its way: our claims, which are booked before they are signed,
    /// and the peer's, which are booked once the rest of their payment has ended or the registry has upheld them.
    /// </summary>
    public Balance DriftOf(Crossing crossing)
    {
        if (Backings.StandingOf(crossing.Id) == ChannelStanding.Closed)
            return Balance.Zero;
        var upheld = crossing
            .Judged.Values.Where(judged => judged is { Secret: not null } && judged.Lock.From == crossing.Side)
            .Select(judged => (Balance)(judged.Paid ?? judged.Lock.Amount));
        var claimed = crossing
            .Agreed.Locks.Where(held => crossing.Endings.GetValueOrDefault(held.Id)?.Secret is not null)
            .Select(held => (Balance)(crossing.Endings[held.Id].Paid ?? held.Amount));
        var line = Find(crossing.Account, crossing.Peer)!;
        var unbooked = line.Me.Held.IsZero
            ? []
            : Holds.Legs.Values.Where(leg => leg.End?.Secret is not null && leg.Transfers[^1].Line == crossing.Id);
        return line.Balance
            - crossing.Agreed.BalanceOf(crossing.Side)
            - Balance.Sum(claimed)
            + Balance.Sum(upheld)
            - Balance.Sum(unbooked.Select(leg => (Balance)(leg.End!.Paid ?? leg.Out!.Amount)));
    }

    public List<string> FindDrift() =>
        [
            .. Border
                .Crossings.Values.Where(crossing => !DriftOf(crossing).IsZero)
                .Select(crossing => $"The line between {crossing.Id} differs from its signed state."),
            .. from line in _lines.Values
            let backing = Backings.Find(line.Id)
            let channel = backing?.Standing == ChannelStanding.Closed ? null : backing?.Funding.Channel
            let first = line.SeenBy(backing?.Seats[0].Account ?? line.Me.Account)
            where
                (first.Me.Collateral, first.Peer.Collateral)
                != (channel?.First ?? Amount.Zero, channel?.Second ?? Amount.Zero)
            select $"The line between {line.Id} has other collateral than its channel.",
            .. from channel in Virtuals.ById.Values
            where
                channel.Stage != VirtualStage.Closed
                && (
                    channel.Redeemed > channel.Capacity
                    || Holds.LegsOf(channel.Group) is not [var leg]
                    || leg.Transfers[^1].Amount != channel.Capacity
                )
            select $"The virtual channel {channel.Id} is not covered by what is held for it.",
            .. Swaps
                .Begun.Keys.Where(group => !Holds.Groups.ContainsKey(group))
                .Select(group => $"Nothing is held for the swap {group}."),
        ];

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case MoneyEvent money:
                Change(money.Held(), (line, transfer) => line.Holding(transfer.From, transfer.Amount));
                Change(money.Freed(), (line, transfer) => line.Holding(transfer.From, -transfer.Amount));
                Change(money.Moved(), (line, transfer) => line.After(transfer));
                break;
            case LineChanged changed:
                Put(changed.Line);
                break;
            case LinesImported imported:
                foreach (var line in imported.Lines)
                    Put(line);
                break;
            case LineClosed closed:
                _lines.Remove(LineId.Of(closed.Account, closed.Peer));
                _accounts[closed.Account].Peers.Remove(closed.Peer);
                _accounts[closed.Peer].Peers.Remove(closed.Account);
                break;
            case BackingChanged changed:
                Backings.Put(changed.Backing);
                Border.Change(changed.Backing.Id, crossing => crossing);
                break;
            case AccountStatusNoted noted:
                _ = noted.Disabled ? _disabled.Add(noted.Account) : _disabled.Remove(noted.Account);
                break;
        }
        Border.Apply(happened);
        Holds.Apply(happened);
        ApplyToSideBooks(happened);
        Version++;
        Mark = Mark.After(happened);
    }

    /// <summary>Lines and legs are immutable, so this copies references only.</summary>
    public LedgerState Copy() =>
        new(
            Version,
            Mark,
            _lines.Values.ToList(),
            [.. _disabled],
            Border.Copy(),
            Holds.Copy(),
            [
                .. Invoices.Copy(),
                .. Swaps.Copy(),
                .. Virtuals.Copy(),
                .. WalletChannels.Values.Select(channel => new WalletChannelChanged(channel)),
            ],
            [.. Backings.All]
        );

    public void Restore(LedgerState state)
    {
        (Version, Mark) = (state.Version, state.Mark);
        _disabled.UnionWith(state.Disabled);
        _lines.EnsureCapacity(state.Lines.TryGetNonEnumeratedCount(out var count) ? count : 0);
        foreach (var line in state.Lines)
            Put(line);
        Border.Restore(state.Border);
        Holds.Restore(state.Holds);
        state.SideBooks.ForEach(ApplyToSideBooks);
        state.Backings.ForEach(Backings.Put);
    }

    private void ApplyToSideBooks(Event happened)
    {
        Invoices.Apply(happened);
        Swaps.Apply(happened);
        Virtuals.Apply(happened);
        if (happened is WalletChannelChanged { Channel: var channel })
            WalletChannels[channel.Terms.Wallet] = channel;
    }

    private void Change(IEnumerable<Transfer> transfers, Func<Line, Transfer, Line> change)
    {
        foreach (var transfer in transfers)
            _lines[transfer.Line] = change(_lines[transfer.Line], transfer);
    }

    private void Put(Line line)
    {
        if (!_lines.ContainsKey(line.Id))
        {
            Link(line.Me.Account, line.Peer.Account);
            Link(line.Peer.Account, line.Me.Account);
        }
        _lines[line.Id] = line;
    }

    private void Link(string account, string peer)
    {
        if (!_accounts.TryGetValue(account, out var known))
            _accounts[account] = known = (account, []);
        known.Peers.Add(peer);
    }
}

internal sealed record LedgerState(
    long Version,
    LedgerMark Mark,
    [property: JsonConverter(typeof(LinesInColumns))] IEnumerable<Line> Lines,
    IReadOnlyList<string> Disabled,
    BorderState Border,
    HoldsState Holds,
    List<Event> SideBooks,
    List<Backing> Backings
);
