namespace Tallyway.Gateway.Channels;

internal static class ChannelViews
{
    /// <summary>One for each of its accounts on this hub.</summary>
    public static IEnumerable<Api.Channel> Views(ChannelSaga saga) =>
        saga
            .Backing.Seats.Where(seat => seat.Key is not null)
            .Select(seat => View(new ChannelAnswer(saga), seat.Account));

    public static Api.Channel View(ChannelAnswer answer, string account)
    {
        var saga = answer.Saga;
        var backing = answer.Saga.Backing;
        var side = backing.SideOf(account);
        var channel = backing.Standing == ChannelStanding.Closed ? null : backing.Funding.Channel;
        var ownRequest = saga
            .UnsignedRequests.Where(unsigned => unsigned.Side == side)
            .Select(unsigned => new Underway(unsigned.Request, side, 0, RequestStage.Asked))
            .FirstOrDefault();
        var underway = backing.Standing == ChannelStanding.Live ? ownRequest ?? backing.Funding.Underway : null;
        var terms = channel?.Terms ?? underway?.Request.Terms;
        return new Api.Channel(
            account,
            backing.Seats[side.Other].Account,
            backing.Header.Asset.Code,
            StageOf(saga, underway),
            channel?.IdIn(backing.Header),
            terms?.Chain,
            terms?.Token,
            terms?.ChallengeSeconds,
            terms?.Reserve ?? Amount.Zero,
            channel?.Of(side) ?? Amount.Zero,
            channel?.Of(side.Other) ?? Amount.Zero,
            underway is null ? null : View(underway, saga),
            saga.Last is { } last ? new(last.Id, last.Kind, last.How, saga.Reason) : null,
            answer.WaitsFor,
            answer.Until
        );
    }

    private static Api.OpenRequest View(Underway underway, ChannelSaga saga)
    {
        var request = underway.Request;
        var isAccepted = underway.Stage != RequestStage.Asked;
        return new(
            saga.IdOf(underway),
            request.Kind,
            saga.Backing.Seats[underway.Asker].Account,
            isAccepted,
            request.Own,
            request.Other,
            request.Transfer,
            request.ExpiresAt.ToDateTime()
        );
    }

    private static Api.ChannelStage StageOf(ChannelSaga saga, Underway? underway) =>
        (saga.Backing.Standing, underway?.Request.Kind) switch
        {
            (ChannelStanding.Halted, _) => Api.ChannelStage.Disputed,
            (ChannelStanding.Closed, _) => Api.ChannelStage.Closed,
            (_, RequestKind.Close) => Api.ChannelStage.Closing,
            _ when saga.CloseBy is not null => Api.ChannelStage.Closing,
            (_, RequestKind.Open) => underway!.Stage == RequestStage.Asked
                ? Api.ChannelStage.Proposed
                : Api.ChannelStage.Funding,
            (_, RequestKind.Deposit) => Api.ChannelStage.Depositing,
            (_, RequestKind.Withdraw) => Api.ChannelStage.Withdrawing,
            _ => saga.Backing.Funding.Channel is null ? Api.ChannelStage.Closed : Api.ChannelStage.Open,
        };
}
