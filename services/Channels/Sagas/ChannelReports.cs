using Tallyway.Channels.Apps;

namespace Tallyway.Channels.Sagas;

/// <summary>Answers questions about one asset's channels and apps. It changes nothing.</summary>
internal sealed class ChannelReports(ChannelBook book, ChannelSteps steps, AppSagas apps, ChannelRules rules)
{
    public ChannelList List(ListChannels list, DateTimeOffset now) =>
        new([.. Select(list).Take(list.Limit).Select(saga => Describe(saga, now))]);

    public DisputeList Disputes(DateTimeOffset now) => new([.. ChannelDisputes(now), .. AppDisputes()]);

    /// <summary>
    /// What the adjudicator should hold, for the audit. A channel that is being resized or closed is left out.
    /// </summary>
    public DepositList Deposits() =>
        new([.. ChannelDeposits(), .. apps.Book.Open.Select(DepositOf)]) { Ended = [.. apps.Book.All.Select(AsEnded)] };

    public int CountStuck(DateTimeOffset now) => book.Busy.Select(book.Get).Count(saga => IsStuck(saga, now));

    private static EndedChannel AsEnded(AppChannel app) =>
        new(app.Id, app.Terms.Channel, app.HostedAddresses(), IsBooked: app.Stage == AppStage.Closed);

    private static Deposited DepositOf(AppChannel app)
    {
        var total = Balance.Sum(app.Newest.State.Outcome.Shares.Select(share => (Balance)share.Amount));
        return new Deposited(app.Terms.Channel.Chain, app.Terms.Channel.Token, app.Id, Amount.Clamp(total));
    }

    private IEnumerable<ChannelSaga> Select(ListChannels list)
    {
        if (list.Peer is null)
            return book.ChannelsOf(list.Account, list.After);
        return book.Find(LineId.Of(list.Account, list.Peer)) is { } saga ? [saga] : [];
    }

    private ChannelAnswer Describe(ChannelSaga saga, DateTimeOffset now)
    {
        var step = steps.NextOf(saga, now);
        return new ChannelAnswer(saga, step?.WaitsFor, step?.Until);
    }

    private IEnumerable<Dispute> ChannelDisputes(DateTimeOffset now)
    {
        foreach (var saga in book.Busy.Select(book.Get).Where(saga => saga.Backing.Standing == ChannelStanding.Halted))
        {
            var step = steps.NextOf(saga, now);
            var channel = saga.Backing.Funding.IdsIn(saga.Backing.Header)[0];
            yield return new Dispute(
                channel,
                [.. saga.Backing.Seats.Select(seat => seat.Account)],
                step?.WaitsFor,
                step?.Until
            );
        }
    }

    /// <summary>An open app has a deadline only while it is challenged.</summary>
    private IEnumerable<Dispute> AppDisputes()
    {
        foreach (var app in apps.Book.Open)
        {
            var described = apps.Describe(app);
            if (described.Until is { } until)
            {
                yield return new Dispute(
                    app.Id,
                    [.. app.Terms.Seats.Select(seat => seat.Party.Name)],
                    described.WaitsFor,
                    until.ToDateTime()
                );
            }
        }
    }

    private IEnumerable<Deposited> ChannelDeposits()
    {
        foreach (var backing in book.Backings)
        {
            if (backing is not { Standing: ChannelStanding.Live, Funding: { Underway: null, Channel: { } channel } })
                continue;

            var terms = channel.Terms;
            yield return new Deposited(
                terms.Chain,
                terms.Token,
                channel.IdIn(backing.Header),
                terms.InToken(channel.Total())
            );
        }
    }

    /// <summary>It has waited longer than giving up on the counterparty and two challenge periods would take.</summary>
    private bool IsStuck(ChannelSaga saga, DateTimeOffset now)
    {
        var period = saga.Backing.Funding.Channel?.Terms.ChallengePeriod ?? ChannelRules.MaxAnswerTime;
        return now - saga.Since > (2 * rules.Patience) + (2 * period);
    }
}
