namespace Tallyway.Channels.Apps;

/// <summary>
/// How an account moves in an app. The move is prepared here, the app's contract judges it, and only then is it signed.
/// </summary>
internal sealed class AppMoves(AppBook book, Address self, HubKeys keys)
{
    /// <summary>Gives the question for the contract.</summary>
    public Result<Evaluate> Prepare(DraftMove draft)
    {
        if (FindPlayable(draft.Id, draft.Player).IsRefused(out var found, out var problem))
            return problem;

        var (app, seat) = found;
        if (!AppTerms.IsData(draft.Data))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"'data' is 0x and up to {AppTerms.MaxDataBytes} bytes in hex."
            );
        }
        if (draft.Allocations is not null && CheckAllocations(draft.Allocations, app.Terms) is { } badAllocations)
            return badAllocations;

        var last = app.Newest.State;
        var outcome = draft.Allocations is null ? last.Outcome : app.Terms.OutcomeOf(draft.Allocations);
        var next = new Candidate(last.Turn + 1, draft.Data, outcome, IsFinal: false, Signatures: []);
        var signers = draft.ByAgreement ? app.AllSeats() : [seat];
        return new Evaluate(self, app.Terms, AppProofs.VariantsFor(app, next, signers), IsOwnMove: true);
    }

    /// <summary>Signs a move that the contract supports, and gives the app with it and the signed state.</summary>
    public Result<SignedMove> Sign(MoveInApp move)
    {
        if (move.Refusal is { } refusedByContract)
            return refusedByContract;
        if (FindPlayable(move.Id, move.Player).IsRefused(out var found, out var problem))
            return problem;

        var app = found.App;
        var (proof, state) = move.Move ?? throw new InvalidOperationException("There is neither move nor refusal.");

        // The contract judged the move against the state of that time. After another, we would sign two for one turn.
        var isNextTurn = state.Turn == app.Newest.State.Turn + 1;
        var followsNewest = proof.Count == 0 || app.IsSame(proof[^1], app.Newest.State);
        if (!isNextTurn || !followsNewest)
            return Conflict("Another move came first. Read the state again.");

        var secret = keys.SecretOf(move.Player.Key);
        var moved = move.ByAgreement
            ? app.SignDraft(state, secret)
            : app.AdvancedTo(new Support(proof, app.Sign(state, secret)));
        return moved.Map(after => new SignedMove(after, StoredCopyOf(state, after)));
    }

    private static Problem Conflict(string detail) => new(ProblemCode.ChannelConflict, detail);

    /// <summary>If the shares added up to more than the deposits, the last seats would not be paid.</summary>
    private static Problem? CheckAllocations(IReadOnlyList<Amount> allocations, AppTerms terms)
    {
        var total = Balance.Sum(allocations.Select(amount => (Balance)amount));
        if (allocations.Count == terms.Seats.Count && total == terms.Pot())
            return null;
        return new Problem(
            ProblemCode.InvalidRequest,
            $"'allocations' has an amount for each of the {terms.Seats.Count} participants, "
                + $"and they add up to {terms.Pot()} base units."
        );
    }

    private static Candidate StoredCopyOf(Candidate state, AppChannel app) =>
        app.Drafts.Append(app.Newest.State).First(stored => app.IsSame(stored, state));

    private static bool TakesMoves(AppChannel app)
    {
        if (app.Stage is AppStage.Proposed or AppStage.Closed || app.HasAgreedFinalState())
            return false;

        // We do not make the first move before all have deposited. If another does, our player must be able to answer.
        return app.Stage != AppStage.Funding || !app.IsSame(app.Newest.State, app.Terms.Setup()[^1]);
    }

    private Result<Participation> FindPlayable(string id, Player player)
    {
        if (book.Find(id, player).IsRefused(out var found, out var problem))
            return problem;
        if (found.App.Away.Contains(found.Seat))
            return Conflict("The account has left the app. Resume it first.");
        if (!TakesMoves(found.App))
            return Conflict("The app is not open.");
        return found;
    }
}

/// <param name="State">With every signature that it has so far.</param>
internal sealed record SignedMove(AppChannel App, Candidate State);
