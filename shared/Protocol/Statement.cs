using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>A state with the signatures of both sides, in their order. Anyone can check it without a hub.</summary>
/// <param name="Other">During a withdrawal: the newest state of the line's other channel.</param>
public sealed record Statement(
    LineHeader Line,
    LineState State,
    IReadOnlyList<string> Signatures,
    Statement? Other = null
)
{
    /// <summary>
    /// The secrets and vouchers with which the account that exported it claims the state's locks. Nobody signs them:
    /// each proves itself. A guard or <c>tally exit</c> registers them.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<Settlement>? Claims { get; init; }

    /// <summary>With its claims' secrets sealed or unsealed.</summary>
    public Statement WithSecrets(Func<string, string> convert) =>
        Claims is null
            ? this
            : this with
            {
                Claims = [.. Claims.Select(claim => claim with { Secret = convert(claim.Secret) })],
            };

    /// <summary>Each claim opens a different lock of the state.</summary>
    public bool HasValidClaims()
    {
        var unclaimed = State.Locks.DistinctBy(held => held.Id).ToDictionary(held => held.Id);
        return (Claims ?? []).All(claim =>
            claim is not null && unclaimed.Remove(claim.Lock, out var held) && held.IsOpenedBy(claim.Secret, claim.Paid)
        );
    }

    /// <summary>Of the Nitro channel that it is signed under.</summary>
    public string ChannelId() => Hex.Of(State.SignedIn(Line).Channel.ChannelId());

    public bool IsGenuine()
    {
        if (!IsSignedByBoth())
            return false;
        if (State.Funding is not { HasSuccessor: true } funding)
            return Other is null;

        // The money may be in either channel of a withdrawal, so the statement must have a state of each.
        if (Other is not { Other: null } other || other.Line != Line || !other.IsSignedByBoth())
            return false;
        string[] signedUnder = [ChannelId(), other.ChannelId()];
        return funding.IdsIn(Line).Order().SequenceEqual(signedUnder.Order());
    }

    private bool IsSignedByBoth()
    {
        if (!IsWellFormed())
            return false;
        var hash = State.HashIn(Line);
        return Side.Both.All(side => Protocol.Signatures.IsBy(Line.PartyOf(side).Address, hash, Signatures[side]));
    }

    private bool IsWellFormed() =>
        Signatures.Count == 2
        && Line.Asset.Decimals is >= 0 and <= byte.MaxValue
        && Hex.Is(Line.First.Address, 20)
        && Hex.Is(Line.Second.Address, 20)
        && State.IsWellFormed();
}

/// <summary>A line's state as the adjudicator would see it.</summary>
/// <param name="Outcome">Null for a line with no channel.</param>
public sealed record NitroState(FixedPart Channel, ChannelOutcome? Outcome, byte[] AppData, long Turn, bool IsFinal)
{
    public VariablePart ToVariablePart() =>
        new()
        {
            Outcome = Outcome?.ToExit() ?? [],
            AppData = AppData,
            TurnNum = Turn,
            IsFinal = IsFinal,
        };

    public byte[] Hash() => ToVariablePart().HashIn(Channel);
}
