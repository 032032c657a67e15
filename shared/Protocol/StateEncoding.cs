using System.Buffers.Binary;
using System.Numerics;
using System.Security.Cryptography;
using System.Text;

namespace Tallyway.Protocol;

/// <summary>
/// Turns a line's state into the bytes that are signed. docs/protocol.md describes them, and they never change.
/// </summary>
internal static class StateEncoding
{
    public static NitroState ToNitro(LineState state, LineHeader line)
    {
        var lineId = line.Id();
        var appData = AppDataOf(state, lineId);
        if (state.Funding is not { Channel: { } channel } funding)
            return new NitroState(UnfundedChannel(line, lineId), Outcome: null, appData, state.Number, IsFinal: false);

        if (funding.SignedUnder() != channel.Generation)
        {
            var (successor, balance) = funding.Successor(state.Balance);
            var opening = ChannelOutcome.Of(line, successor, balance, locks: []);
            return new NitroState(successor.FixedPartIn(line), opening, appData, state.Number, IsFinal: false);
        }

        var outcome = funding.IsFinal
            ? ChannelOutcome.FinalOf(line, funding, state.Balance)
            : ChannelOutcome.Of(line, channel, state.Balance, state.Locks, funding.Underway);
        return new NitroState(channel.FixedPartIn(line), outcome, appData, state.Number, funding.IsFinal);
    }

    /// <summary>
    /// SHA-256 of every field as text, in the order of their declaration and each followed by a comma. What is absent
    /// is one empty field.
    /// </summary>
    public static byte[] HashOf(Funding funding)
    {
        object?[] fields =
        [
            funding.Moves,
            .. FieldsOf(funding.Channel),
            .. FieldsOf(funding.Underway),
            .. FieldsOf(funding.Last),
        ];
        return SHA256.HashData(Encoding.ASCII.GetBytes(string.Concat(fields.Select(field => $"{field},"))));
    }

    /// <summary>A line with credit alone signs in Nitro's format too, under a channel that is never funded.</summary>
    private static FixedPart UnfundedChannel(LineHeader line, byte[] lineId) =>
        new()
        {
            Participants = [line.First.Address, line.Second.Address],
            ChannelNonce = BinaryPrimitives.ReadUInt64BigEndian(lineId),
        };

    private static byte[] AppDataOf(LineState state, byte[] lineId)
    {
        (string, object)[] words =
        [
            ("bytes32", lineId),
            .. WordsOf(state, Side.First),
            .. WordsOf(state, Side.Second),
            ("bytes32", HashOf(state.Locks)),
            ("bytes32", state.Funding is null ? new byte[32] : HashOf(state.Funding)),
        ];
        return Hex.Keccak(Nitro.Encode(words));
    }

    private static (string, object)[] WordsOf(LineState state, Side side)
    {
        var terms = state.TermsOf(side);
        var owedToIt = BigInteger.Max(0, state.BalanceOf(side).BaseUnits);
        return
        [
            ("uint256", owedToIt),
            ("uint256", terms.Granted.BaseUnits),
            ("bool", terms.Forwards),
            ("bool", terms.AcceptsCredit),
            ("bool", terms.Withheld),
            ("uint256", terms.Fee.Flat.BaseUnits),
            ("uint32", terms.Fee.PerMillion),
            ("uint64", terms.Chain),
        ];
    }

    /// <summary>
    /// SHA-256 over each lock's id (16 bytes), side (1), amount (32), hash (32), expiry (8) and signer (20, or zeros),
    /// all big-endian.
    /// </summary>
    private static byte[] HashOf(IEnumerable<HashLock> locks)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        Span<byte> packed = stackalloc byte[89];
        foreach (var held in locks)
        {
            held.Id.TryWriteBytes(packed, bigEndian: true, out _);
            packed[16] = (byte)held.From;
            Hex.Word(held.Amount.BaseUnits).CopyTo(packed[17..]);
            Hex.Bytes(held.Hash).CopyTo(packed[49..]);
            BinaryPrimitives.WriteInt64BigEndian(packed[81..], held.Expiry);
            hash.AppendData(packed);
            hash.AppendData(Hex.Bytes(held.Signer ?? Nitro.NoAddress));
        }
        return hash.GetHashAndReset();
    }

    private static object?[] FieldsOf(OpenChannel? channel) =>
        channel is null ? [null] : [.. FieldsOf(channel.Terms), channel.Generation, channel.First, channel.Second];

    private static object?[] FieldsOf(ChannelTerms? terms) =>
        terms is null
            ? [null]
            : [terms.Chain, terms.Token, terms.Scale, terms.ChallengeSeconds, terms.Reserve, terms.Dust];

    private static object?[] FieldsOf(Underway? underway)
    {
        if (underway is not { Request: { } request })
            return [null];
        object?[] ofRequest =
        [
            request.Id,
            (int)request.Kind,
            request.Expiry,
            request.Own,
            request.Other,
            request.Transfer,
        ];
        object?[] ofProgress =
        [
            underway.By,
            underway.Generation,
            (int)underway.Stage,
            underway.Deposited,
            underway.SeenBy,
        ];
        return [.. ofRequest, .. FieldsOf(request.Terms), .. ofProgress];
    }

    private static object?[] FieldsOf(EndedRequest? ended) =>
        ended is null ? [null] : [ended.Id, (int)ended.Kind, (int)ended.How];
}
