namespace Tallyway.Messages;

/// <summary>Asks a read model for the balances that it believes in.</summary>
[Named("audit.attest")]
public sealed record Attest : Request<Attestation>, IFresh;

/// <summary>A read model's balances as of a version of the ledger, and whatever it found wrong with itself.</summary>
[Named("audit.attestation")]
public sealed record Attestation(Service Service, long Version, BalanceDigest Balances, IReadOnlyList<string> Faults)
    : Message;

/// <summary>
/// Rebuilds a ledger from its journal, and compares it with the live ledger and with each attestation.
/// </summary>
[Named("audit.run")]
public sealed record AuditLedger(IReadOnlyList<Attestation> Attestations) : Request<AuditAnswer>;

[Named("audit.answer")]
public sealed record AuditAnswer(long Events, int Lines, long Payments, Balance Debt, IReadOnlyList<string> Faults)
    : Message
{
    public IReadOnlyList<EndedChannel> Ended { get; init; } = [];
}

/// <summary>What an open channel must hold, in its token's units.</summary>
public sealed record Deposited(long Chain, string Token, string Channel, Amount Amount);

/// <summary>A channel that has closed or is closing, and that should keep nothing of this hub's accounts.</summary>
/// <param name="Owners">The addresses of its parties on this hub.</param>
/// <param name="IsBooked">The books take it to have paid out.</param>
/// <param name="Line">Null for a channel that is no line's, and so has no locks.</param>
public sealed record EndedChannel(
    string Id,
    ChannelTerms Terms,
    IReadOnlyList<string> Owners,
    bool IsBooked,
    LineHeader? Line = null
);

[Named("audit.list_deposits")]
public sealed record ListDeposits : Request<DepositList>, IFresh;

[Named("audit.deposits")]
public sealed record DepositList(IReadOnlyList<Deposited> Items) : Message
{
    public IReadOnlyList<EndedChannel> Ended { get; init; } = [];
}

[Named("audit.check_deposits")]
public sealed record CheckDeposits(IReadOnlyList<Deposited> Items, IReadOnlyList<EndedChannel> Ended)
    : Request<DepositsChecked>;

[Named("audit.deposits_checked")]
public sealed record DepositsChecked(IReadOnlyList<string> Faults) : Message;

/// <summary>
/// A checksum over the balance of every line, in any order. Lines on which nothing is owed do not count.
/// </summary>
public readonly record struct BalanceDigest(int Debts, Balance Total, long Checksum)
{
    /// <param name="balance">As the line's first account sees it.</param>
    public BalanceDigest Add(LineId line, Balance balance) =>
        balance.IsZero
            ? this
            : new(
                Debts + 1,
                Total + balance.Abs(),
                Checksum ^ Wire.ChecksumOf(line.First, line.Second, balance.ToString())
            );

    public BalanceDigest Add(Line line) => Add(line.Id, line.SeenBy(line.Id.First).Balance);
}
