using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>
/// What a line's signed state says about collateral. A move states only what its own side wants or has seen, and whatever needs
/// both takes two moves. So the other side can sign any move that fits, without looking at the chain.
/// </summary>
public sealed record Funding(
    long Moves,
    OpenChannel? Channel = null,
    Underway? Underway = null,
    EndedRequest? Last = null
)
{
    public static Funding None { get; } = new(0);

    [JsonIgnore]
    public bool IsPaused => Underway?.Stage >= RequestStage.Draining;

    [JsonIgnore]
    public bool IsFinal => Underway is { Stage: RequestStage.Final };

    /// <summary>A withdrawal has a second channel, and both must be watched.</summary>
    [JsonIgnore]
    public bool HasSuccessor => Underway is { Request.Kind: RequestKind.Withdraw, Stage: >= RequestStage.Prepared };

    /// <summary>Null if the move does not fit.</summary>
    /// <param name="balance">What the second side owes the first.</param>
    /// <param name="isDrained">The state before has no lock. It stays the old channel's newest, or was made under another arbiter.</param>
    public (Funding Funding, Balance Balance)? After(int side, Move move, Balance balance, bool isDrained)
    {
        var next = this with { Moves = Moves + 1 };
        if (move.After != Moves)
            return null;
        if (move is { Kind: MoveKind.Reset, Balance: { } left })
        {
            return Channel is null || left.Abs() > Amount.Max
                ? null
                : (
                    next.End(Underway?.Request.Kind == RequestKind.Close ? RequestEnd.Done : RequestEnd.Failed) with
                    {
                        Channel = null,
                    },
                    left
                );
        }
        if (Underway is not { Request: var request } underway)
        {
            return move is { Kind: MoveKind.Ask, Request: { } asked } && asked.Fits(Channel)
                ? (next with { Underway = new(asked, side, next.Moves, RequestStage.Asked) }, balance)
                : null;
        }

        return (move.Kind, underway.Stage) switch
        {
            (MoveKind.Accept, RequestStage.Asked) when side != underway.By && (isDrained || Channel is not null) => (
                next.At(request.BringsMoneyIn() ? RequestStage.Depositing : RequestStage.Draining) with
                {
                    Channel = Channel ?? new(request.Terms!, underway.Generation, 0, 0),
                },
                balance
            ),
            (MoveKind.Reject, RequestStage.Asked or RequestStage.Draining) => (next.End(RequestEnd.Rejected), balance),
            (MoveKind.Drop, RequestStage.Depositing) when side == underway.Deposits()[underway.Deposited].Side => (
                next.Dropped(),
                balance
            ),
            (MoveKind.Confirm, RequestStage.Depositing) => next.Confirmed(side, balance),
            (MoveKind.Confirm, RequestStage.Final) when HasSuccessor => next.Confirmed(side, balance),
            (MoveKind.Prepare, RequestStage.Draining) when side == underway.By && isDrained => (
                request.Own.IsZero || request.Own <= Withdrawable(side, balance)
                    ? next.At(RequestStage.Prepared)
                    : next.End(RequestEnd.Failed),
                balance
            ),
            (MoveKind.Seal, RequestStage.Prepared) when side == underway.By => (next.At(RequestStage.Final), balance),
            _ => null,
        };
    }

    public Amount Withdrawable(int side, Balance balance) =>
        Amount.Clamp((Balance)Channel!.AllocationOf(side, side == 0 ? balance : -balance) - Channel.Terms.Reserve);

    /// <summary>What the asker takes beyond its own collateral comes from the other's, and pays off that much of the balance.</summary>
    public (OpenChannel Channel, Balance Balance) Successor(Balance balance)
    {
        var (channel, by, amount) = (
            Channel! with
            {
                Generation = Underway!.Generation,
            },
            Underway.By,
            Underway.Request.Own
        );
        var repaid = amount - Amount.Min(amount, channel.Of(by));
        return (
            channel.With(by, channel.Of(by) - (amount - repaid)).With(1 - by, channel.Of(1 - by) - repaid),
            by == 0 ? balance - repaid : balance + repaid
        );
    }

    /// <summary>The channel's id, and then its successor's.</summary>
    public IReadOnlyList<string> IdsIn(LineHeader line) =>
        Channel is null ? []
        : HasSuccessor ? [Channel.IdIn(line), (Channel with { Generation = Underway!.Generation }).IdIn(line)]
        : [Channel.IdIn(line)];

    /// <summary>The generation of the channel that a state with this funding is signed under, or 0 for none.</summary>
    public long SignedUnder() =>
        HasSuccessor && Underway is not { Stage: RequestStage.Final, SeenBy: null }
            ? Underway!.Generation
            : Channel?.Generation ?? 0;

    /// <summary>For one that comes from a file or a peer, before anything is computed from it.</summary>
    public bool IsWellFormed(Balance balance) =>
        (
            Channel is null
            || (Channel.Terms.IsWellFormed() && Channel.Terms.CanHold((Balance)Channel.First + Channel.Second))
        )
        && Underway switch
        {
            null => true,
            { By: not (0 or 1) } => false,
            { Stage: RequestStage.Asked } => Underway.Request.Fits(Channel),
            { Stage: RequestStage.Depositing, Request: var request } => Channel is not null
                && request.BringsMoneyIn()
                && Underway.Deposited >= 0
                && Underway.Deposited < Underway.Deposits().Count
                && Channel.Terms.CanHold((Balance)Channel.Total() + request.Own + request.Other),
            { Request: var request } => !request.BringsMoneyIn()
                && request.Fits(Channel)
                && (!HasSuccessor || request.Own <= Withdrawable(Underway.By, balance)),
        };

    /// <summary>SHA-256 of every field as text, in the order of their declaration and each followed by a comma. What is absent is one empty field.</summary>
    public byte[] Hash() =>
        SHA256.HashData(
            Encoding.ASCII.GetBytes(
                string.Concat(
                    $"{Moves},",
                    Channel is var (terms, generation, first, second)
                        ? $"{Text(terms)}{generation},{first},{second},"
                        : ",",
                    Underway is ({ } asked, var by, var next, var stage, var deposited, var seenBy)
                        ? $"{asked.Id},{(int)asked.Kind},{asked.Expiry},{asked.Own},{asked.Other},{asked.Transfer},{Text(asked.Terms)}{by},{next},{(int)stage},{deposited},{seenBy},"
                        : ",",
                    Last is var (id, kind, how) ? $"{id},{(int)kind},{(int)how}," : ","
                )
            )
        );

    private static string Text(ChannelTerms? terms) =>
        terms is null
            ? ","
            : $"{terms.Chain},{terms.Token},{terms.Scale},{terms.ChallengeSeconds},{terms.Reserve},{terms.Dust},";

    private Funding At(RequestStage stage) => this with { Underway = Underway! with { Stage = stage } };

    private Funding End(RequestEnd how) =>
        Underway is { Request: var request }
            ? this with
            {
                Underway = null,
                Last = new(request.Id, request.Kind, how),
            }
            : this;

    private Funding Credited(int deposits) =>
        this with
        {
            Channel = Underway!
                .Deposits()
                .Take(deposits)
                .Aggregate(Channel!, (channel, deposit) =>
                    channel.With(deposit.Side, channel.Of(deposit.Side) + deposit.Amount)
                ),
        };

    /// <summary>A deposit that was made stays its maker's, and the first transfer is off. A channel that never held anything is forgotten.</summary>
    private Funding Dropped() =>
        (
            Underway is { Request.Kind: RequestKind.Open, Deposited: 0 }
                ? this with
                {
                    Channel = null,
                }
                : Credited(Underway!.Deposited)
        ).End(RequestEnd.Failed);

    private (Funding, Balance)? Confirmed(int side, Balance balance)
    {
        var (underway, transfer) = (Underway!, Underway!.Request.Transfer);
        if (underway.SeenBy is not { } earlier)
            return (this with { Underway = underway with { SeenBy = side } }, balance);
        if (earlier == side)
            return null;
        if (HasSuccessor && Successor(balance) is var (successor, left))
            return (End(RequestEnd.Done) with { Channel = successor }, left);
        return underway.Deposited + 1 < underway.Deposits().Count
            ? (this with { Underway = underway with { Deposited = underway.Deposited + 1, SeenBy = null } }, balance)
            : (
                Credited(underway.Deposited + 1).End(RequestEnd.Done),
                underway.By == 0 ? balance - transfer : balance + transfer
            );
    }
}
