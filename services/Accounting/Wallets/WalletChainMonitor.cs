using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Wallets;

/// <summary>
/// Follows wallets' channels on the chains: counts their deposits, and notices when one is challenged.
/// </summary>
internal sealed class WalletChainMonitor(Books books, Address self, HubProfile hub)
{
    public const string Tag = "wallets";

    // Many channels are asked about less often, but never so seldom that the ChainWatcher forgets a job.
    private const int ChannelsPerTick = 1_000;
    private const int MaxTicksPerRound = 5;

    private readonly WalletDisputes _disputes = new(hub);
    private readonly WalletLines _lines = new(books);
    private long _ticks;

    private IEnumerable<WalletChannel> Channels => books.WalletChannels.NotClosed;

    public Decision Ask()
    {
        var ticksPerRound = Math.Min(MaxTicksPerRound, 1 + (books.WalletChannels.Count / ChannelsPerTick));
        var isDue = _ticks % ticksPerRound == 0;
        _ticks++;
        if (!isDue)
            return Decision.None;

        var decision = Decision.None;
        foreach (
            var channels in Channels.GroupBy(channel => (channel.Terms.Channel.Chain, channel.Terms.Channel.Token))
        )
        {
            var question = new WatchChain(
                self,
                Tag,
                Channels: [.. channels.Select(channel => channel.Id)],
                Hashes: [],
                Jobs: [.. channels.SelectMany(_disputes.JobsOf)]
            );
            decision = decision.AndSend(
                Address.OfChain(channels.Key.Chain),
                question with
                {
                    Token = channels.Key.Token,
                    ChannelsToDefend = channels.Count(channel => WalletDisputes.IsWorthGas(channel, channel.Paid)),
                }
            );
        }
        return decision;
    }

    public Decision Take(ChainObserved observed, DateTimeOffset now)
    {
        books.WalletChannels.Freshness.Note(observed);

        var events = new List<Event>();
        foreach (var channel in Channels.Where(channel => channel.Terms.Channel.Chain == observed.Chain))
        {
            // The house owes the wallet for what it was paid in the channel, and could not collect that.
            var lacksFunds = observed.ShowsLessThan(channel.Paid, channel.Id, channel.Terms.Channel);
            events.AddRange(_lines.SetPaused(channel.Terms.Wallet, lacksFunds, now));

            if (channel.Stage != WalletStage.Open)
                events.AddRange(_disputes.Advance(channel, observed.Sight, lacksFunds, now));
            else if (FollowOpen(channel, observed.Sight, now) is { } changed)
                events.Add(changed);
        }
        return Decision.Record(events);
    }

    /// <summary>The house takes the newest state to the chain, without waiting for the wallet.</summary>
    public Decision Force(string wallet, DateTimeOffset now)
    {
        if (books.WalletChannels.Find(wallet) is not { } channel)
            return Decision.Refuse(ProblemCode.ChannelConflict, "The wallet has no channel in this asset.");
        if (channel.Stage != WalletStage.Open)
            return Decision.Reply(new WalletChannelChanged(channel));
        if (!WalletDisputes.IsWorthGas(channel, channel.Paid))
        {
            return Decision.Refuse(
                ProblemCode.ChannelConflict,
                "The house's share of this channel is not worth the gas."
            );
        }

        var forced = new WalletChannelChanged(channel with { Stage = WalletStage.Challenged, UpdatedAt = now });
        return Decision.Record(forced).AndReply(forced);
    }

    /// <summary>For the audit: each open channel must hold what the house has been paid in it.</summary>
    public Decision ListDeposits()
    {
        var paid = Channels.Where(channel => channel.Stage == WalletStage.Open && !channel.Paid.IsZero);
        var closing = Channels
            .Where(channel => channel.Stage != WalletStage.Open)
            .Select(channel => new EndedChannel(
                channel.Id,
                channel.Terms.Channel,
                [channel.Terms.House],
                IsBooked: false
            ));
        return Decision.Reply(new DepositList([.. paid.Select(DepositOf)]) { Ended = [.. closing] });
    }

    public Decision ListDisputes()
    {
        var challenged = Channels.Where(channel => channel.Stage == WalletStage.Challenged);
        return Decision.Reply(new DisputeList([.. challenged.Select(_disputes.Describe)]));
    }

    private static Deposited DepositOf(WalletChannel channel)
    {
        var terms = channel.Terms.Channel;
        return new Deposited(terms.Chain, terms.Token, channel.Id, terms.InToken(channel.Paid));
    }

    private static WalletChannelChanged? FollowOpen(WalletChannel channel, Sight sight, DateTimeOffset now)
    {
        if (!sight.ViewOf(channel.Id).IsUnchallenged)
            return new WalletChannelChanged(channel with { Stage = WalletStage.Challenged, UpdatedAt = now });

        var held = channel.Terms.Channel.InAsset(sight.Holdings?.GetValueOrDefault(channel.Id) ?? Amount.Zero);
        return held == channel.Held ? null : new WalletChannelChanged(channel with { Held = held, UpdatedAt = now });
    }
}
