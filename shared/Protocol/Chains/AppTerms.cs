namespace Tallyway.Protocol;

public sealed record AppSeat(Party Party, Amount Deposit);

/// <summary>A state, and the states before it that its contract wants to see.</summary>
public sealed record Support(IReadOnlyList<Candidate> Proof, Candidate State);

/// <summary>What the participants of an app channel agree to before anyone deposits.</summary>
/// <param name="Expiry">
/// When it must be funded. It also makes the nonce, so an id that has expired can never be opened again.
/// </param>
/// <param name="Data">The first state's app data.</param>
public sealed record AppTerms(
    AssetTerms Asset,
    ChannelTerms Channel,
    string Contract,
    IReadOnlyList<AppSeat> Seats,
    string Data,
    long Expiry
)
{
    public const int MaxSeats = 8;
    public const int MaxDataBytes = 4_096;

    private const long LatestExpiry = 1L << 33;

    public static bool IsData(string? text) =>
        text is { Length: <= 2 + (2 * MaxDataBytes) } && Hex.Is(text, (text.Length - 2) / 2);

    public bool IsWellFormed()
    {
        if (!Channel.IsWellFormed() || !Hex.Is(Contract, 20) || !IsData(Data) || Expiry is <= 0 or >= LatestExpiry)
            return false;
        if (Seats.Count is < 2 or > MaxSeats || !Seats.All(IsWellFormed))
            return false;

        // One party in two seats would sign for both.
        var addresses = Seats.DistinctBy(seat => seat.Party.Address).Count();
        var names = Seats.DistinctBy(seat => seat.Party.Name).Count();
        if (addresses != Seats.Count || names != Seats.Count)
            return false;
        return !Pot().IsZero && Channel.CanHold(Pot());
    }

    public FixedPart ToFixedPart() =>
        new()
        {
            Participants = [.. Seats.Select(seat => seat.Party.Address)],
            ChannelNonce = Nitro.NonceOf(Channel.Chain, $"{Asset.Code}/app", Expiry),
            AppDefinition = Contract,
            ChallengeDuration = Channel.ChallengeSeconds,
        };

    public string Id() => Hex.Of(ToFixedPart().ChannelId());

    public Balance Pot() => Balance.Sum(Seats.Select(seat => (Balance)seat.Deposit));

    /// <summary>In the token's units: what the channel holds once so many seats have deposited.</summary>
    public Amount HeldAfter(int seats) =>
        Channel.InToken(Seats.Take(seats).Aggregate(Amount.Zero, (sum, seat) => sum + seat.Deposit));

    public ChannelOutcome OutcomeOf(IEnumerable<Amount> allocations)
    {
        var shares = Seats.Zip(allocations, (seat, amount) => Share.To(seat.Party.Address, Channel.InToken(amount)));
        return new ChannelOutcome(Channel.Token, [.. shares]);
    }

    public List<Amount> AllocationsIn(ChannelOutcome outcome) => [.. Seats.Select(seat => AllocationOf(seat, outcome))];

    /// <summary>
    /// One like state for each seat, which all sign. A contract in which players take turns then has a whole round to
    /// start from.
    /// </summary>
    public List<Candidate> Setup()
    {
        var deposits = OutcomeOf(Seats.Select(seat => seat.Deposit));
        return [.. Seats.Select((_, turn) => new Candidate(turn, Data, deposits, IsFinal: false, Signatures: []))];
    }

    /// <summary>The seats that have signed a state, with their signatures.</summary>
    public SortedDictionary<int, string> SignersOf(Candidate state)
    {
        var hash = state.HashIn(Id());
        var addresses = Seats.Select(seat => seat.Party.Address).ToList();
        var signers = new SortedDictionary<int, string>();
        foreach (var signature in state.Signatures)
        {
            if (Signatures.AddressThatSigned(hash, signature) is { } signer && addresses.Contains(signer))
                signers[addresses.IndexOf(signer)] = signature;
        }
        return signers;
    }

    /// <summary>A peer's state can be hashed and stored.</summary>
    public bool CanHold(Candidate? state) =>
        state is { Signatures.Count: <= MaxSeats, Outcome.Shares.Count: <= 4 * MaxSeats }
        && Bounds.IsTurn(state.Turn)
        && IsData(state.AppData)
        && state.Outcome.Token == Channel.Token
        && state.Outcome.Shares.All(IsWellFormed);

    private static bool IsWellFormed(AppSeat? seat) =>
        seat is not null && Names.IsQualified(seat.Party.Name) && Hex.Is(seat.Party.Address, 20);

    private static bool IsWellFormed(Share? share) =>
        share is not null && Hex.Is(share.Destination, 32) && IsData(share.Metadata);

    private Amount AllocationOf(AppSeat seat, ChannelOutcome outcome)
    {
        var destination = Share.DestinationOf(seat.Party.Address);
        var own = outcome.Shares.Where(share => share.Destination == destination);
        return Channel.InAsset(Amount.Clamp(Balance.Sum(own.Select(share => (Balance)share.Amount))));
    }
}
