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

        var ended = after.Last != before.Last ? after.Last : null;
        var isNewRequest = after.Underway is { } underway && underway.Generation != before.Underway?.Generation;
        var isSameRequest = after.Underway is not null && !isNewRequest;

        // An opening that failed halfway leaves the first deposit in the channel. Closing gives it back.
        var closeBy = saga.CloseBy;
        if (ended is { Kind: RequestKind.Open, How: RequestEnd.Failed })
            closeBy ??= change.At + patience;

        return saga with
        {
            Backing = change.Backing,
            Since = change.At,
            UnsignedRequests = [.. saga.UnsignedRequests.Where(unsigned => !IsSigned(unsigned.Request))],
            Consent = isSameRequest ? saga.Consent : null,
            CloseBy = after.Channel is null ? null : closeBy,
            Last = ended ?? saga.Last,
            Reason = isNewRequest || ended?.How == RequestEnd.Done ? null : saga.Reason,
        };

        bool IsSigned(ChannelRequest request) => request.Id == after.Underway?.Request.Id || request.Id == ended?.Id;
    }
}
