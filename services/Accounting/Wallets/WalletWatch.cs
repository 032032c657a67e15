using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Wallets;

/// <summary>Follows wallets' channels on the chains: counts deposits, answers an old state, and collects the house's share.</summary>
internal sealed class WalletWatch(Books books, Address self, HubProfile hub)
{
    public const string Tag = "wallets";

    // Both come again after a restart.
    private readonly Dictionary<string, ChainStep> _steps = [];
    private readonly Dictionary<long, long> _checkedAt = [];
    private long _ticks;

    /// <summary>Opening a channel costs a stranger nothing, so the hub spends gas only on one that owes the house something.</summary>
    public static bool IsWorthGas(WalletChannel channel) =>
        !channel.Paid.IsZero && channel.Paid >= channel.Terms.Channel.Dust;

    private IEnumerable<WalletChannel> Live =>
        books.WalletChannels.Values.Where(channel => channel.Stage != WalletStage.Closed);

    /// <summary>A challenge that we have not seen could be half over.</summary>
    public bool IsBlind(WalletChannel channel, DateTimeOffset now) =>
        now.ToUnixTimeSeconds() - _checkedAt.GetValueOrDefault(channel.Terms.Channel.Chain)
        > channel.Terms.Channel.ChallengeSeconds / 2;

    public Decision Deposits() =>
        Decision.Reply(
            new DepositList([
                .. from channel in Live
                where channel.Stage == WalletStage.Open && !channel.Paid.IsZero
                select new Deposited(
                    channel.Terms.Channel.Chain,
                    channel.Terms.Channel.Token,
                    channel.Id,
                    channel.Terms.Channel.InToken(channel.Paid)
                ),
            ])
        );

    public Decision Disputes() =>
        Decision.Reply(
            new DisputeList([
                .. from channel in Live
                where channel.Stage == WalletStage.Challenged
                let step = _steps.GetValueOrDefault(channel.Id)
                select new Dispute(
                    channel.Id,
                    [channel.Terms.Wallet, House.Name],
                    step?.WaitsFor,
                    step?.Until is { } until ? DateTimeOffset.FromUnixTimeSeconds(until) : null
                ),
            ])
        );

    /// <summary>Many channels are asked about less often, but never so seldom that the watcher forgets a job.</summary>
    public Decision Ask() =>
        _ticks++ % Math.Min(5, 1 + (books.WalletChannels.Count / 1_000)) != 0
            ? Decision.None
            : new()
            {
                Sends =
                [
                    .. Live.GroupBy(
                        channel => (channel.Terms.Channel.Chain, channel.Terms.Channel.Token),
                        (place, channels) =>
                            new Send(
                                Address.OfChain(place.Chain),
                                new WatchChain(
                                    self,
                                    Tag,
                                    [.. channels.Select(channel => channel.Id)],
                                    [],
                                    [
                                        .. channels.SelectMany(channel =>
                                            _steps.GetValueOrDefault(channel.Id)?.Jobs ?? []
                                        ),
                                    ]
                                )
                                {
                                    Token = place.Token,
                                }
                            )
                    ),
                ],
            };

    public Decision See(ChainObserved seen, DateTimeOffset now)
    {
        _checkedAt[seen.Chain] = Math.Max(seen.Sight.Time, _checkedAt.GetValueOrDefault(seen.Chain));
        return Decision.Record([
            .. Live.Where(channel => channel.Terms.Channel.Chain == seen.Chain)
                .SelectMany(channel => Follow(channel, seen.Sight, now)),
        ]);
    }

    private List<Event> Follow(WalletChannel channel, Sight sight, DateTimeOffset now)
    {
        var view = sight.ViewOf(channel.Id);
        if (channel.Stage == WalletStage.Open)
        {
            var held = channel.Terms.Channel.InAsset(sight.Holdings?.GetValueOrDefault(channel.Id) ?? Amount.Zero);
            var changed = view.IsUnchallenged
                ? channel with
                {
                    Held = held,
                }
                : channel with
                {
                    Stage = WalletStage.Challenged,
                };
            return changed == channel ? [] : [new WalletChannelChanged(changed with { UpdatedAt = now })];
        }

        if (!view.IsFinalAt(sight.Time))
        {
            long? until = view.FinalizesAt == 0 ? null : view.FinalizesAt;
            _steps[channel.Id] =
                IsWorthGas(channel) && PressureOn(channel, view) is { } press
                    ? new("our newest state to be confirmed", [press], until)
                    : new("the challenge period to end", [], until);
            return [];
        }

        var outcome = view.Outcome ?? (channel.State.IsFinal ? channel.State.Outcome : null);
        if (
            (outcome is null || IsWorthGas(channel with { State = channel.State with { Outcome = outcome } }))
            && Enforcement.Collect(channel.Id, sight, outcome, [channel.Terms.Wallet], []) is { } step
        )
        {
            _steps[channel.Id] = step;
            return [];
        }

        _steps.Remove(channel.Id);
        return
        [
            .. Reconcile(channel, channel.Terms.PaidIn(outcome!), now),
            new WalletChannelChanged(channel with { Stage = WalletStage.Closed, UpdatedAt = now }),
        ];
    }

    private Press? PressureOn(WalletChannel channel, ChannelView view)
    {
        var (state, under) = (channel.State, channel.Terms.ToFixedPart());
        if (state.IsFinal)
            return new Press(channel.Id, Pressure.Conclude, under, state);

        // An older state that pays the same needs no answer, and one would only start the period anew.
        return view.FinalizesAt != 0 && (view.Turn >= state.Turn || state.Outcome.IsSameAs(view.Outcome))
            ? null
            : new Press(
                channel.Id,
                Pressure.Challenge,
                under,
                state,
                Signatures.Sign(Nitro.ChallengeHash(state.HashIn(channel.Id)), hub.Keys.SecretOf(channel.HouseKey))
            );
    }

    /// <summary>If an old state did become final, the balance makes up the difference, so neither side gains by it.</summary>
    private static Event[] Reconcile(WalletChannel channel, Amount paid, DateTimeOffset now) =>
        paid > channel.Paid
            ?
            [
                new WalletMoved(
                    new Movement(MovementKind.Deposit, channel.Id, channel.Terms.Wallet, paid - channel.Paid),
                    now
                ),
            ]
        : paid < channel.Paid
            ?
            [
                new WalletMoved(
                    new Movement(MovementKind.Clawback, channel.Terms.Wallet, channel.Id, channel.Paid - paid),
                    now
                ),
            ]
        : [];
}
