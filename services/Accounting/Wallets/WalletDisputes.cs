using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Wallets;

/// <summary>
/// A wallet's channel that is challenged or closing: answers an old state, and collects the house's share.
/// </summary>
internal sealed class WalletDisputes(HubProfile hub)
{
    /// <summary>What each channel waits for. It is worked out anew from each view of the chain.</summary>
    private readonly Dictionary<string, ChainStep> _steps = [];

    /// <summary>Opening a channel costs a stranger nothing, so we spend gas only where the house has a share.</summary>
    public static bool IsWorthGas(WalletChannel channel, Amount share) =>
        !share.IsZero && share >= channel.Terms.Channel.Dust;

    public IEnumerable<Job> JobsOf(WalletChannel channel) => _steps.GetValueOrDefault(channel.Id)?.Jobs ?? [];

    public Dispute Describe(WalletChannel channel)
    {
        var step = _steps.GetValueOrDefault(channel.Id);
        DateTimeOffset? until = step?.Until is { } seconds ? new UnixTime(seconds).ToDateTime() : null;
        return new Dispute(channel.Id, [channel.Terms.Wallet, House.Name], step?.WaitsFor, until);
    }

    /// <param name="lacksFunds">A reorganisation has taken money that the house was paid.</param>
    public List<Event> Advance(WalletChannel channel, Sight sight, bool lacksFunds, DateTimeOffset now)
    {
        var view = sight.ViewOf(channel.Id);
        if (!view.IsFinalAt(sight.Time))
        {
            _steps[channel.Id] = Defend(channel, view);
            return [];
        }

        var outcome = view.Outcome ?? (channel.State.IsFinal ? channel.State.Outcome : null);
        if (Collect(channel, outcome, sight) is { } step)
        {
            _steps[channel.Id] = step;
            return [];
        }

        if (lacksFunds)
        {
            _steps[channel.Id] = new ChainStep("the deposit that a reorganisation took", Jobs: [], Until: null);
            return [];
        }

        // Collecting waits for as long as the outcome is unknown.
        _steps.Remove(channel.Id);
        var share = channel.Terms.PaidIn(outcome!);
        var closed = new WalletChannelChanged(channel with { Stage = WalletStage.Closed, UpdatedAt = now });
        return [.. Reconcile(channel, share, now), closed];
    }

    private static ChainStep? Collect(WalletChannel channel, ChannelOutcome? outcome, Sight sight)
    {
        if (outcome is not null && !IsWorthGas(channel, channel.Terms.PaidIn(outcome)))
            return null;
        return Enforcement.Collect(channel.Id, sight, outcome, [channel.Terms.Wallet], []);
    }

    /// <summary>
    /// If an old state did become final, the balance makes up the difference, so neither side gains by it.
    /// </summary>
    private static Event[] Reconcile(WalletChannel channel, Amount share, DateTimeOffset now)
    {
        var wallet = channel.Terms.Wallet;
        if (share > channel.Paid)
            return [new WalletMoved(new Movement(MovementKind.Deposit, channel.Id, wallet, share - channel.Paid), now)];
        if (share < channel.Paid)
        {
            return
            [
                new WalletMoved(new Movement(MovementKind.Clawback, wallet, channel.Id, channel.Paid - share), now),
            ];
        }
        return [];
    }

    private ChainStep Defend(WalletChannel channel, ChannelView view)
    {
        var until = view.FinalAt?.Seconds;
        if (IsWorthGas(channel, channel.Paid) && PublishNewest(channel, view) is { } job)
            return new ChainStep("our newest state to be confirmed", [job], until);
        return new ChainStep("the challenge period to end", Jobs: [], until);
    }

    private Press? PublishNewest(WalletChannel channel, ChannelView view)
    {
        var newest = channel.State;
        if (newest.IsFinal)
            return new Press(channel.Id, Pressure.Conclude, channel.Terms.ToFixedPart(), newest);

        // An older state that pays the same needs no answer, and one would only start the period anew.
        var isAsGood = view.Turn >= newest.Turn || newest.Outcome.IsSameAs(view.Outcome);
        if (view.FinalAt is not null && isAsGood)
            return null;

        var challenge = Nitro.ChallengeHash(newest.HashIn(channel.Id));
        var signature = Signatures.Sign(challenge, hub.Keys.SecretOf(channel.HouseKey));
        return new Press(channel.Id, Pressure.Challenge, channel.Terms.ToFixedPart(), newest, signature);
    }
}
