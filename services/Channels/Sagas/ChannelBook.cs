namespace Tallyway.Channels.Sagas;

/// <summary>The stored state of one asset: its tokens, its accounts' policies, and their channels.</summary>
internal sealed class ChannelBook
{
    private readonly Dictionary<LineId, ChannelSaga> _sagas = [];
    private readonly Dictionary<string, SortedSet<string>> _counterparties = [];
    private readonly Dictionary<string, ChannelPolicySet> _policies = [];
    private readonly HashSet<LineId> _busy = [];

    public List<Token> Tokens { get; } = [];

    /// <summary>The lines whose channels wait for something.</summary>
    public IReadOnlyCollection<LineId> Busy => _busy;

    public IEnumerable<Backing> Backings => _sagas.Values.Select(saga => saga.Backing);

    public ChannelSaga Get(LineId line) => _sagas[line];

    public ChannelSaga? Find(LineId line) => _sagas.GetValueOrDefault(line);

    /// <summary>A hosted account's channels, in the order of the counterparties' names.</summary>
    public IEnumerable<ChannelSaga> ChannelsOf(string account, string? after = null) =>
        (_counterparties.GetValueOrDefault(account) ?? [])
            .Where(counterparty => string.CompareOrdinal(counterparty, after) > 0)
            .Select(counterparty => _sagas[LineId.Of(account, counterparty)]);

    public ChannelPolicy PolicyOf(string account) =>
        _policies.GetValueOrDefault(account)?.Policy ?? ChannelPolicy.Default;

    /// <summary>The account's collateral over all its lines, with what it has agreed to add.</summary>
    public Balance CommittedBy(string account) =>
        Balance.Sum(ChannelsOf(account).Select(saga => CommittedIn(saga, saga.Backing.SideOf(account))));

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case TokenAdded added:
                Tokens.Add(added.Token);
                break;
            case ChannelPolicySet set:
                _policies[set.Account] = set;
                break;
            case ChannelChanged changed:
                Put(changed.Saga);
                break;
        }
    }

    /// <summary>Events that rebuild the book, for a snapshot.</summary>
    public List<Event> ToEvents() =>
        [
            .. Tokens.Select(token => new TokenAdded(token)),
            .. _policies.Values,
            .. _sagas.Values.Select(saga => new ChannelChanged(saga, saga.Since)),
        ];

    private static Balance CommittedIn(ChannelSaga saga, Side side)
    {
        var deposited = saga.Backing.Funding.Channel?.Of(side) ?? Amount.Zero;
        return (Balance)PromisedIn(saga, side) + deposited;
    }

    /// <summary>What a side is to deposit under a request that it has made or accepted.</summary>
    private static Amount PromisedIn(ChannelSaga saga, Side side)
    {
        if (saga.Backing.Funding.Underway is not { } underway || !underway.Request.BringsMoneyIn())
            return Amount.Zero;
        if (underway.Asker == side)
            return underway.Request.Own;

        var hasAccepted =
            underway.Stage != RequestStage.Asked || saga.Consent == new Consent(underway.Request.Id, Given: true);
        return hasAccepted ? underway.Request.Other : Amount.Zero;
    }

    private static bool IsIdle(ChannelSaga saga) =>
        saga
            is {
                UnsignedRequests: [],
                CloseBy: null,
                Backing: { Standing: ChannelStanding.Live, Funding.Underway: null, LacksFunds: false }
            };

    private void Put(ChannelSaga saga)
    {
        var backing = saga.Backing;
        _sagas[backing.Id] = saga;
        if (IsIdle(saga))
            _busy.Remove(backing.Id);
        else
            _busy.Add(backing.Id);

        foreach (var side in Side.Both.Where(side => backing.Hosts(side)))
            AddCounterparty(backing.Seats[side].Account, backing.Seats[side.Other].Account);
    }

    private void AddCounterparty(string account, string counterparty)
    {
        if (!_counterparties.ContainsKey(account))
            _counterparties[account] = new SortedSet<string>(StringComparer.Ordinal);
        _counterparties[account].Add(counterparty);
    }
}
