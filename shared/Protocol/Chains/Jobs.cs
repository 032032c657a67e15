using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>
/// Something that should be so on a chain. Whoever wants it keeps asking, and a transaction is sent only while it is
/// not so. That is why asking twice, or again after a crash, does nothing twice.
/// </summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "type")]
[JsonDerivedType(typeof(Fill), "fill")]
[JsonDerivedType(typeof(Press), "press")]
[JsonDerivedType(typeof(PayOut), "pay_out")]
[JsonDerivedType(typeof(Sweep), "sweep")]
[JsonDerivedType(typeof(Register), "register")]
public abstract record Job
{
    /// <summary>Equal for jobs that are the same, and fit for an operator to read.</summary>
    public abstract string Name { get; }
}

/// <summary>
/// A channel holds at least so much. What a stranger has put in counts, so dust neither blocks a deposit nor doubles
/// it.
/// </summary>
/// <param name="Payer">Whose wallet pays. Null to wait for someone else's.</param>
/// <param name="Deadline">After it, no new transaction is begun.</param>
public sealed record Fill(
    string Channel,
    long Request,
    string Token,
    Amount Target,
    AccountKey? Payer = null,
    long Deadline = 0
) : Job
{
    public override string Name => $"fill {Channel} to {Target} for request {Request}";
}

public enum Pressure
{
    Challenge,
    Checkpoint,
    Conclude,
}

/// <summary>The adjudicator has a state.</summary>
/// <param name="Signature">A participant's, for a challenge.</param>
/// <param name="Proof">The states before it, if its app wants them.</param>
public sealed record Press(
    string Channel,
    Pressure Kind,
    FixedPart Under,
    Candidate State,
    string? Signature = null,
    IReadOnlyList<Candidate>? Proof = null
) : Job
{
    /// <summary>
    /// The end of the challenge that its owner saw, or 0 if it saw none. Once the chain shows another, no transaction
    /// is begun. Null for a job that is wanted either way.
    /// </summary>
    public long? Answers { get; init; }

    public override string Name => $"{Kind.ToString().ToLowerInvariant()} {Channel} with state {State.Turn}";
}

/// <summary>
/// A final channel has paid us, our vaults and its successor. The peer is paid along with them if that costs little.
/// </summary>
/// <param name="Left">What may be left of the outcome. The adjudicator's fingerprint tells which is.</param>
/// <param name="Others">The addresses or destinations whose shares do not matter to us.</param>
public sealed record PayOut(
    string Channel,
    IReadOnlyList<ChannelOutcome> Left,
    string StateHash,
    int Round,
    IReadOnlyList<string> Others
) : Job
{
    // With fewer others there is more to do, so it must not pass for the same job.
    public override string Name => $"pay out {Channel} in round {Round}, passing over {Others.Count}";
}

/// <summary>One side of a decided lock has its part.</summary>
/// <param name="IsOurs">Always true: a hub does not pay for a counterparty's sweep.</param>
public sealed record Sweep(Escrow Escrow, bool ToPayee, bool IsOurs) : Job
{
    public override string Name =>
        $"sweep lock {Escrow.Lock.Id} of {Escrow.Channel} to its {(ToPayee ? "payee" : "payer")}";
}

/// <param name="Secret">Or a voucher. Sealed.</param>
/// <param name="Paid">
/// What the voucher gives this lock. Two locks may share a key and be settled by different vouchers.
/// </param>
public sealed record Register(HashLock Lock, string Secret, Amount? Paid = null) : Job
{
    public override string Name =>
        Lock.Signer is null ? $"register the secret of {Lock.Key()}" : $"register a voucher of {Lock.Key()} for {Paid}";
}

public enum JobStatus
{
    Working,

    /// <summary>It is so at the set depth, and none of its transactions is still out.</summary>
    Done,

    /// <summary>None of its transactions can be mined any more, and there will be no other.</summary>
    Refused,
}

/// <param name="Reason">Why it was refused, or what holds it up.</param>
public sealed record JobReport(JobStatus Status, string? Reason = null);
