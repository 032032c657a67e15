namespace Tallyway.Channels.Apps;

/// <summary>
/// How this hub's accounts create, accept, leave and close apps. Each method gives the app as it then is.
/// </summary>
internal sealed class AppRequests(AppBook book, IReadOnlyList<Token> tokens, ChannelRules rules)
{
    /// <summary>How many challenges the hub pays for in one app, within one challenge period.</summary>
    private const int MaxForces = 3;

    public Result<AppChannel> Create(CreateApp create, DateTimeOffset now)
    {
        var matching = tokens.Where(known => create.Chain is null || known.Chain == create.Chain).ToList();
        if (matching is not [var token])
        {
            return new Problem(
                ProblemCode.NoChain,
                $"{create.Asset.Code} needs one token to hold the funds. Add one, or name its 'chain'."
            );
        }
        if (ChannelRules.CheckAnswerTime(create.Seconds) is { } badAnswerTime)
            return badAnswerTime;
        if (CheckAppLimits(create.Player) is { } tooMany)
            return tooMany;

        var terms = TermsOf(create, token, now);
        if (CheckTerms(terms) is { } badTerms)
            return badTerms;

        // The expiry is part of the id. Two apps with one id would share their deposits and their signed states.
        while (book.Has(terms.Id()))
            terms = terms with { Expiry = terms.Expiry + 1 };

        var app = AppStates.Proposed(terms);
        if (app.SeatOf(create.Player) is not { } seat)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "The account that creates an app is one of its participants."
            );
        }
        return Accept(app, seat, create.Player.Key);
    }

    public Result<AppChannel> Act(ActInApp act, DateTimeOffset now)
    {
        if (book.Find(act.Id, act.Player).IsRefused(out var found, out var problem))
            return problem;

        var (app, seat) = found;
        var endsApp = act.Verb is AppVerb.Close or AppVerb.Force;
        if (app.Stage == AppStage.Closed)
            return endsApp ? app : Conflict("The app is closed.");
        if (act.Verb == AppVerb.Accept)
            return app.Hosts(seat) ? app : Accept(app, seat, act.Player.Key);
        if (endsApp && app.Stage == AppStage.Proposed)
            return app with { Stage = AppStage.Closed, Reason = $"'{act.Player.Party.Name}' declined." };
        if (!app.Hosts(seat))
            return Conflict("The account has not accepted the app.");

        return act.Verb switch
        {
            AppVerb.Leave => app with { Away = [.. app.Away.Union([seat]).Order()] },
            AppVerb.Resume => app with { Away = [.. app.Away.Except([seat])] },
            _ => CloseOrForce(app, act, now),
        };
    }

    private static Problem Conflict(string detail) => new(ProblemCode.ChannelConflict, detail);

    /// <summary>
    /// A player could force and move in turns, each time at the hub's cost. Waiting loses it nothing, since a challenge
    /// by someone else is answered all the same.
    /// </summary>
    private static Result<AppChannel> Force(AppChannel app, DateTimeOffset now)
    {
        var period = app.Terms.Channel.ChallengePeriod;
        var lately = (app.ForcedAt ?? []).Where(time => now - time < period).ToList();
        if (lately.Count < MaxForces)
            return app with { IsForced = true, ForcedAt = [.. lately, now] };

        return new Problem(
            ProblemCode.LimitReached,
            $"The hub makes at most {MaxForces} challenges for an app in one challenge period. "
                + $"Ask again after {lately[0] + period:u}."
        );
    }

    private static Problem? CheckTerms(AppTerms terms)
    {
        if (terms.IsWellFormed())
            return null;
        return new Problem(
            ProblemCode.InvalidRequest,
            $"An app has a contract's address, 2 to {AppTerms.MaxSeats} different participants, some deposit, "
                + $"a challenge period of up to 30 days, and up to {AppTerms.MaxDataBytes} bytes of data in hex."
        );
    }

    private Problem? CheckAppLimits(Player player)
    {
        var ofAccount = book.All.Count(app => app.Keys.Contains(player.Key));
        if (book.Count < Limits.AppChannelsPerAsset && ofAccount < Limits.AppChannelsPerAccount)
            return null;
        return new Problem(
            ProblemCode.LimitReached,
            $"An account has at most {Limits.AppChannelsPerAccount} apps in an asset, "
                + $"and an asset {Limits.AppChannelsPerAsset}."
        );
    }

    private AppTerms TermsOf(CreateApp create, Token token, DateTimeOffset now)
    {
        var challengeSeconds = create.ChallengeSeconds ?? rules.DefaultChallengeSecondsOn(token.Chain);
        var channel = new ChannelTerms(
            token.Chain,
            token.Address,
            token.Scale,
            challengeSeconds,
            Reserve: Amount.Zero,
            Dust: Amount.Zero
        );
        var expiry = UnixTime.Of(now) + TimeSpan.FromSeconds(create.Seconds);
        return new AppTerms(create.Asset, channel, create.Contract, create.Seats, create.Data, expiry.Seconds);
    }

    /// <summary>Takes the seat and signs the setup states.</summary>
    private Result<AppChannel> Accept(AppChannel app, int seat, AccountKey key)
    {
        // A shorter period could end before this hub has answered a challenge with an old state.
        var shortest = rules.MinChallengeSecondsOn(app.Terms.Channel.Chain);
        if (app.Terms.Channel.ChallengeSeconds < shortest)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"This hub needs a challenge period of at least {shortest} seconds."
            );
        }

        var seated = app with { Keys = [.. app.Keys.Select((other, place) => place == seat ? key : other)] };
        var signedSetup = app.Terms.Setup().ConvertAll(state => app.Sign(state, rules.Keys.SecretOf(key)));
        return seated.MergeSignatures(signedSetup, drafts: []);
    }

    private Result<AppChannel> CloseOrForce(AppChannel app, ActInApp act, DateTimeOffset now)
    {
        if (app.Stage == AppStage.Funding)
            return Conflict("The app is being funded. If that is not done by its expiry, the deposits come back.");
        if (app.HasAgreedFinalState())
            return app;
        if (act.Verb == AppVerb.Force)
            return app.IsForced ? app : Force(app, now);

        // Otherwise a move that arrives just before the close would change what the account signs away.
        var turn = app.Newest.State.Turn;
        if (act.Turn != turn)
        {
            return Conflict(
                $"A close by agreement names the 'turn' of the state that it agrees to. The newest is {turn}."
            );
        }

        return app.SignDraft(app.NextAsFinal(), rules.Keys.SecretOf(act.Player.Key));
    }
}
