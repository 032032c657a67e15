namespace Tallyway.Channels.Apps;

/// <summary>
/// Puts a state and the states before it into the form in which an app's contract is asked about them.
/// </summary>
internal static class AppProofs
{
    /// <summary>
    /// Contracts differ in the proof that they want: how many earlier states, and whether each bears all signatures or
    /// only its mover's. The usual variant comes first, since its refusal is the one to show.
    /// </summary>
    /// <param name="signers">The seats that have signed the state, or would.</param>
    public static List<ProofVariant> VariantsFor(AppChannel app, Candidate state, IReadOnlyCollection<int> signers)
    {
        var seats = app.Terms.Seats.Count;
        var withAll = app.Recent.Select(earlier => new SignedState(earlier, app.Terms.SignersOf(earlier))).ToList();
        var withMover = withAll.ConvertAll(earlier => earlier.OnlyBy(seat: earlier.State.Turn % seats));

        // A state that all sign usually needs no proof. Otherwise it needs one move by each of the other seats.
        var usualLength = signers.Count == seats ? 0 : seats - 1;
        var otherLengths = Enumerable.Range(0, seats + 1).Where(length => length != usualLength);

        var variants = new List<ProofVariant>();
        foreach (var length in otherLengths.Prepend(usualLength))
        {
            variants.Add(VariantOf([.. withAll.TakeLast(length)], state, signers));
            if (length > 0)
                variants.Add(VariantOf([.. withMover.TakeLast(length)], state, signers));
        }

        return variants;
    }

    /// <summary>A peer hub's proof as it came, without the signatures that are not a participant's.</summary>
    public static ProofVariant AsReceived(AppChannel app, Support support)
    {
        var valid = new Support(
            [.. support.Proof.Select(app.WithValidSignatures)],
            app.WithValidSignatures(support.State)
        );
        var signedBy = support.Proof.Append(support.State).Select(state => BitsOf(app.Terms.SignersOf(state).Keys));
        return new ProofVariant(valid, [.. signedBy]);
    }

    private static ProofVariant VariantOf(List<SignedState> proof, Candidate state, IEnumerable<int> signers)
    {
        var states = proof.ConvertAll(earlier => earlier.State with { Signatures = [.. earlier.BySeat.Values] });
        var signedBy = proof.Select(earlier => BitsOf(earlier.BySeat.Keys)).Append(BitsOf(signers));
        return new ProofVariant(new Support(states, state), [.. signedBy]);
    }

    private static int BitsOf(IEnumerable<int> seats) => seats.Sum(seat => 1 << seat);

    /// <param name="BySeat">The signatures to show.</param>
    private sealed record SignedState(Candidate State, SortedDictionary<int, string> BySeat)
    {
        public SignedState OnlyBy(long seat) =>
            this with
            {
                BySeat = new(BySeat.Where(signature => signature.Key == seat).ToDictionary()),
            };
    }
}
