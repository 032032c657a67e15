namespace Tallyway.Channels.Sagas;

/// <summary>One asset's tokens, its accounts' policies, and their channels.</summary>
internal sealed class Portfolio
{
    private readonly Dictionary<LineId, ChannelSaga> _sagas = [];
    private readonly Dictionary<string, SortedSet<string>> _peers = [];
    private readonly Dictionary<string, ChannelPolicySet> _policies = [];

    public List<Token> Tokens { get; } = [];

    /// <summary>The channels that wait for something.</summary>
    public HashSet<LineId> Busy { get; } = [];

    public IEnumerable<Backing> Backings => _sagas.Values.Select(saga => saga.Backing);

    public ChannelSaga? Find(LineId line) => _sagas.GetValueOrDefault(line);

    public IEnumerable<(string Peer, ChannelSaga Saga)> Of(string account) =>
        (_peers.GetValueOrDefault(account) ?? []).Select(peer => (peer, _sagas[LineId.Of(account, peer)]));

    public ChannelPolicy PolicyOf(string account) =>
        _policies.GetValueOrDefault(account)?.Policy ?? ChannelPolicy.Default;

    /// <summary>The account's collateral over all its lines, with what it has agreed to add.</summary>
    public Balance CommittedBy(string account) =>
        Balance.Sum(
            Of(account)
                .Select(channel =>
                {
                    var (funding, side) = (channel.Saga.Backing.Funding, channel.Saga.Backing.SideOf(account));
                    var promised =
                        funding.Underway is { Request: var request } underway
                        && request.BringsMoneyIn()
                        && (
                            underway.By == side
                            || underway.Stage != RequestStage.Asked
                            || channel.Saga.Consent == new Consent(request.Id, Given: true)
                        )
                            ? (underway.By == side ? request.Own : request.Other)
                            : Amount.Zero;
                    return (Balance)promised + (funding.Channel?.Of(side) ?? Amount.Zero);
                })
        );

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
            case ChannelChanged { Saga: { Backing: var backing } saga }:
                _sagas[backing.Id] = saga;
                _ = saga
                    is {
                        Wishes: [],
                        CloseBy: null,
                        Backing: { Standing: ChannelStanding.Live, Funding.Underway: null }
                    }
                    ? Busy.Remove(backing.Id)
                    : Busy.Add(backing.Id);
                foreach (
                    var (seat, other) in backing
                        .Seats.Zip(backing.Seats.Reverse())
                        .Where(pair => pair.First.Key is not null)
                )
                {
                    (
                        _peers.GetValueOrDefault(seat.Account) ?? (_peers[seat.Account] = new(StringComparer.Ordinal))
                    ).Add(other.Account);
                }
                break;
        }
    }

    /// <summary>Events that rebuild it.</summary>
    public List<Event> Copy() =>
        [
            .. Tokens.Select(token => new TokenAdded(token)),
            .. _policies.Values,
            .. _sagas.Values.Select(saga => new ChannelChanged(saga, saga.Since)),
        ];
}
