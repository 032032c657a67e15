using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Wallets;

/// <summary>
/// Countersigns a wallet's states. The signature and the balance that it moves are one commit, so no money is ever both
/// in the wallet's newest state and owed to it by the house.
/// </summary>
internal sealed class WalletSigning(Books books, HubProfile hub)
{
    /// <summary>A wallet skips the numbers of states that it signed and got no answer for.</summary>
    private const int MaxJump = 1_000;

    /// <summary>How far from the present a new channel's generation may be.</summary>
    private const int OpeningSeconds = 600;

    private readonly WalletLines _lines = new(books);

    public Decision Step(StepWalletChannel step, DateTimeOffset now)
    {
        var present = books.WalletChannels.Find(step.Wallet);
        var allowed = step.Opening is { } opening ? Begin(opening, present, now) : Continue(step, present, now);
        if (allowed.IsRefused(out var channel, out var problem))
            return Decision.RefuseForNow(problem);
        if (_lines.OpenMissing([step.Wallet], now).IsRefused(out var opened, out var full))
            return Decision.RefuseForNow(full);

        var turn = step.Turn ?? channel.State.Turn + 1;
        if (CheckTurn(turn, newest: channel.State.Turn) is { } badTurn)
            return Decision.RefuseForNow(badTurn);

        // Without a signature, the wallet only asks what it would have to sign.
        var state = channel.Terms.StateAfter(channel.Paid, step.Step, step.Amount, turn);
        if (step.Signature is not { } signature)
            return Decision.Reply(new WalletChannelChanged(channel with { State = state })) with { Provisional = true };

        // Only a state that the wallet signed moves its collateral.
        var hash = state.HashIn(channel.Id);
        if (!Signatures.IsBy(step.Wallet, hash, signature))
        {
            return Decision.RefuseForNow(
                ProblemCode.Forbidden,
                $"This is not the wallet's signature on the state {Hex.Of(hash)}."
            );
        }

        var signed = state with
        {
            Signatures = [signature, Signatures.Sign(hash, hub.Keys.SecretOf(channel.HouseKey))],
        };
        var changed = new WalletChannelChanged(
            channel with
            {
                State = signed,
                Stage = StageAfter(channel, state),
                UpdatedAt = now,
            }
        );

        // Nobody watches a closed channel, and the house has nothing in this one that could be missing.
        var isClosed = changed.Channel.Stage == WalletStage.Closed;
        var resumed = isClosed ? _lines.SetPaused(step.Wallet, isPaused: false, now) : [];
        return Decision.Record([.. opened, .. resumed, .. MovedBy(step, channel, now), changed]).AndReply(changed);
    }

    private static Problem Conflict(string detail) => new(ProblemCode.ChannelConflict, detail);

    private static Result<WalletChannel> Begin(WalletOpening opening, WalletChannel? present, DateTimeOffset now)
    {
        if (present is { Stage: not WalletStage.Closed })
            return Conflict("The wallet has a channel in this asset already.");

        // The generation is part of the channel's id, and the states of a closed id are valid again once it is funded.
        var terms = opening.Terms;
        var isNew = present is null || terms.Generation > present.Terms.Generation;
        var isRecent = Math.Abs(terms.Generation - UnixTime.Of(now).Seconds) <= OpeningSeconds;
        if (!isNew || !isRecent)
        {
            return Conflict(
                $"A channel's generation is the time in seconds, to within {OpeningSeconds}, "
                    + "and above that of the last one."
            );
        }

        var blank = terms.StateAfter(Amount.Zero, WalletStep.Open, Amount.Zero, turn: 0);
        return new WalletChannel(terms, terms.Id(), opening.HouseKey, blank, Held: Amount.Zero, WalletStage.Open, now);
    }

    /// <summary>
    /// The chain goes by the highest number, so an older state could override one that is not above it.
    /// </summary>
    private static Problem? CheckTurn(long turn, long newest) =>
        turn > newest && turn <= newest + MaxJump
            ? null
            : Conflict(
                $"The newest state is number {newest}, "
                    + $"so the next is from {newest + 1} to {newest + MaxJump}, not {turn}."
            );

    /// <summary>A closed channel that owes the house nothing is the wallet's own to take to the chain.</summary>
    private static WalletStage StageAfter(WalletChannel channel, Candidate state)
    {
        if (!state.IsFinal)
            return WalletStage.Open;
        return channel.Paid.IsZero ? WalletStage.Closed : WalletStage.Closing;
    }

    private static Event[] MovedBy(StepWalletChannel step, WalletChannel channel, DateTimeOffset now) =>
        step.Step switch
        {
            WalletStep.Spend =>
            [
                new WalletMoved(new Movement(MovementKind.Deposit, channel.Id, step.Wallet, step.Amount), now),
            ],
            WalletStep.Secure =>
            [
                new WalletMoved(new Movement(MovementKind.Withdrawal, step.Wallet, channel.Id, step.Amount), now),
            ],
            _ => [],
        };

    /// <summary>The house would owe the wallet for a deposit that it cannot collect.</summary>
    private static Problem? CheckCanSpend(WalletChannel channel, Amount amount) =>
        amount <= channel.Collateral
            ? null
            : new Problem(
                ProblemCode.InsufficientCapacity,
                $"The wallet has {channel.Collateral} base units of confirmed collateral, not {amount}."
            );

    private Result<WalletChannel> Continue(StepWalletChannel step, WalletChannel? channel, DateTimeOffset now)
    {
        if (channel is not { Stage: WalletStage.Open })
            return Conflict("The wallet has no open channel in this asset.");
        if (step.Step == WalletStep.Close)
            return channel;

        if ((LineRules.CheckEnabled(books.Lines, step.Wallet) ?? CheckChainViewIsFresh(channel, now)) is { } unusable)
            return unusable;
        var tooMuch =
            step.Step == WalletStep.Spend ? CheckCanSpend(channel, step.Amount) : CheckCanSecure(channel, step);
        return tooMuch is null ? channel : tooMuch;
    }

    /// <summary>A wallet could spend in a channel that it is closing with an older state.</summary>
    private Problem? CheckChainViewIsFresh(WalletChannel channel, DateTimeOffset now) =>
        books.WalletChannels.Freshness.IsStale(channel.Terms.Channel, now)
            ? new Problem(
                ProblemCode.Unavailable,
                "The hub has not read the chain lately, so it cannot tell whether the channel is being closed."
            )
            : null;

    /// <summary>The house puts up no collateral, so it can only give back what it was paid in this channel.</summary>
    private Problem? CheckCanSecure(WalletChannel channel, StepWalletChannel step)
    {
        var owed = Amount.Clamp(books.Lines.Get(step.Wallet, House.Name).SendRoom);
        var most = Amount.Min(channel.Paid, owed);
        if (step.Amount <= most)
            return null;
        return new Problem(
            ProblemCode.InsufficientCapacity,
            $"At most {most} base units can be secured: "
                + "the lesser of what the house owes and of what it has been paid in this channel."
        );
    }
}
