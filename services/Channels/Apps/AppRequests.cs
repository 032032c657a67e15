namespace Tallyway.Channels.Apps;

/// <summary>What this hub's accounts do in app channels. Each returns the channel as it then is.</summary>
internal sealed class AppRequests(AppBook book, IReadOnlyList<Token> tokens, ChannelRules rules)
{
    public Result<AppChannel> Create(CreateApp create, DateTimeOffset now)
    {
        if (tokens.Where(token => token.Chain == (create.Chain ?? token.Chain)).ToList() is not [var token])
        {
            return new Problem(
                ProblemCode.NoChain,
                $"{create.Asset.Code} needs one token to hold the funds. Add one, or name its 'chain'."
            );
        }
        if (create.Seconds is < 1 or > ChannelRules.MaxAnswerSeconds)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"'expiresIn' is from 1 to {ChannelRules.MaxAnswerSeconds} seconds."
            );
        }
        if (
            book.ById.Count >= Limits.AppChannelsPerAsset
            || book.ById.Values.Count(known => known.App.Keys.Contains(create.Player.Key))
                >= Limits.AppChannelsPerAccount
        )
        {
            return new Problem(
                ProblemCode.LimitReached,
                $"An account has at most {Limits.AppChannelsPerAccount} apps in an asset, and an asset {Limits.AppChannelsPerAsset}."
            );
        }

        var channel = new ChannelTerms(
            token.Chain,
            token.Address,
            token.Scale,
            create.ChallengeSeconds ?? rules.DefaultChallengeSeconds,
            Amount.Zero,
            Amount.Zero
        );
        var terms = new AppTerms(
            create.Asset,
            channel,
            create.Contract,
            create.Seats,
            create.Data,
            now.ToUnixTimeSeconds() + create.Seconds
        );
        if (!terms.IsWellFormed())
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"An app has a contract's address, 2 to {AppTerms.MaxSeats} different participants, some deposit, a challenge period of up to 30 days, and up to {AppTerms.MaxDataBytes} bytes of data in hex."
            );
        }

        while (book.ById.ContainsKey(terms.Id()))
            terms = terms with { Expiry = terms.Expiry + 1 };
        return SeatOf(terms, create.Player) is >= 0 and var seat
            ? Accept(AppStates.Proposed(terms), seat, create.Player.Key)
            : new Problem(ProblemCode.InvalidRequest, "The account that creates an app is one of its participants.");
    }

    public Result<AppChannel> Act(ActInApp act) =>
        Find(act.Id, act.Player).IsRefused(out var found, out var problem)
            ? problem
            : (act.Verb, found) switch
            {
                (AppVerb.Close or AppVerb.Force, { App.Stage: AppStage.Closed }) => found.App,
                (_, { App.Stage: AppStage.Closed }) => Conflict("The app is closed."),
                (AppVerb.Accept, var (app, seat)) => app.Keys[seat] is null ? Accept(app, seat, act.Player.Key) : app,
                (AppVerb.Close or AppVerb.Force, { App: { Stage: AppStage.Proposed } app }) => app with
                {
                    Stage = AppStage.Closed,
                    Reason = $"'{act.Player.Party.Name}' declined.",
                },
                (_, var (app, seat)) when app.Keys[seat] is null => Conflict("The account has not accepted the app."),
                (AppVerb.Leave, var (app, seat)) => app with { Away = [.. app.Away.Union([seat]).Order()] },
                (AppVerb.Resume, var (app, seat)) => app with { Away = [.. app.Away.Except([seat])] },
                (_, { App.Stage: AppStage.Funding }) => Conflict(
                    "The app is being funded. If that is not done by its expiry, the deposits come back."
                ),
                _ when found.App.IsOver() => found.App,
                (AppVerb.Force, var (app, _)) => app with { IsForced = true },

                // Otherwise a move that arrives just before would change what the account signs away.
                (_, { App.Newest.State.Turn: var turn }) when turn != act.Turn => Conflict(
                    $"A close by agreement names the 'turn' of the state that it agrees to. The newest is {turn}."
                ),
                (_, var (app, _)) => Draft(
                    app,
                    app.Newest.State with
                    {
                        Turn = app.Newest.State.Turn + 1,
                        IsFinal = true,
                        Signatures = [],
                    },
                    act.Player
                ),
            };

    public Result<Evaluate> Prepare(DraftMove draft, Address self)
    {
        if (FindOpen(draft.Id, draft.Player).IsRefused(out var found, out var problem))
            return problem;
        var ((app, seat), terms) = (found, found.App.Terms);
        if (!AppTerms.IsData(draft.Data))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"'data' is 0x and up to {AppTerms.MaxDataBytes} bytes in hex."
            );
        }
        var pot = terms.Pot();
        if (
            draft.Allocations is { } amounts
            && (amounts.Count != terms.Seats.Count || Balance.Sum(amounts.Select(amount => (Balance)amount)) != pot)
        )
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"'allocations' has an amount for each of the {terms.Seats.Count} participants, and they add up to {pot} base units."
            );
        }

        var last = app.Newest.State;
        var next = new Candidate(
            last.Turn + 1,
            draft.Data,
            draft.Allocations is null ? last.Outcome : terms.OutcomeOf(draft.Allocations),
            IsFinal: false,
            []
        );
        return new Evaluate(
            self,
            terms,
            app.WaysToShow(next, draft.ByAgreement ? [.. Enumerable.Range(0, terms.Seats.Count)] : [seat]),
            IsOwnMove: true
        );
    }

    public Result<AppChannel> Move(MoveInApp move)
    {
        if (move.Refusal is { } problem || FindOpen(move.Id, move.Player).IsRefused(out var found, out problem))
            return problem;
        var (app, (proof, state)) = (found.App, move.Move!);
        if (
            state.Turn != app.Newest.State.Turn + 1
            || (proof is [.., var before] && !app.IsSame(before, app.Newest.State))
        )
        {
            return Conflict("Another move came first. Read the state again.");
        }
        return move.ByAgreement
            ? Draft(app, state, move.Player)
            : app.After(new Support(proof, app.Signed(state, rules.Keys.SecretOf(move.Player.Key))));
    }

    private static Problem Conflict(string detail) => new(ProblemCode.ChannelConflict, detail);

    private static int SeatOf(AppTerms terms, Player player) =>
        terms.Seats.ToList().FindIndex(seat => seat.Party == player.Party);

    private Result<Seated> Find(string id, Player player) =>
        book.Find(id) is { } app && SeatOf(app.Terms, player) is >= 0 and var seat
            ? new Seated(app, seat)
            : new Problem(ProblemCode.NotFound, $"This account is in no app {Rules.Quote(id)} in this asset.");

    /// <summary>If someone moves before all have deposited, the next player must still be able to answer.</summary>
    private Result<Seated> FindOpen(string id, Player player) =>
        Find(id, player).IsRefused(out var found, out var problem) ? problem
        : found.App.Away.Contains(found.Seat) ? Conflict("The account has left the app. Resume it first.")
        : found.App.Stage is AppStage.Proposed or AppStage.Closed
        || found.App.IsOver()
        || (
            found.App.Stage == AppStage.Funding && found.App.IsSame(found.App.Newest.State, found.App.Terms.Setup()[^1])
        )
            ? Conflict("The app is not open.")
        : found;

    private Result<AppChannel> Accept(AppChannel app, int seat, AccountKey key) =>
        app.Terms.Channel.ChallengeSeconds < rules.MinChallengeSeconds
            ? new Problem(
                ProblemCode.InvalidRequest,
                $"This hub needs a challenge period of at least {rules.MinChallengeSeconds} seconds."
            )
            : (app with { Keys = [.. app.Keys.Select((other, place) => place == seat ? key : other)] }).WithSignatures(
                [.. app.Terms.Setup().Select(state => app.Signed(state, rules.Keys.SecretOf(key)))],
                []
            );

    private Result<AppChannel> Draft(AppChannel app, Candidate state, Player player) =>
        app.Drafts.Count >= AppStates.MaxDrafts && !app.Drafts.Any(draft => app.IsSame(draft, state))
            ? new Problem(ProblemCode.LimitReached, $"A turn has at most {AppStates.MaxDrafts} drafts.")
            : app.WithSignatures([], [app.Signed(state, rules.Keys.SecretOf(player.Key))]);

    private sealed record Seated(AppChannel App, int Seat);
}
