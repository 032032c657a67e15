namespace Tallyway.Channels.Sagas;

/// <summary>Brings a saga up to date with what the ledger reports of its line.</summary>
internal static class LedgerUpdates
{
    /// <param name="known">Null for a line that has no saga yet.</param>
    public static ChannelSaga Apply(ChannelSaga? known, BackingChanged change, TimeSpan patience)
    {
        var saga = known
            ?? new ChannelSaga(change.Backing with { Funding = Funding.None }, change.At, UnsignedRequests: []);
        var before = saga.Backing.Funding;
        var after = change.Backing.Funding;

        var isNewRequest = after.Underway is { } underway && underway.Generation != before.Underway?.Generation;
        var isSameRequest = after.Underway is not null && !isNewRequest;

        // A peer can make two requests with one id, and have them end alike.
        var hasEnded = after.Last != before.Last || (before.Underway is not null && !isSameRequest);
        var ended = hasEnded ? after.Last : null;

        // An opening that failed halfway leaves the first deposit in the channel. Closing gives it back.
        var closeBy = saga.CloseBy;
        if (ended is { Kind: RequestKind.Open, How: RequestEnd.Failed })
            closeBy ??= change.At + patience;

        if (!isSameRequest && AwaitingAnswer(saga) is { } unanswered)
            saga = saga.WithUnanswered(unanswered);

        // A request in a backup may have been carried out since.
        var requests = change.Backing.IsFrozen ? [] : saga.UnsignedRequests;
        return saga with
        {
            Backing = change.Backing,
            Since = change.At,
            UnsignedRequests = [.. requests.Where(unsigned => !IsSigned(unsigned.Request))],
            Consent = isSameRequest ? saga.Consent : null,
            CloseBy = after.Channel is null ? null : closeBy,
            Last = AsAccountsKnowIt(ended, saga) ?? saga.Last,
            Predecessor = PredecessorOf(after.Channel, saga),

            Reason = isNewRequest || ended?.How == RequestEnd.Done ? null : saga.Reason,
        };

        bool IsSigned(ChannelRequest request) => request.Id == after.Underway?.Request.Id || request.Id == ended?.Id;
    }

    private static Statement? PredecessorOf(OpenChannel? channel, ChannelSaga before)
    {
        var funding = before.Backing.Funding;
        if (channel?.Generation == funding.Channel?.Generation)
            return before.Predecessor;

        var isSuccessor = funding.HasSuccessor && channel?.Generation == funding.Underway?.Generation;
        return isSuccessor && funding.IsFinal ? before.Backing.Proof : null;
    }

    private static EndedRequest? AsAccountsKnowIt(EndedRequest? ended, ChannelSaga before) =>
        before.Backing.Funding.Underway is { } underway && underway.Request.Id == ended?.Id
            ? ended with
            {
                Id = before.IdOf(underway),
            }
            : ended;

    /// <summary>The request that is there for one of our accounts to see, unless it has been answered.</summary>
    private static ChannelRequest? AwaitingAnswer(ChannelSaga saga) =>
        saga is { Consent: null, Backing.Funding.Underway: { Stage: RequestStage.Asked } asked }
        && saga.Backing.Hosts(asked.Asker.Other)
            ? asked.Request
            : null;
}
