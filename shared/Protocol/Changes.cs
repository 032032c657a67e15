namespace Tallyway.Protocol;

/// <summary>
/// One line of a path: the account that it leads to, what crosses it, and the expiry of its lock if it joins two hubs.
/// </summary>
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

/// <summary>
/// What one side does to a line in one state. Only a lock's receiver ends it, so the two sides' changes never clash.
/// </summary>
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

    public static Changes None { get; } = new([], [], [], []);

    public bool IsAtMostAMove =>
        this is { Settle: [], HandBack: [], Offer: [], Say: [], Terms: null, DropsCredit: false };

    /// <summary>
    /// What is wrong with these changes by one side to a state, or null. It does not look at secrets.
    /// </summary>
    public string? Check(LineState before, int side) => ChangeRules.Check(this, before, new Side(side));

    public Changes WithSecrets(Func<string, string> convert)
    {
        if (Settle.Count == 0)
            return this;
        return this with
        {
            Settle = [.. Settle.Select(settlement => settlement with { Secret = convert(settlement.Secret) })],
        };
    }

    internal IEnumerable<Guid> EndedLocks() =>
        Settle.Select(settlement => settlement.Lock).Concat(HandBack.Select(handBack => handBack.Lock));
}
