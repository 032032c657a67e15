using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>What a confirmed log of our contracts says.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "type")]
[JsonDerivedType(typeof(Challenged), "challenged")]
[JsonDerivedType(typeof(Checkpointed), "checkpointed")]
[JsonDerivedType(typeof(Concluded), "concluded")]
[JsonDerivedType(typeof(PaidOut), "paid_out")]
[JsonDerivedType(typeof(Funded), "funded")]
[JsonDerivedType(typeof(SecretShown), "secret_shown")]
public abstract record Fact;

public abstract record ChannelFact(string Channel) : Fact;

/// <summary>A state as the adjudicator takes it.</summary>
public sealed record Candidate(
    long Turn,
    string AppData,
    ChannelOutcome Outcome,
    bool IsFinal,
    IReadOnlyList<string> Signatures
)
{
    public static Candidate Of(Statement statement)
    {
        var signed = statement.State.SignedIn(statement.Line);
        var outcome = signed.Outcome ?? throw new ArgumentException("The line has no channel.", nameof(statement));
        return new(signed.Turn, Hex.Of(signed.AppData), outcome, signed.IsFinal, statement.Signatures);
    }

    public VariablePart ToVariablePart() =>
        new()
        {
            Outcome = Outcome.ToExit(),
            AppData = Hex.Bytes(AppData),
            TurnNum = Turn,
            IsFinal = IsFinal,
        };

    public byte[] HashIn(string channel) => ToVariablePart().HashIn(Hex.Bytes(channel));
}

public sealed record Challenged(string Channel, Candidate State, long FinalizesAt) : ChannelFact(Channel);

/// <param name="State">From the transaction, if it could be read. The log has only its number.</param>
public sealed record Checkpointed(string Channel, long Turn, Candidate? State) : ChannelFact(Channel);

/// <param name="Outcome">From the transaction, if it could be read.</param>
public sealed record Concluded(string Channel, long Time, ChannelOutcome? Outcome) : ChannelFact(Channel);

/// <param name="Held">What the channel held before.</param>
/// <param name="Calls">
/// The log does not say which shares were paid. These are the transaction's calls to <c>transfer</c>.
/// </param>
public sealed record PaidOut(string Channel, Amount Held, Amount Paid, IReadOnlyList<PartialPayout> Calls)
    : ChannelFact(Channel);

public sealed record PartialPayout(ChannelOutcome Before, IReadOnlyList<int> Indices);

/// <param name="Held">What the channel held of the token after a deposit.</param>
public sealed record Funded(string Channel, string Token, Amount Held) : Fact
{
    /// <summary>Who sent the transaction.</summary>
    public string? From { get; init; }
}

/// <summary>A registered secret, or a virtual channel's highest voucher so far under the key of its locks.</summary>
public sealed record SecretShown(string Hash, string Secret, long Time) : Fact;
