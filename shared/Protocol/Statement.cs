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
    /// <summary>Of the Nitro channel that it is signed under.</summary>
    public string ChannelId() => Hex.Of(State.SignedIn(Line).Channel.ChannelId());

    public bool IsGenuine() =>
        IsSigned()
        && (
            State.Funding is { HasSuccessor: true } funding
                ? Other is { Other: null }
                    && Other.Line == Line
                    && Other.IsSigned()
                    && funding.IdsIn(Line).Order().SequenceEqual(new[] { ChannelId(), Other.ChannelId() }.Order())
                : Other is null
        );

    private bool IsSigned()
    {
        var wellFormed =
            Signatures.Count == 2
            && State.Number is > 0 and < 1L << 48
            && State.Balance.Abs() <= Amount.Max
            && Line.Asset.Decimals is >= 0 and <= 255
            && Hex.Is(Line.First.Address, 20)
            && Hex.Is(Line.Second.Address, 20)
            && State.First.IsValid()
            && State.Second.IsValid()
            && State.Locks.TrueForAll(held =>
                held is { From: 0 or 1, Expiry: > 0 and < 1L << 36 }
                && Hex.Is(held.Hash, 32)
                && Hex.Is(held.Signer ?? Nitro.NoAddress, 20)
            )
            && State.Funding?.IsWellFormed(State.Balance) is not false;
        return wellFormed
            && State.HashIn(Line) is var hash
            && Protocol.Signatures.IsBy(Line.First.Address, hash, Signatures[0])
            && Protocol.Signatures.IsBy(Line.Second.Address, hash, Signatures[1]);
    }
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
