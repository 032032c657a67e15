namespace Tallyway.Channels.Sagas;

/// <summary>Ends or answers the requests that need no person. Each method gives the changed saga, or null.</summary>
internal sealed class AutomaticAnswers(ChannelBook book, ChannelTermsPolicy termsPolicy)
{
    /// <summary>
    /// Drops a request of ours that can no longer be made. If it has been signed meanwhile, it is rejected as expired
    /// when the ledger reports it.
    /// </summary>
    public static ChannelSaga? DropLapsedRequest(ChannelSaga saga, DateTimeOffset now)
    {
        foreach (var unsigned in saga.UnsignedRequests)
        {
            if (WhyLapsed(unsigned.Request, saga.Backing, UnixTime.Of(now)) is not { } reason)
                continue;

            return saga with
            {
                UnsignedRequests = [.. saga.UnsignedRequests.Where(other => other != unsigned)],
                Last = new EndedRequest(unsigned.Request.Id, unsigned.Request.Kind, RequestEnd.Failed),
                Reason = reason,
            };
        }

        return null;
    }

    public ChannelSaga? AnswerByPolicy(ChannelSaga saga, DateTimeOffset now)
    {
        if (saga.Backing.Funding.Underway is not { Stage: RequestStage.Asked, Request: var request } asked)
            return null;
        if (saga.Consent?.Request == request.Id)
            return null;

        if (WhyRejected(request, saga, UnixTime.Of(now)) is { } reason)
        {
            // Unlike a request that is refused on sight, one that expires has been waiting for a person.
            var before =
                request.ExpiresAt < UnixTime.Of(now) && saga.Backing.Hosts(asked.Asker.Other)
                    ? saga.WithUnanswered(request)
                    : saga;
            return before with { Consent = new Consent(request.Id, Given: false), Reason = reason };
        }

        var askedSide = asked.Asker.Other;
        if (saga.Backing.Hosts(askedSide) && IsAcceptedBy(saga.Backing.Seats[askedSide].Account, request))
            return saga with { Consent = new Consent(request.Id, Given: true), Reason = null };

        return null;
    }

    private static string? WhyLapsed(ChannelRequest request, Backing backing, UnixTime now)
    {
        if (request.ExpiresAt < now)
            return "It did not reach the peer in time.";
        if (backing.Standing != ChannelStanding.Live || !request.Fits(backing.Funding.Channel))
            return "The channel changed before the request could be made.";
        return null;
    }

    /// <summary>The reason is stored in the saga, for the account to read.</summary>
    private string? WhyRejected(ChannelRequest request, ChannelSaga saga, UnixTime now)
    {
        if (request.ExpiresAt < now)
            return "It was not accepted in time.";
        if (saga.CloseBy is not null && request.Kind != RequestKind.Close)
            return "The channel is being closed.";

        // A line has one request at a time, so one that never expires would block all others.
        if (request.ExpiresAt > now + ChannelRules.MaxPeerAnswerTime)
            return "It would wait too long for an answer.";

        return request.Terms is { } terms ? termsPolicy.Check(terms)?.Detail : null;
    }

    /// <summary>False leaves the answer to a person.</summary>
    private bool IsAcceptedBy(string account, ChannelRequest request)
    {
        // It costs us nothing if the asker takes its own money out, or adds to a channel that is open.
        var needsOurDeposit = !request.Other.IsZero;
        if (request.Kind != RequestKind.Open && !needsOurDeposit)
            return true;

        var policy = book.PolicyOf(account);
        if (!policy.Accepts)
            return false;

        // A dispute locks the account's money up for the challenge period, so a long one needs its own word.
        if (request.Terms?.ChallengeSeconds > ChannelRules.MaxAnswerSeconds)
            return false;

        // The limit is over all lines, so that many small requests cannot empty the account's wallet.
        return !needsOurDeposit || book.CommittedBy(account) + request.Other <= policy.MaxCollateral;
    }
}
