namespace Tallyway.Protocol;

public sealed record AppSeat(Party Party, Amount Deposit);

/// <summary>A state, and the states before it that its contract wants to see.</summary>
public sealed record Support(IReadOnlyList<Candidate> Proof, Candidate State);

/// <summary>What the participants of an app channel agree to before anyone deposits.</summary>
/// <param name="Expiry">When it must be funded. It also makes the nonce, so an id that has expired can never be opened again.</param>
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

    public static bool IsData(string? text) =>
        text is { Length: <= 2 + (2 * MaxDataBytes) } && Hex.Is(text, (text.Length - 2) / 2);

    public bool IsWellFormed() =>
        Channel.IsWellFormed()
        && Hex.Is(Contract, 20)
        && IsData(Data)
        && Expiry is > 0 and < 1L << 33
        && Seats.Count is >= 2 and <= MaxSeats
        && Seats.All(seat => seat is not null && Names.IsQualified(seat.Party.Name) && Hex.Is(seat.Party.Address, 20))
        && Seats.DistinctBy(seat => seat.Party.Address).Count() == Seats.Count
        && Seats.DistinctBy(seat => seat.Party.Name).Count() == Seats.Count
        && Pot() is { IsZero: false } pot
        && Channel.CanHold(pot);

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

    public ChannelOutcome OutcomeOf(IEnumerable<Amount> allocations) =>
        new(
            Channel.Token,
            [.. Seats.Zip(allocations, (seat, amount) => Share.To(seat.Party.Address, Channel.InToken(amount)))]
        );

    public List<Amount> AllocationsIn(ChannelOutcome outcome) =>
        [
            .. Seats
                .Select(seat => Share.DestinationOf(seat.Party.Address))
                .Select(destination =>
                    Channel.InAsset(
                        Amount.Clamp(
                            Balance.Sum(
                                outcome
                                    .Shares.Where(share => share.Destination == destination)
                                    .Select(share => (Balance)share.Amount)
                            )
                        )
                    )
                ),
        ];

    /// <summary>One like state for each seat, which all sign. A contract in which players take turns then has a whole round to start from.</summary>
    public List<Candidate> Setup() =>
        [
            .. Seats.Select(
                (_, turn) =>
                    new Candidate(turn, Data, OutcomeOf(Seats.Select(seat => seat.Deposit)), IsFinal: false, [])
            ),
        ];

    /// <summary>The seats that have signed a state, with their signatures.</summary>
    public SortedDictionary<int, string> SignersOf(Candidate state)
    {
        var (hash, signers) = (state.HashIn(Id()), new SortedDictionary<int, string>());
        foreach (var signature in state.Signatures)
        {
            if (
                Signatures.AddressThatSigned(hash, signature) is { } address
                && Seats.ToList().FindIndex(seat => seat.Party.Address == address) is >= 0 and var seat
            )
            {
                signers[seat] = signature;
            }
        }

        return signers;
    }

    /// <summary>A peer's state can be hashed and stored.</summary>
    public bool CanHold(Candidate? state) =>
        state is { Turn: >= 0 and < 1L << 48, Signatures.Count: <= MaxSeats, Outcome.Shares.Count: <= 4 * MaxSeats }
        && IsData(state.AppData)
        && state.Outcome.Token == Channel.Token
        && state.Outcome.Shares.All(share =>
            share is not null && Hex.Is(share.Destination, 32) && IsData(share.Metadata)
        );
}
