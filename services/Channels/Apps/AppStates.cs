namespace Tallyway.Channels.Apps;

/// <summary>How an app channel's states and signatures add up.</summary>
internal static class AppStates
{
    public const int MaxDrafts = 16;

    public static AppChannel Proposed(AppTerms terms) =>
        new(
            terms.Id(),
            terms,
            AppStage.Proposed,
            new AccountKey?[terms.Seats.Count],
            terms.Setup(),
            new([], terms.Setup()[^1])
        );

    public static bool IsSame(this AppChannel app, Candidate one, Candidate other) =>
        one.Turn == other.Turn && one.HashIn(app.Id).SequenceEqual(other.HashIn(app.Id));

    /// <summary>Every stored signature has been checked, and no seat has two.</summary>
    public static bool IsUnanimous(this AppChannel app, Candidate state) =>
        state.Signatures.Count == app.Terms.Seats.Count;

    /// <summary>Anyone can conclude it now, whatever else is on the chain.</summary>
    public static bool IsOver(this AppChannel app) => app.Newest.State.IsFinal && app.IsUnanimous(app.Newest.State);

    /// <summary>Without signatures that are not a participant's.</summary>
    public static Candidate Checked(this AppChannel app, Candidate state) =>
        state with
        {
            Signatures = [.. app.Terms.SignersOf(state).Values],
        };

    public static Candidate Signed(this AppChannel app, Candidate state, byte[] secret) =>
        app.Checked(state with { Signatures = [.. state.Signatures, Signatures.Sign(state.HashIn(app.Id), secret)] });

    /// <summary>Adds their signatures to the states that it has, and keeps a new state of the next turn as a draft.</summary>
    public static AppChannel WithSignatures(
        this AppChannel app,
        IReadOnlyList<Candidate> states,
        IEnumerable<Candidate> drafts
    )
    {
        var next =
            app.Stage == AppStage.Proposed || app.IsOver()
                ? []
                : drafts.Where(draft => draft.Turn == app.Newest.State.Turn + 1).Select(app.Checked).ToList();
        var known = app
            .Drafts.Concat(next.Where(draft => draft.Signatures.Count > 0))
            .DistinctBy(draft => Hex.Of(draft.HashIn(app.Id)))
            .Take(MaxDrafts);
        app = app with
        {
            Recent = [.. app.Recent.Select(state => Merged(state, states))],
            Drafts = [.. known.Select(draft => Merged(draft, next))],
        };

        // A peer can sign for every seat of an app that names one of our accounts falsely. The hub spends nothing on that.
        if (app.Stage == AppStage.Proposed && app.Recent.All(app.IsUnanimous) && app.Keys.Any(key => key is not null))
            return app with { Stage = AppStage.Funding, Newest = new([], app.Recent[^1]) };

        // The adjudicator takes a final state that all have signed without asking the contract.
        return app.Drafts.FirstOrDefault(draft => draft.IsFinal && app.IsUnanimous(draft)) is { } final
            ? app.After(new Support([], final))
            : app;

        Candidate Merged(Candidate mine, IEnumerable<Candidate> others) =>
            app.IsUnanimous(mine)
                ? mine
                : app.Checked(
                    mine with
                    {
                        Signatures =
                        [
                            .. others.Where(other => app.IsSame(mine, other)).SelectMany(other => other.Signatures),
                            .. mine.Signatures,
                        ],
                    }
                );
    }

    /// <summary>A move answers our challenge, so the app goes on.</summary>
    public static AppChannel After(this AppChannel app, Support support)
    {
        var earlier = support
            .Proof.Select(shown => app.Recent.FirstOrDefault(mine => app.IsSame(mine, shown)) ?? shown)
            .Concat(app.Recent)
            .Where(state => state.Turn < support.State.Turn)
            .DistinctBy(state => state.Turn)
            .OrderBy(state => state.Turn);
        return app with
        {
            Recent = [.. earlier.Append(support.State).TakeLast(app.Terms.Seats.Count)],
            Newest = support,
            Drafts = [],
            IsForced = false,
        };
    }

    /// <summary>
    /// Contracts differ in the proof that they want: how many states, and whether each bears all signatures or its mover's alone.
    /// The usual way comes first, since its refusal is the one to show.
    /// </summary>
    /// <param name="signers">The seats that have signed the state, or would.</param>
    public static List<Showing> WaysToShow(this AppChannel app, Candidate state, IReadOnlyCollection<int> signers)
    {
        var seats = app.Terms.Seats.Count;
        var earlier = app.Recent.Select(before => (State: before, Signers: app.Terms.SignersOf(before))).ToList();
        return
        [
            .. from length in Enumerable
                .Range(0, seats + 1)
                .OrderBy(length => length != (signers.Count == seats ? 0 : seats - 1))
            from moverAlone in Enumerable.Range(0, length == 0 ? 1 : 2).Select(way => way == 1)
            let proof = earlier
                .TakeLast(length)
                .Select(before =>
                    (
                        before.State,
                        Signers: before
                            .Signers.Where(signer => !moverAlone || signer.Key == before.State.Turn % seats)
                            .ToList()
                    )
                )
            select new Showing(
                new(
                    [
                        .. proof.Select(before =>
                            before.State with
                            {
                                Signatures = [.. before.Signers.Select(signer => signer.Value)],
                            }
                        ),
                    ],
                    state
                ),
                [.. proof.Select(before => BitsOf(before.Signers.Select(signer => signer.Key))), BitsOf(signers)]
            ),
        ];
    }

    public static Showing Show(this AppChannel app, Support support) =>
        new(
            new([.. support.Proof.Select(app.Checked)], app.Checked(support.State)),
            [.. support.Proof.Append(support.State).Select(state => BitsOf(app.Terms.SignersOf(state).Keys))]
        );

    private static int BitsOf(IEnumerable<int> seats) => seats.Sum(seat => 1 << seat);
}
