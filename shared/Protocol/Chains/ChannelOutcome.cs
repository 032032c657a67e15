using System.Buffers.Binary;
using System.Numerics;

namespace Tallyway.Protocol;

/// <summary>A plain Nitro allocation, in the token's units.</summary>
/// <param name="Destination">32 bytes: an address after twelve zeros, or a channel's id.</param>
/// <param name="Metadata">Says what it is for, so that anyone who reads it off the chain can see it through.</param>
public sealed record Share(string Destination, Amount Amount, string Metadata = "0x")
{
    private const string DepositMark = "0x01";
    private const int LockBytes = 57;

    /// <summary>It only pays back a deposit that is not yet collateral, and is empty if that deposit never came.</summary>
    public bool IsDeposit => Metadata == DepositMark;

    public static string DestinationOf(string address) => Hex.Of(Hex.Word(address));

    public static Share To(string address, Amount amount) => new(DestinationOf(address), amount);

    public static Share OfDeposit(string address, Amount amount) => To(address, amount) with { Metadata = DepositMark };

    public static Share OfLock(Escrow escrow) =>
        To(escrow.Vault(), escrow.Lock.Amount) with
        {
            Metadata = Hex.Of([
                .. escrow.Lock.Id.ToByteArray(bigEndian: true),
                (byte)escrow.Lock.From,
                .. Hex.Bytes(escrow.Lock.Hash),
                .. Hex.Word(escrow.Lock.Expiry).AsSpan(24),
                .. Hex.Bytes(escrow.Lock.Signer ?? "0x"),
            ]),
        };

    /// <summary>The lock that it stands for, if any.</summary>
    public HashLock? Lock() =>
        (Hex.Is(Metadata, LockBytes) || Hex.Is(Metadata, LockBytes + 20)) && Hex.Bytes(Metadata) is var bytes
            ? new HashLock(
                new Guid(bytes.AsSpan(..16), bigEndian: true),
                bytes[16],
                Amount,
                Hex.Of(bytes.AsSpan(17..49)),
                BinaryPrimitives.ReadInt64BigEndian(bytes.AsSpan(49)),
                bytes.Length > LockBytes ? Hex.Of(bytes.AsSpan(LockBytes)) : null
            )
            : null;
}

/// <summary>The terms that the address of a lock's vault binds, as in LockEscrow.sol.</summary>
/// <param name="Lock">With the amount that collateral covers, in the token's units.</param>
public sealed record Escrow(string Channel, HashLock Lock, string Token, string Payer, string Payee, Amount Unit)
{
    public static Escrow Of(HashLock held, LineHeader line, string channel, ChannelTerms terms) =>
        new(
            channel,
            held,
            terms.Token,
            line.PartyOf(held.From).Address,
            line.PartyOf(1 - held.From).Address,
            terms.InToken(1)
        );

    public byte[] Encode() =>
        [
            .. Hex.Bytes(Channel),
            .. Lock.Id.ToByteArray(bigEndian: true),
            .. new byte[16],
            .. Hex.Word(Token),
            .. Hex.Word(Payer),
            .. Hex.Word(Payee),
            .. Hex.Word(Lock.Amount.BaseUnits),
            .. Hex.Bytes(Lock.Hash),
            .. Hex.Word(Lock.Expiry),
            .. Hex.Word(Lock.Signer ?? Nitro.NoAddress),
            .. Hex.Word(Unit.BaseUnits),
        ];

    public string Vault() => Contracts.VaultOf(Hex.Keccak(Encode()));
}

/// <summary>What the chain can enforce of a state. The adjudicator pays the shares in order, for as long as the money lasts.</summary>
public sealed record ChannelOutcome(string Token, IReadOnlyList<Share> Shares)
{
    /// <summary>
    /// The collateral is a span, and the balance a point that divides it between the sides. Each side's locks reach from that point
    /// into its own part, one after another. Only what lies within the span gets a share; the rest is credit.
    /// </summary>
    public static ChannelOutcome Of(
        LineHeader line,
        OpenChannel channel,
        Balance balance,
        IReadOnlyList<HashLock> locks,
        Underway? underway = null
    )
    {
        var (terms, id, parties, escrows) = (
            channel.Terms,
            locks.Count > 0 ? channel.IdIn(line) : "",
            new List<Share>(),
            new List<Share>()
        );
        foreach (var side in new[] { 0, 1 })
        {
            var (owed, escrowed) = (side == 0 ? balance : -balance, 0);
            var free = channel.AllocationOf(side, owed);
            foreach (var held in locks.Where(held => held.From == side))
            {
                var covered = channel.AllocationOf(side, owed) - channel.AllocationOf(side, owed -= held.Amount);
                if (covered.IsZero || covered < terms.Dust || escrowed++ >= ChannelTerms.MaxLocksPerSide)
                    continue;
                free -= covered;
                escrows.Add(Share.OfLock(Escrow.Of(held with { Amount = terms.InToken(covered) }, line, id, terms)));
            }

            parties.Add(Share.To(line.PartyOf(side).Address, terms.InToken(free)));
        }

        var deposits = (underway?.Begun() ?? []).Select(deposit =>
            Share.OfDeposit(line.PartyOf(deposit.Side).Address, terms.InToken(deposit.Amount))
        );
        return Without0(terms.Token, [.. parties, .. escrows, .. deposits]);
    }

    /// <summary>What a channel concludes with: a close pays both sides, and a withdrawal pays the asker and moves the rest on.</summary>
    public static ChannelOutcome FinalOf(LineHeader line, Funding funding, Balance balance)
    {
        var (channel, terms) = (funding.Channel!, funding.Channel!.Terms);
        if (funding is not { HasSuccessor: true, Underway: { By: var by, Request.Own: var amount } })
            return Of(line, channel, balance, []);
        return Without0(
            terms.Token,
            [
                Share.To(line.PartyOf(by).Address, terms.InToken(amount)),
                new(funding.IdsIn(line)[1], terms.InToken(channel.Total() - amount)),
            ]
        );
    }

    public List<AssetExit> ToExit() =>
        [
            new()
            {
                Asset = Token,
                Allocations =
                [
                    .. Shares.Select(share => new Allocation
                    {
                        Destination = Hex.Bytes(share.Destination),
                        Amount = share.Amount.BaseUnits,
                        Metadata = Hex.Bytes(share.Metadata),
                    }),
                ],
            },
        ];

    public bool IsSameAs(ChannelOutcome? other) => Token == other?.Token && Shares.SequenceEqual(other.Shares);

    /// <summary>What the adjudicator's <c>transfer</c> leaves, and what it pays.</summary>
    /// <param name="indices">Null for all.</param>
    public (ChannelOutcome Left, BigInteger Paid) Pay(Amount held, IReadOnlyCollection<int>? indices)
    {
        var (left, paid) = (new List<Share>(), BigInteger.Zero);
        foreach (var (index, share) in Shares.Index())
        {
            var afforded = Amount.Min(share.Amount, held);
            var given = indices?.Contains(index) is false ? Amount.Zero : afforded;
            (held, paid) = (held - afforded, paid + given.BaseUnits);
            left.Add(share with { Amount = share.Amount - given });
        }

        return (this with { Shares = left }, paid);
    }

    /// <summary>Even an empty share costs gas, and its receiver could refuse it.</summary>
    private static ChannelOutcome Without0(string token, List<Share> shares) =>
        new(token, shares.FindAll(share => !share.Amount.IsZero));
}
