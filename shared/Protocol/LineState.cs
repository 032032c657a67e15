using System.Buffers.Binary;
using System.Collections.Immutable;
using System.Security.Cryptography;
using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <param name="Name">In lower case, with its hub: <c>ann@north</c>.</param>
public sealed record Party(string Name, string Address);

/// <summary>What two hubs must agree on before they share a line in an asset.</summary>
public sealed record AssetTerms(string Code, int Decimals);

/// <summary>What a line is for life. The party whose name sorts first is side 0.</summary>
public sealed record LineHeader(Party First, Party Second, AssetTerms Asset)
{
    public static LineHeader Between(Party one, Party other, AssetTerms asset) =>
        string.CompareOrdinal(one.Name, other.Name) < 0 ? new(one, other, asset) : new(other, one, asset);

    public Party PartyOf(int side) => side == 0 ? First : Second;

    public byte[] Id() =>
        Hex.Keccak(
            Nitro.Encode(
                ("string", First.Name),
                ("address", First.Address),
                ("string", Second.Name),
                ("address", Second.Address),
                ("string", Asset.Code),
                ("uint8", Asset.Decimals)
            )
        );
}

/// <summary>What one side of a line allows and charges.</summary>
/// <param name="Granted">How much the other side may owe this one.</param>
/// <param name="Withheld">The line is left out of announcements.</param>
public sealed record Terms(Amount Granted, bool Forwards = true, bool AcceptsCredit = true, bool Withheld = false)
{
    public Fee Fee { get; init; }

    /// <summary>The chain whose registry this side would have decide expired locks, or 0.</summary>
    public long Chain { get; init; }

    public bool IsValid() => Fee.IsValid() && Chain >= 0;
}

/// <summary>An amount that moves from one side to the other if the receiver shows the secret of the hash.</summary>
/// <param name="Expiry">In Unix seconds.</param>
/// <param name="Signer">For a virtual channel, whose hash is only a name. A voucher by this address moves a part of the amount.</param>
public sealed record HashLock(Guid Id, int From, Amount Amount, string Hash, long Expiry, string? Signer = null)
{
    /// <summary>What the registry knows it by.</summary>
    public string Key() =>
        Signer is null ? Hash : Hex.Of(Hex.Keccak([.. Hex.Word(Signer), .. Hex.Bytes(Hash), .. Hex.Word(Expiry)]));

    public bool IsOpenedBy(string secret, Amount? paid) =>
        Signer is null
            ? paid is null && Hex.Is(secret, 32) && Hex.LockOf(secret) == Hash
            : Voucher.Unpack(secret) is { Total.IsZero: false } voucher
                && paid == Amount.Min(voucher.Total, Amount)
                && voucher.IsBy(Signer, Hash);
}

/// <summary>A line as both of its accounts sign it.</summary>
/// <param name="Balance">What the second side owes the first, or negative for the other way round.</param>
public sealed record LineState(long Number, Terms First, Terms Second, Balance Balance, ImmutableList<HashLock> Locks)
{
    public const int MaxLocksPerSide = 512;

    /// <summary>How every line begins. Nobody signs it.</summary>
    public static LineState Unopened { get; } =
        new(0, new Terms(Amount.Zero), new Terms(Amount.Zero), Balance.Zero, []);

    /// <summary>Null until a side has asked for a channel.</summary>
    public Funding? Funding { get; init; }

    /// <summary>The chain that decides the line's locks, or 0.</summary>
    [JsonIgnore]
    public long Arbiter => Funding?.Channel?.Terms.Chain ?? (First.Chain == Second.Chain ? First.Chain : 0);

    [JsonIgnore]
    public int MaxLocks => Funding?.Channel is null ? MaxLocksPerSide : ChannelTerms.MaxLocksPerSide;

    public Terms TermsOf(int side) => side == 0 ? First : Second;

    public Balance BalanceOf(int side) => side == 0 ? Balance : -Balance;

    /// <summary>How much more a side may lock.</summary>
    public Balance RoomOf(int side)
    {
        var limit = LimitOf(
            TermsOf(1 - side).Granted,
            Funding?.Channel?.Of(side) ?? Amount.Zero,
            Funding?.Channel?.Terms.Reserve ?? Amount.Zero
        );
        return (Funding is { IsPaused: true } ? Balance.Zero : limit + BalanceOf(side)) - Locked(side, _ => true);
    }

    /// <summary>The most that a side may come to owe. A state can hold no larger balance than an amount.</summary>
    public static Balance LimitOf(Amount credit, Amount collateral, Amount reserve) =>
        (Balance)(collateral.IsZero ? credit : Amount.Clamp((Balance)credit + collateral)) - reserve;

    /// <summary>How much more it may lock in amounts that get no escrow.</summary>
    public Balance DustRoomOf(int side) => Funding?.Channel?.Terms.MaxDust() - Locked(side, IsDust) ?? Balance.Zero;

    public bool IsDust(Amount amount) => amount < Funding?.Channel?.Terms.Dust;

    /// <summary>The state after one side's changes. Call <see cref="Changes.Check"/> first on those of a peer.</summary>
    public LineState After(int side, long number, Changes changes)
    {
        var (mine, theirs) = (changes.Terms ?? TermsOf(side), TermsOf(1 - side));
        mine = theirs.AcceptsCredit ? mine : mine with { Granted = Amount.Zero };
        theirs = changes.DropsCredit || !mine.AcceptsCredit ? theirs with { Granted = Amount.Zero } : theirs;

        var settled = changes
            .Settle.DistinctBy(ending => ending.Lock)
            .ToDictionary(ending => ending.Lock, ending => ending.Paid);
        var ended = settled.Keys.Concat(changes.HandBack.Select(ending => ending.Lock)).ToHashSet();
        var gained = Balance.Sum(
            Locks
                .Where(held => settled.ContainsKey(held.Id))
                .Select(held => (Balance)Amount.Min(held.Amount, settled[held.Id] ?? held.Amount))
        );
        var (balance, locks) = (
            side == 0 ? Balance + gained : Balance - gained,
            changes.Move?.Kind == MoveKind.Reset ? [] : Locks.RemoveAll(held => ended.Contains(held.Id))
        );
        var moved = changes.Move is { } move
            ? (Funding ?? Funding.None).After(side, move, balance, isDrained: Locks.IsEmpty)
            : null;
        return new LineState(
            number,
            side == 0 ? mine : theirs,
            side == 0 ? theirs : mine,
            moved?.Balance ?? balance,
            locks.AddRange(changes.Offer.Select(offer => offer.ToLock(side)))
        )
        {
            Funding = moved?.Funding ?? Funding,
        };
    }

    /// <summary>What both sides sign.</summary>
    public byte[] HashIn(LineHeader line) => SignedIn(line).Hash();

    /// <summary>The app data commits to the whole state, and the outcome holds what collateral covers of it.</summary>
    public NitroState SignedIn(LineHeader line)
    {
        var id = line.Id();
        var appData = Hex.Keccak(
            Nitro.Encode([
                ("bytes32", id),
                .. Words(0),
                .. Words(1),
                ("bytes32", HashOfLocks()),
                ("bytes32", Funding?.Hash() ?? new byte[32]),
            ])
        );
        if (Funding is not { Channel: { } channel } funding)
        {
            return new(
                new()
                {
                    Participants = [line.First.Address, line.Second.Address],
                    ChannelNonce = BinaryPrimitives.ReadUInt64BigEndian(id),
                },
                null,
                appData,
                Number,
                false
            );
        }
        if (funding.SignedUnder() != channel.Generation && funding.Successor(Balance) is var (successor, balance))
        {
            return new(
                successor.FixedPartIn(line),
                ChannelOutcome.Of(line, successor, balance, []),
                appData,
                Number,
                IsFinal: false
            );
        }
        var outcome = funding.IsFinal
            ? ChannelOutcome.FinalOf(line, funding, Balance)
            : ChannelOutcome.Of(line, channel, Balance, Locks, funding.Underway);
        return new(channel.FixedPartIn(line), outcome, appData, Number, funding.IsFinal);
    }

    private Balance Locked(int side, Func<Amount, bool> counts) =>
        Balance.Sum(Locks.Where(held => held.From == side && counts(held.Amount)).Select(held => (Balance)held.Amount));

    private (string, object)[] Words(int side)
    {
        var ((granted, forwards, acceptsCredit, withheld), fee) = (TermsOf(side), TermsOf(side).Fee);
        var owed = System.Numerics.BigInteger.Max(0, BalanceOf(side).BaseUnits);
        return
        [
            ("uint256", owed),
            ("uint256", granted.BaseUnits),
            ("bool", forwards),
            ("bool", acceptsCredit),
            ("bool", withheld),
            ("uint256", fee.Flat.BaseUnits),
            ("uint32", fee.PerMillion),
            ("uint64", TermsOf(side).Chain),
        ];
    }

    /// <summary>SHA-256 over each lock's id (16 bytes), side (1), amount (32), hash (32), expiry (8) and signer (20, or zeros), all big-endian.</summary>
    private byte[] HashOfLocks()
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        Span<byte> packed = stackalloc byte[89];
        foreach (var (id, from, amount, secretHash, expiry, signer) in Locks)
        {
            id.TryWriteBytes(packed, bigEndian: true, out _);
            packed[16] = (byte)from;
            Hex.Word(amount.BaseUnits).CopyTo(packed[17..]);
            Hex.Bytes(secretHash).CopyTo(packed[49..]);
            BinaryPrimitives.WriteInt64BigEndian(packed[81..], expiry);
            hash.AppendData(packed);
            hash.AppendData(Hex.Bytes(signer ?? Nitro.NoAddress));
        }
        return hash.GetHashAndReset();
    }
}
