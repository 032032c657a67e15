namespace Tallyway.Channels.Sagas;

/// <summary>What accounts ask of their channels, and what their policies answer for them. Each only records a wish or a consent.</summary>
internal sealed class Requests(Portfolio portfolio, ChannelRules rules, string asset)
{
    public Decision AddToken(Token token) =>
        portfolio.Tokens.Find(known => known.Chain == token.Chain) switch
        {
            null => Decision.Record(new TokenAdded(token)).AndReply(new TokenAdded(token)),
            var known when known == token => Decision.Reply(new TokenAdded(known)),
            var known => Decision.Refuse(
                ProblemCode.AssetExists,
                $"{asset} is the token {known.Address} on the chain {known.Chain} already."
            ),
        };

    public Decision SetPolicy(SetChannelPolicy set)
    {
        var old = portfolio.PolicyOf(set.Account);
        var changed = new ChannelPolicySet(
            set.Account,
            new(set.Accepts ?? old.Accepts, set.MaxCollateral ?? old.MaxCollateral, set.Closing ?? old.Closing)
        );
        return Decision.Record(changed).AndReply(changed);
    }

    public Decision Ask(RequestChannel ask, DateTimeOffset now)
    {
        var saga = portfolio.Find(ask.Backing.Id) ?? new ChannelSaga(ask.Backing, now, []);
        var (funding, side, seconds) = (
            saga.Backing.Funding,
            saga.Backing.SideOf(ask.Line.Me.Account),
            ask.Seconds ?? (int)rules.Patience.TotalSeconds
        );
        if (seconds is < 1 or > ChannelRules.MaxAnswerSeconds)
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"'expiresIn' is from 1 to {ChannelRules.MaxAnswerSeconds} seconds."
            );
        }
        if (saga.CloseBy is not null || saga.Backing.Standing != ChannelStanding.Live)
            return Conflict("The channel is being closed.");
        if (saga.Wishes.Any(wish => wish.Side == side) || funding.Underway?.By == side)
            return Conflict("This account's last request for the channel has not ended.");
        if (funding.Channel is null != (ask.Kind == RequestKind.Open))
        {
            return Conflict(
                funding.Channel is null
                    ? "The line has no channel. Propose one first."
                    : "The line has a channel already. Deposit into that."
            );
        }

        var terms = ask.Kind == RequestKind.Open ? TermsOf(ask) : null;
        if (ask.Kind == RequestKind.Open && terms is null)
        {
            return Decision.Refuse(
                ProblemCode.NoChain,
                $"{asset} has no token{(ask.Chain is { } chain ? $" on the chain {chain}" : "")}. The operator adds one with 'tally asset token'."
            );
        }
        if (terms is not null && Objection(terms) is { } objection)
            return Decision.Refuse(ProblemCode.InvalidRequest, objection);

        var request = new ChannelRequest(
            ask.Key.Id,
            ask.Kind,
            now.ToUnixTimeSeconds() + seconds,
            ask.Own,
            ask.Other,
            ask.Transfer,
            terms
        );
        if (!request.Fits(funding.Channel))
        {
            return Decision.Refuse(
                ProblemCode.InvalidAmount,
                "A request is for more than zero and no more than the token can count, and a first transfer for at most the deposit."
            );
        }
        if (
            ask.Kind == RequestKind.Withdraw
            && ask.Line.Balance - ask.Line.Me.Held is var owed
            && funding.Withdrawable(side, side == 0 ? owed : -owed) is var most
            && ask.Own > most
        )
        {
            return Decision.Refuse(
                ProblemCode.InsufficientCapacity,
                $"At most {most} base units can be withdrawn, not {ask.Own}."
            ) with
            {
                Provisional = true,
            };
        }
        return Store(saga with { Wishes = [.. saga.Wishes, new Wish(side, request)] }, now);
    }

    public Decision Answer(AnswerRequest answer, DateTimeOffset now)
    {
        if (
            portfolio.Find(LineId.Of(answer.Account, answer.Peer))
                is not { Backing.Funding.Underway: { Stage: RequestStage.Asked, Request.Id: var id } underway } saga
            || id != (answer.Request ?? id)
        )
        {
            return Conflict("No such request waits for an answer on this line.");
        }
        if (answer.Accepts && underway.By == saga.Backing.SideOf(answer.Account))
            return Conflict("A request is accepted by the other side.");
        if (saga.Consent?.Request == id && saga.Consent.Given != answer.Accepts)
            return Conflict($"The request has been {(saga.Consent.Given ? "accepted" : "rejected")} already.");
        return Store(
            saga with
            {
                Consent = new Consent(id, answer.Accepts),
                Reason = answer.Accepts ? null : $"'{answer.Account}' rejected it.",
            },
            now
        );
    }

    public Decision Close(CloseChannel close, DateTimeOffset now)
    {
        if (portfolio.Find(LineId.Of(close.Account, close.Peer)) is not { Backing.Funding.Channel: not null } saga)
            return Conflict("The line has no channel.");
        var closeBy = close.Alone ? now : now + rules.Patience;
        return Store(saga with { Wishes = [], CloseBy = saga.CloseBy < closeBy ? saga.CloseBy : closeBy }, now);
    }

    /// <summary>The saga with an answer that needs no person, or null if there is none to give.</summary>
    public ChannelSaga? AnswerByPolicy(ChannelSaga saga, DateTimeOffset now)
    {
        if (
            saga.Backing.Funding.Underway is not { Stage: RequestStage.Asked, Request: var request, By: var by }
            || saga.Consent?.Request == request.Id
        )
        {
            return null;
        }
        var objection =
            request.Expiry < now.ToUnixTimeSeconds() ? "It was not accepted in time."
            : saga.CloseBy is not null && request.Kind != RequestKind.Close ? "The channel is being closed."
            : request.Expiry > now.ToUnixTimeSeconds() + (2 * ChannelRules.MaxAnswerSeconds)
                ? "It would wait too long for an answer."
            : request.Terms is { } terms ? Objection(terms)
            : null;
        if (objection is not null)
            return saga with { Consent = new Consent(request.Id, Given: false), Reason = objection };

        // Taking one's own money out, or putting it into a channel that is open, costs the other side nothing.
        var account = saga.Backing.Seats[1 - by].Account;
        var accepts =
            (request.Kind != RequestKind.Open && request.Other.IsZero)
            || (
                portfolio.PolicyOf(account) is { Accepts: true } policy
                && request.Terms?.ChallengeSeconds is not > ChannelRules.MaxAnswerSeconds
                && (request.Other.IsZero || portfolio.CommittedBy(account) + request.Other <= policy.MaxCollateral)
            );
        return accepts && saga.Backing.Hosts(1 - by)
            ? saga with
            {
                Consent = new Consent(request.Id, Given: true),
                Reason = null,
            }
            : null;
    }

    private static Decision Conflict(string detail) =>
        Decision.Refuse(ProblemCode.ChannelConflict, detail) with
        {
            Provisional = true,
        };

    private static Decision Store(ChannelSaga saga, DateTimeOffset now) =>
        Decision.Record(new ChannelChanged(saga, now)).AndReply(new ChannelAnswer(saga));

    private ChannelTerms? TermsOf(RequestChannel ask) =>
        portfolio.Tokens.Find(token => token.Chain == (ask.Chain ?? token.Chain)) is { } token
            ? new(
                token.Chain,
                token.Address,
                token.Scale,
                ask.ChallengeSeconds ?? rules.DefaultChallengeSeconds,
                ask.Reserve,
                token.Dust
            )
            : null;

    /// <summary>A higher dust than ours would leave locks without an escrow that we would want one for.</summary>
    private string? Objection(ChannelTerms terms) =>
        !portfolio.Tokens.Exists(token => token == new Token(terms.Chain, terms.Token, terms.Scale, terms.Dust))
            ? $"The two hubs do not have the same token and dust for {asset}."
        : terms.ChallengeSeconds < rules.MinChallengeSeconds
        || terms.ChallengeSeconds > ChannelTerms.MaxChallengeSeconds
            ? $"The challenge period is from {rules.MinChallengeSeconds} to {ChannelTerms.MaxChallengeSeconds} seconds on this hub."
        : null;
}
