using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Wallets;

/// <summary>
/// Countersigns a wallet's states. The signature and the balance that it moves are one commit, so no money is ever both in the
/// wallet's newest state and owed to it by the house.
/// </summary>
internal sealed class WalletStates(Books books, HubProfile hub, WalletLines lines, WalletWatch watch)
{
    /// <summary>A wallet skips the numbers of states that it signed and got no answer for.</summary>
    private const int MaxJump = 1_000;

    private const int OpeningSeconds = 600;

    public Decision Step(StepWalletChannel step, DateTimeOffset now)
    {
        var present = books.WalletChannels.GetValueOrDefault(step.Wallet);
        if (
            (step.Opening is { } opening ? Begin(opening, present, now) : Continue(step, present, now)).IsRefused(
                out var channel,
                out var problem
            ) || lines.Opening([step.Wallet], now).IsRefused(out var opened, out problem)
        )
        {
            return Refusal(problem);
        }

        var turn = step.Turn ?? channel.State.Turn + 1;
        if (turn <= channel.State.Turn || turn > channel.State.Turn + MaxJump)
        {
            return Refusal(
                Conflict(
                    $"The newest state is number {channel.State.Turn}, so the next is from {channel.State.Turn + 1} to {channel.State.Turn + MaxJump}, not {turn}."
                )
            );
        }
        var state = channel.Terms.StateAfter(channel.Paid, step.Step, step.Amount, turn);
        if (step.Signature is not { } signature)
            return Decision.Reply(new WalletChannelChanged(channel with { State = state })) with { Provisional = true };
        var hash = state.HashIn(channel.Id);
        if (!Signatures.IsBy(step.Wallet, hash, signature))
        {
            return Refusal(
                new Problem(ProblemCode.Forbidden, $"This is not the wallet's signature on the state {Hex.Of(hash)}.")
            );
        }

        var changed = new WalletChannelChanged(
            channel with
            {
                State = state with
                {
                    Signatures = [signature, Signatures.Sign(hash, hub.Keys.SecretOf(channel.HouseKey))],
                },
                Stage =
                    !state.IsFinal ? WalletStage.Open
                    : channel.Paid.IsZero ? WalletStage.Closed
                    : WalletStage.Closing,
                UpdatedAt = now,
            }
        );
        Event[] moved = step.Step switch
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
        return Decision.Record([.. opened, .. moved, changed]).AndReply(changed);
    }

    public Decision Force(string wallet, DateTimeOffset now) =>
        books.WalletChannels.GetValueOrDefault(wallet) switch
        {
            null => Conflict("The wallet has no channel in this asset."),
            { Stage: WalletStage.Open } open when !WalletWatch.IsWorthGas(open) => Conflict(
                "The house's share of this channel is not worth the gas."
            ),
            { Stage: WalletStage.Open } open
                when new WalletChannelChanged(open with { Stage = WalletStage.Challenged, UpdatedAt = now })
                    is var forced => Decision.Record(forced).AndReply(forced),
            var ending => Decision.Reply(new WalletChannelChanged(ending)),
        };

    private static Problem Conflict(string detail) => new(ProblemCode.ChannelConflict, detail);

    private static Decision Refusal(Problem problem) => (Decision)problem with { Provisional = true };

    private static Result<WalletChannel> Begin(WalletOpening opening, WalletChannel? present, DateTimeOffset now)
    {
        var terms = opening.Terms;
        if (present is { Stage: not WalletStage.Closed })
            return Conflict("The wallet has a channel in this asset already.");
        if (
            terms.Generation <= present?.Terms.Generation
            || Math.Abs(terms.Generation - now.ToUnixTimeSeconds()) > OpeningSeconds
        )
        {
            return Conflict(
                $"A channel's generation is the time in seconds, to within {OpeningSeconds}, and above that of the last one."
            );
        }
        return new WalletChannel(
            terms,
            terms.Id(),
            opening.HouseKey,
            terms.StateAfter(0, WalletStep.Open, 0, turn: 0),
            Held: 0,
            WalletStage.Open,
            now
        );
    }

    private Result<WalletChannel> Continue(StepWalletChannel step, WalletChannel? channel, DateTimeOffset now)
    {
        if (channel is not { Stage: WalletStage.Open })
            return Conflict("The wallet has no open channel in this asset.");
        if (step.Step == WalletStep.Close)
            return channel;
        if (books.IsDisabled(step.Wallet))
            return new Problem(ProblemCode.AccountDisabled, $"The account '{step.Wallet}' is disabled.");
        if (watch.IsBlind(channel, now))
        {
            return new Problem(
                ProblemCode.Unavailable,
                "The hub has not read the chain lately, so it cannot tell whether the channel is being closed."
            );
        }
        var most =
            step.Step == WalletStep.Spend
                ? channel.Collateral
                : Amount.Min(channel.Paid, Amount.Clamp(books.Find(step.Wallet, House.Name)!.SendRoom));
        return step.Amount <= most
            ? channel
            : new Problem(
                ProblemCode.InsufficientCapacity,
                step.Step == WalletStep.Spend
                    ? $"The wallet has {most} base units of confirmed collateral, not {step.Amount}."
                    : $"At most {most} base units can be secured: the lesser of what the house owes and of what it has been paid in this channel."
            );
    }
}
