namespace Tallyway.Channels.Apps;

/// <summary>How an app channel collects signatures and goes from one state to the next.</summary>
internal static class AppStates
{
    public const int MaxDrafts = 16;

    public static AppChannel Proposed(AppTerms terms)
    {
        var setup = terms.Setup();
        var noKeys = new AccountKey?[terms.Seats.Count];
        return new AppChannel(terms.Id(), terms, AppStage.Proposed, noKeys, setup, new Support(Proof: [], setup[^1]));
    }

    public static List<int> AllSeats(this AppChannel app) => [.. Enumerable.Range(0, app.Terms.Seats.Count)];

    public static int? SeatOf(this AppChannel app, Player player)
    {
        var seat = app.Terms.Seats.ToList().FindIndex(seat => seat.Party == player.Party);
        return seat >= 0 ? seat : null;
    }

    /// <summary>The seat's account is on this hub and has accepted the app.</summary>
    public static bool Hosts(this AppChannel app, int seat) => app.Keys[seat] is not null;

    public static List<string> HostedAddresses(this AppChannel app) =>
        [.. app.Terms.Seats.Where((_, seat) => app.Hosts(seat)).Select(seat => seat.Party.Address)];

    public static bool IsAcceptedHere(this AppChannel app) => app.Keys.Any(key => key is not null);

    /// <summary>They are the same state, whoever has signed each.</summary>
    public static bool IsSame(this AppChannel app, Candidate one, Candidate other) =>
        one.Turn == other.Turn && one.HashIn(app.Id).SequenceEqual(other.HashIn(app.Id));

    /// <summary>Counting is enough, since every stored signature has been checked and no seat has two.</summary>
    public static bool IsUnanimous(this AppChannel app, Candidate state) =>
        state.Signatures.Count == app.Terms.Seats.Count;

    /// <summary>Anyone can then conclude the channel, whatever else is on the chain.</summary>
    public static bool HasAgreedFinalState(this AppChannel app) =>
        app.Newest.State.IsFinal && app.IsUnanimous(app.Newest.State);

    /// <summary>The unsigned state that would end the app as it stands.</summary>
    public static Candidate NextAsFinal(this AppChannel app) =>
        app.Newest.State with
        {
            Turn = app.Newest.State.Turn + 1,
            IsFinal = true,
            Signatures = [],
        };

    /// <summary>The state with at most one signature for each seat, and none by a stranger.</summary>
    public static Candidate WithValidSignatures(this AppChannel app, Candidate state) =>
        state with
        {
            Signatures = [.. app.Terms.SignersOf(state).Values],
        };

    public static Candidate Sign(this AppChannel app, Candidate state, byte[] secret)
    {
        var signature = Signatures.Sign(state.HashIn(app.Id), secret);
        return app.WithValidSignatures(state with { Signatures = [.. state.Signatures, signature] });
    }

    /// <summary>Signs a state of the next turn that counts only once all have signed it.</summary>
    public static Result<AppChannel> SignDraft(this AppChannel app, Candidate state, byte[] secret)
    {
        if (app.Drafts.Count >= MaxDrafts && !app.Drafts.Any(draft => app.IsSame(draft, state)))
            return new Problem(ProblemCode.LimitReached, $"A turn has at most {MaxDrafts} drafts.");
        return app.MergeSignatures(states: [], drafts: [app.Sign(state, secret)]);
    }

    /// <summary>
    /// Adds the signatures to the states and drafts that the app has, keeps new drafts, and goes on if something is now
    /// signed by all.
    /// </summary>
    public static AppChannel MergeSignatures(
        this AppChannel app,
        IReadOnlyList<Candidate> states,
        IEnumerable<Candidate> drafts
    )
    {
        var offered = app.DraftsOfNextTurn(drafts);
        var kept = app
            .Drafts.Concat(offered.Where(draft => draft.Signatures.Count > 0))
            .DistinctBy(draft => Hex.Of(draft.HashIn(app.Id)))
            .Take(MaxDrafts);
        var merged = app with
        {
            Recent = [.. app.Recent.Select(state => app.WithSignaturesFrom(states, state))],
            Drafts = [.. kept.Select(draft => app.WithSignaturesFrom(offered, draft))],
        };

        if (merged.IsReadyToFund())
            return merged with { Stage = AppStage.Funding, Newest = new Support(Proof: [], merged.Recent[^1]) };

        // The adjudicator takes a final state that all have signed without asking the contract.
        var agreedFinal = merged.Drafts.FirstOrDefault(draft => draft.IsFinal && merged.IsUnanimous(draft));
        return agreedFinal is null ? merged : merged.AdvancedTo(new Support(Proof: [], agreedFinal));
    }

    /// <summary>
    /// The app with a newer state. That also answers a challenge of ours, so the app is no longer forced.
    /// </summary>
    public static AppChannel AdvancedTo(this AppChannel app, Support support)
    {
        // Our own copy of a state in the proof may have more signatures.
        var proof = support.Proof.Select(shown => app.Recent.FirstOrDefault(own => app.IsSame(own, shown)) ?? shown);
        var earlier = proof
            .Concat(app.Recent)
            .Where(state => state.Turn < support.State.Turn)
            .DistinctBy(state => state.Turn)
            .OrderBy(state => state.Turn);
        var recent = earlier.Append(support.State).TakeLast(app.Terms.Seats.Count);
        return app with { Recent = [.. recent], Newest = support, Drafts = [], IsForced = false };
    }

    private static bool IsReadyToFund(this AppChannel app)
    {
        // A deposit could not be taken back without a state that all have signed.
        if (app.Stage != AppStage.Proposed || !app.Recent.All(app.IsUnanimous))
            return false;

        // A peer hub can name one of our accounts with an address of its own, and sign for it. We spend nothing on
        // that.
        return app.IsAcceptedHere();
    }

    private static List<Candidate> DraftsOfNextTurn(this AppChannel app, IEnumerable<Candidate> drafts)
    {
        if (app.Stage == AppStage.Proposed || app.HasAgreedFinalState())
            return [];
        return [.. drafts.Where(draft => draft.Turn == app.Newest.State.Turn + 1).Select(app.WithValidSignatures)];
    }

    private static Candidate WithSignaturesFrom(this AppChannel app, IEnumerable<Candidate> others, Candidate own)
    {
        if (app.IsUnanimous(own))
            return own;

        var theirs = others.Where(other => app.IsSame(own, other)).SelectMany(other => other.Signatures);
        return app.WithValidSignatures(own with { Signatures = [.. theirs, .. own.Signatures] });
    }
}
