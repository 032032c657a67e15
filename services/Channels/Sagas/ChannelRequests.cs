namespace Tallyway.Channels.Sagas;

/// <summary>
/// Checks and records what accounts ask of their channels. Nothing is signed here: the lifecycle carries out what was
/// recorded.
/// </summary>
internal sealed class ChannelRequests(
    ChannelBook book,
    ChannelTermsPolicy termsPolicy,
    ChannelRules rules,
    string asset
)
{
    /// <summary>An asset has one token on a chain for good, since open channels hold that token.</summary>
    public Decision AddToken(Token token)
    {
        var known = book.Tokens.Find(other => other.Chain == token.Chain);
        if (known is null)
            return Decision.Record(new TokenAdded(token)).AndReply(new TokenAdded(token));
        if (known != token)
        {
            return Decision.Refuse(
                ProblemCode.AssetExists,
                $"{asset} is the token {known.Address} on the chain {known.Chain} already."
            );
        }
        return Decision.Reply(new TokenAdded(known));
    }

    public Decision SetPolicy(SetChannelPolicy set)
    {
        var old = book.PolicyOf(set.Account);
        var policy = new ChannelPolicy(
            set.Accepts ?? old.Accepts,
            set.MaxCollateral ?? old.MaxCollateral,
            set.Closing ?? old.Closing
        );
        var changed = new ChannelPolicySet(set.Account, policy);
        return Decision.Record(changed).AndReply(changed);
    }

    /// <summary>A request to open a channel, to deposit or to withdraw.</summary>
    public Decision Ask(RequestChannel ask, DateTimeOffset now)
    {
        var saga = book.Find(ask.Backing.Id) ?? new ChannelSaga(ask.Backing, now, UnsignedRequests: []);
        var funding = saga.Backing.Funding;
        var side = saga.Backing.SideOf(ask.Line.Me.Account);

        var answerSeconds = ask.Seconds ?? (int)rules.Patience.TotalSeconds;
        if (ChannelRules.CheckAnswerTime(answerSeconds) is { } badAnswerTime)
            return badAnswerTime;
        if (CheckChannelIsReady(saga, side, ask.Kind) is { } conflict)
            return Decision.RefuseForNow(conflict);

        ChannelTerms? terms = null;
        if (ask.Kind == RequestKind.Open && termsPolicy.Propose(ask).IsRefused(out terms, out var badTerms))
            return badTerms;

        var expiry = UnixTime.Of(now) + TimeSpan.FromSeconds(answerSeconds);
        var request = new ChannelRequest(ask.Key.Id, ask.Kind, expiry.Seconds, ask.Own, ask.Other, ask.Transfer, terms);
        if (CheckAmounts(request, funding) is { } badAmount)
            return badAmount;
        if (CheckWithdrawal(ask, funding, side) is { } tooMuch)
            return Decision.RefuseForNow(tooMuch);

        return Store(
            saga with
            {
                UnsignedRequests = [.. saga.UnsignedRequests, new UnsignedRequest(side, request)],
            },
            now
        );
    }

    public Decision Answer(AnswerRequest answer, DateTimeOffset now)
    {
        var saga = book.Find(LineId.Of(answer.Account, answer.Peer));
        if (saga?.Backing.Funding.Underway is not { Stage: RequestStage.Asked } asked)
            return Decision.RefuseForNow(NoSuchRequest());
        if (CheckAnswer(answer, saga, asked) is { } conflict)
            return Decision.RefuseForNow(conflict);

        var consent = new Consent(asked.Request.Id, answer.Accepts);
        var reason = answer.Accepts ? null : $"'{answer.Account}' rejected it.";

        // An asker that takes its request back leaves the other side's view of it as stale as any.
        var isTakenBack = asked.Asker == saga.Backing.SideOf(answer.Account);
        var answered = isTakenBack ? saga.WithUnanswered(asked.Request) : saga with { Unanswered = null };
        return Store(answered with { Consent = consent, Reason = reason }, now);
    }

    public Decision Close(CloseChannel close, DateTimeOffset now)
    {
        var saga = book.Find(LineId.Of(close.Account, close.Peer));
        if (saga?.Backing.Funding.Channel is null)
            return Decision.RefuseForNow(Conflict("The line has no channel."));

        // Asking again can bring the deadline forward, but never puts it off.
        var wanted = close.Alone ? now : now + rules.Patience;
        var closeBy = saga.CloseBy < wanted ? saga.CloseBy : wanted;
        return Store(saga with { UnsignedRequests = [], CloseBy = closeBy }, now);
    }

    private static Problem? CheckChannelIsReady(ChannelSaga saga, Side side, RequestKind kind)
    {
        var funding = saga.Backing.Funding;
        if (saga.Backing.IsFrozen)
            return Conflict("The line is frozen until the operator accepts its recovery.");
        if (saga.CloseBy is not null || saga.Backing.Standing != ChannelStanding.Live)
            return Conflict("The channel is being closed.");
        if (saga.Backing.LacksFunds)
            return Conflict("A reorganisation of the chain has taken money out of the channel.");
        if (saga.UnsignedRequests.Any(unsigned => unsigned.Side == side) || funding.Underway?.Asker == side)
            return Conflict("This account's last request for the channel has not ended.");
        if (kind != RequestKind.Open && funding.Channel is null)
            return Conflict("The line has no channel. Propose one first.");
        if (kind == RequestKind.Open && funding.Channel is not null)
            return Conflict("The line has a channel already. Deposit into that.");
        return null;
    }

    private static Problem? CheckAmounts(ChannelRequest request, Funding funding)
    {
        if (request.Fits(funding.Channel))
            return null;
        return new Problem(
            ProblemCode.InvalidAmount,
            "A request is for more than zero and no more than the token can count, "
                + "and a first transfer for at most the deposit."
        );
    }

    /// <summary>An account must not take out collateral that backs what it has paid, or is paying.</summary>
    private static Problem? CheckWithdrawal(RequestChannel ask, Funding funding, Side side)
    {
        if (ask.Kind != RequestKind.Withdraw)
            return null;

        var balanceAfterHolds = ask.Line.Balance - ask.Line.Me.Held;
        var most = funding.Withdrawable(side, side.Orient(balanceAfterHolds));
        return ask.Own > most
            ? new Problem(
                ProblemCode.InsufficientCapacity,
                $"At most {most} base units can be withdrawn, not {ask.Own}."
            )
            : null;
    }

    private static Problem? CheckAnswer(AnswerRequest answer, ChannelSaga saga, Underway asked)
    {
        // An answer that was meant for an earlier request must not accept the one that took its place.
        var isTheAskersId = answer.Request == asked.Request.Id && !saga.NeedsNamedAnswer(asked.Request);
        if (answer.Request is { } meant && meant != saga.IdOf(asked) && !isTheAskersId)
            return NoSuchRequest();
        if (answer is { Accepts: true, Request: null } && saga.NeedsNamedAnswer(asked.Request))
        {
            return Conflict(
                "An earlier request has gone unanswered, and this one differs from it. "
                    + $"Look at it, and accept it by its id, {saga.IdOf(asked)}."
            );
        }

        // Otherwise an account could make its counterparty deposit without that one's consent.
        if (answer.Accepts && asked.Asker == saga.Backing.SideOf(answer.Account))
            return Conflict("A request is accepted by the other side.");

        // The first answer may have been signed and sent already.
        if (saga.Consent is { } earlier && earlier.Request == asked.Request.Id && earlier.Given != answer.Accepts)
            return Conflict($"The request has been {(earlier.Given ? "accepted" : "rejected")} already.");

        return null;
    }

    private static Problem NoSuchRequest() => Conflict("No such request waits for an answer on this line.");

    private static Problem Conflict(string detail) => new(ProblemCode.ChannelConflict, detail);

    private static Decision Store(ChannelSaga saga, DateTimeOffset now) =>
        Decision.Record(new ChannelChanged(saga, now)).AndReply(new ChannelAnswer(saga));
}
