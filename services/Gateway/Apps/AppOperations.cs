using Tallyway.Gateway.Channels;
using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Apps;

internal sealed record AppName(string Account, string Asset, string Id);

internal sealed class AppOperations(Calls calls, Resolver resolver, LineOperations lines, GatewaySettings settings)
{
    public async Task<Outcome> CreateAsync(Caller caller, string account, Api.NewApp app)
    {
        if ((await ScopeAsync(caller, account, app.Asset)).IsRefused(out var scope, out var problem))
            return problem;
        if (app.Participants.Count > AppTerms.MaxSeats || app.Participants.Any(participant => participant is null))
            return new Problem(ProblemCode.InvalidRequest, $"An app has 2 to {AppTerms.MaxSeats} participants.");

        var seats = new List<AppSeat>();
        foreach (var participant in app.Participants)
        {
            var lookup = await resolver.ScopeAsync(caller, account, participant.Account, app.Asset);
            if (lookup.IsRefused(out var other, out problem))
                return problem;
            if ((await PartyOfAsync(other)).IsRefused(out var party, out problem))
                return problem;
            seats.Add(new AppSeat(party, participant.Deposit));
        }

        var contract = app.Contract.ToLowerInvariant();
        var data = app.Data.ToLowerInvariant();
        var key = KeyOf(
            caller,
            scope,
            "app.create",
            contract,
            string.Join(' ', seats),
            data,
            app.Chain,
            app.ChallengeSeconds,
            app.ExpiresIn
        );
        return await SendAsync(
            scope,
            new CreateApp(
                key,
                PlayerOf(scope),
                scope.Asset.ToTerms(),
                contract,
                seats,
                data,
                app.Chain,
                app.ChallengeSeconds,
                app.ExpiresIn
            )
        );
    }

    public async Task<Outcome> ActAsync(Caller caller, AppName app, AppVerb verb, long? turn = null) =>
        (await ScopeAsync(caller, app.Account, app.Asset)).IsRefused(out var scope, out var problem)
            ? problem
            : await SendAsync(
                scope,
                new ActInApp(
                    KeyOf(caller, scope, "app.act", app.Id, verb, turn),
                    PlayerOf(scope),
                    app.Id.ToLowerInvariant(),
                    verb,
                    turn
                )
            );

    /// <summary>Channels drafts the state, the contract judges it, and only then is it signed.</summary>
    public async Task<Outcome> CallAsync(Caller caller, AppName app, Api.AppCall call)
    {
        if ((await ScopeAsync(caller, app.Account, app.Asset)).IsRefused(out var scope, out var problem))
            return problem;

        var channels = scope.Asset.At(Service.Channels);
        var id = app.Id.ToLowerInvariant();
        var drafted = await calls.AskAsync(
            channels,
            new DraftMove(PlayerOf(scope), id, call.Data.ToLowerInvariant(), call.Allocations, call.ByAgreement)
        );
        var verdict = drafted.IsRefused(out var question, out problem)
            ? null
            : await calls.AskAsync(Address.OfChain(question.Terms.Channel.Chain), question).Surely();
        var refusal = problem ?? verdict!.Refusal;
        if (call.DryRun)
            return refusal ?? Outcome.Ok(View(verdict!.Terms, verdict.Supported!.State));

        var key = KeyOf(
            caller,
            scope,
            "app.call",
            id,
            call.Data,
            string.Join(' ', call.Allocations ?? []),
            call.ByAgreement
        );
        return Outcome.Of(
            await calls.CallAsync(
                channels,
                new MoveInApp(key, PlayerOf(scope), id, verdict?.Supported, call.ByAgreement, refusal)
            ),
            moved => View(moved.Terms, moved.State)
        );
    }

    public Task<Outcome> GetAsync(Caller caller, AppName app) => ReadAsync(caller, app, View);

    public Task<Outcome> ListStatesAsync(Caller caller, AppName app) =>
        ReadAsync(caller, app, found => new Api.Page<Api.AppState>(
            [.. found.Past.Select(state => View(found.App.Terms, state))],
            null
        ));

    public Task<Outcome> GetProofAsync(Caller caller, AppName app) => ReadAsync(caller, app, found =>
        {
            var channel = found.App.Terms.ToFixedPart();
            var (proof, state) = found.App.Newest;
            return new Api.AppProof(
                found.App.Terms.Channel.Chain,
                Contracts.Adjudicator.Address,
                channel.Participants,
                $"{channel.ChannelNonce}",
                channel.AppDefinition,
                channel.ChallengeDuration,
                proof,
                state
            );
        });

    public Task<Outcome> ListAsync(Caller caller, string account, string? asset, Paging paging) =>
        lines.ListByAssetAsync(
            caller,
            account,
            asset,
            paging,
            async (own, next, after, limit) =>
                settings.Chains.Count == 0
                    ? []
                    : (
                        await calls.AskAsync(next.At(Service.Channels), new ListApps(own, null, after, limit)).Surely()
                    ).Items.Select(View),
            app => (app.Asset, app.Id)
        );

    private static CommandKey KeyOf(Caller caller, Scope scope, params object?[] content) =>
        caller.KeyFor(scope.Account, ChannelOperations.KeyScope(scope.Asset), content);

    private static Api.AppState View(AppTerms terms, Candidate state) =>
        new(
            state.Turn,
            state.AppData,
            terms.AllocationsIn(state.Outcome),
            state.IsFinal,
            [.. terms.SignersOf(state).Keys.Select(seat => terms.Seats[seat].Party.Name)]
        );

    private static Api.App View(AppAnswer answer)
    {
        var app = answer.App;
        var terms = answer.App.Terms;
        return new(
            app.Id,
            Enum.Parse<Api.AppStage>(app.Stage.ToString()),
            terms.Asset.Code,
            terms.Channel.Chain,
            terms.Contract,
            terms.Channel.ChallengeSeconds,
            [
                .. terms.Seats.Select(
                    (seat, place) =>
                        new Api.AppParticipant(
                            seat.Party.Name,
                            seat.Party.Address,
                            seat.Deposit,
                            app.Away.Contains(place)
                        )
                ),
            ],
            View(terms, app.Recent[^1]),
            [.. app.Drafts.Select(draft => View(terms, draft))],
            answer.WaitsFor,
            answer.Until?.ToDateTime(),
            app.Reason
        );
    }

    private Player PlayerOf(Scope scope) => new(scope.Account.ToParty(settings.HubName), scope.Account.ToKey());

    private async Task<Result<Party>> PartyOfAsync(Scope scope) =>
        Names.IsRemote(scope.Peer.Name)
            ? (await calls.AskAsync(Address.Transport, new LookUpRemote(scope.Peer.Name, scope.Asset.ToTerms()))).Map(
                found => new Party(scope.Peer.Name, found.Address)
            )
            : scope.Peer.ToParty(settings.HubName);

    private async Task<Result<Scope>> ScopeAsync(Caller caller, string account, string asset)
    {
        var scope = await resolver.ScopeAsync(caller, account, asset: asset);
        return (scope.Problem ?? settings.NoChain) is { } problem ? problem : scope;
    }

    private async Task<Outcome> SendAsync(Scope scope, Command<AppAnswer> command) =>
        Outcome.Of(
            await calls.CallAsync(scope.Asset.At(Service.Channels), command),
            View,
            StatusCodes.Status202Accepted
        );

    private async Task<Outcome> ReadAsync(Caller caller, AppName app, Func<AppAnswer, object> view)
    {
        if ((await ScopeAsync(caller, app.Account, app.Asset)).IsRefused(out var scope, out var problem))
            return problem;
        return
            await calls
                .AskAsync(scope.Asset.At(Service.Channels), new ListApps(scope.Account.Name, app.Id.ToLowerInvariant()))
                .Surely()
                is { Items: [var found] }
            ? Outcome.Ok(view(found))
            : new Problem(ProblemCode.NotFound, $"This account is in no app {Rules.Quote(app.Id)} in this asset.");
    }
}
