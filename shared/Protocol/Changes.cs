namespace Tallyway.Protocol;

/// <summary>One line of a path: the account that it leads to, what crosses it, and the expiry of its lock if it joins two hubs.</summary>
public sealed record Hop(string To, Amount Amount, long Expiry);

/// <summary>A new lock, and what its receiver should do with it.</summary>
/// <param name="Onward">The rest of the path. Empty when the receiver is the payee.</param>
/// <param name="Sender">The key of the payer's hub.</param>
/// <param name="Box">A <see cref="Part"/>, which only the payee's hub can read.</param>
public sealed record Offer(
    Guid Lock,
    Amount Amount,
    string Hash,
    long Expiry,
    IReadOnlyList<Hop> Onward,
    string Sender,
    string Box,
    string? Signer = null
)
{
    public HashLock ToLock(int from) => new(Lock, from, Amount, Hash, Expiry, Signer);
}

/// <param name="Paid">For a virtual channel: what the voucher in the secret's place gives the receiver.</param>
public sealed record Settlement(Guid Lock, string Secret, Amount? Paid = null);

/// <summary>Why a lock comes back, and on which line it was stopped.</summary>
public sealed record Obstacle(string Code, string? From = null, string? To = null);

public sealed record HandBack(Guid Lock, Obstacle Reason);

/// <summary>What one side does to a line in one state. Only a lock's receiver ends it, so the two sides' changes never clash.</summary>
/// <param name="Terms">Its own new terms.</param>
/// <param name="DropsCredit">It gives up the credit that it has received.</param>
/// <param name="Say">Messages to the other account.</param>
public sealed record Changes(
    IReadOnlyList<Settlement> Settle,
    IReadOnlyList<HandBack> HandBack,
    IReadOnlyList<Offer> Offer,
    IReadOnlyList<string> Say,
    Terms? Terms = null,
    bool DropsCredit = false,
    Move? Move = null
)
{
    public const int MaxHops = 20;
    public const int MaxMessages = 64;
    private const int MaxBoxLength = 8_192;

    public static Changes None { get; } = new([], [], [], []);

    public bool IsAtMostAMove =>
        this is { Settle: [], HandBack: [], Offer: [], Say: [], Terms: null, DropsCredit: false };

    /// <summary>What is wrong with these changes by one side to a state, or null. It does not look at secrets.</summary>
    public string? Check(LineState before, int side)
    {
        if (!IsWellFormed())
            return "is malformed";

        var received = before.Locks.Where(held => held.From != side).Select(held => held.Id).ToHashSet();
        if (!Settle.Select(ending => ending.Lock).Concat(HandBack.Select(ending => ending.Lock)).All(received.Remove))
            return "ends a lock that the proposer has not received";
        var ids = before.Locks.Select(held => held.Id).ToHashSet();
        if (!Offer.All(offer => ids.Add(offer.Lock)))
            return "uses a lock's id twice";

        if (before.Funding is { IsFinal: true } && (Move is null || !IsAtMostAMove))
            return "follows the final one";
        if (!before.Locks.IsEmpty && Terms is not null && Terms.Chain != before.TermsOf(side).Chain)
            return "changes the chain that decides its open locks";

        var after = before.After(side, before.Number, this);
        return Move is not null && (after.Funding == before.Funding || (Move.Kind == MoveKind.Reset && !IsAtMostAMove))
                ? "makes a move that does not fit"
            : after.Balance.Abs() > Amount.Max ? "has too large a balance"
            : Offer.Count == 0 ? null
            : after.Arbiter != before.Arbiter ? "changes the chain that decides its open locks"
            : after.RoomOf(side).Sign < 0 ? "locks more than the credit allows"
            : after.Locks.Count(held => held.From == side) > after.MaxLocks
            || (after.DustRoomOf(side).Sign < 0 && Offer.Any(offer => after.IsDust(offer.Amount)))
                ? "holds too many locks"
            : null;
    }

    public Changes WithSecrets(Func<string, string> convert) =>
        Settle.Count == 0
            ? this
            : this with
            {
                Settle = [.. Settle.Select(ending => ending with { Secret = convert(ending.Secret) })],
            };

    private static bool IsWellFormed(Offer? offer) =>
        offer
            is {
                Amount.IsZero: false,
                Expiry: > 0 and < 1L << 36,
                Onward.Count: <= MaxHops,
                Box.Length: <= MaxBoxLength
            }
        && Hex.Is(offer.Hash, 32)
        && Hex.Is(offer.Sender, 33)
        && (offer.Signer is null || (Hex.Is(offer.Signer, 20) && offer.Signer != Nitro.NoAddress))
        && offer.Onward.All(hop =>
            hop is { Amount.IsZero: false, Expiry: >= 0 and < 1L << 36 } && Names.IsQualified(hop.To)
        );

    private static bool IsWellFormed(HandBack? ending) =>
        ending?.Reason is ({ Length: <= 64 }, var from, var to)
        && (from is null || Names.IsQualified(from))
        && (to is null || Names.IsQualified(to))
        && !ending.Reason.Code.Any(char.IsControl);

    private bool IsWellFormed() =>
        Offer.All(IsWellFormed)
        && HandBack.All(IsWellFormed)
        && Terms?.IsValid() is not false
        && Say.Count <= MaxMessages
        && Say.All(text => text is not null && Rules.CheckMemo(text) is null);
}
