using System.Collections.Immutable;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <param name="From">The address that pays its gas.</param>
internal sealed record Transaction(Job Job, string From)
{
    /// <summary>What a deposit says that its channel holds.</summary>
    public Balance Expected { get; init; }

    /// <summary>The shares that a payout pays. Null for all.</summary>
    public IReadOnlyList<int>? Indices { get; init; }

    /// <summary>About what anvil measures.</summary>
    public long Gas =>
        Job switch
        {
            Press press => 70_000 + (6_000 * press.State.Outcome.Shares.Count),
            PayOut { Left: [{ Shares.Count: var shares }, ..] } => 40_000
                + (6_000 * shares)
                + (32_000 * (Indices?.Count ?? shares)),
            Sweep => 200_000,
            _ => 46_000,
        };
}

internal sealed record Ruling(long Turn, long FinalizesAt, ChannelOutcome? Left);

/// <param name="TokenIsPaused">Every transfer reverts.</param>
internal sealed record BlockHeader(long Time, bool TokenIsPaused = false);

/// <summary>
/// The rules of the adjudicator, the registry and the escrow, without an EVM. Wallets start at zero and may go below
/// it.
/// </summary>
internal sealed record ChainState
{
    public static ChainState Genesis { get; } = new();

    /// <summary>By Nitro destination: wallets, channels and vaults alike.</summary>
    public ImmutableDictionary<string, Balance> Funds { get; init; } = [];

    public ImmutableDictionary<string, Ruling> Rulings { get; init; } = [];

    /// <summary>By the key of their locks: each secret, and each highest voucher.</summary>
    public ImmutableDictionary<string, SecretShown> Registry { get; init; } = [];

    /// <summary>By vault.</summary>
    public ImmutableDictionary<string, Amount> PaidToPayee { get; init; } = [];

    /// <summary>The logs of the block that is being made.</summary>
    public ImmutableList<Fact> Facts { get; init; } = [];

    public static string Destination(string address) => Hex.Of(Hex.Word(address));

    public Balance FundsOf(string destination) => Funds.GetValueOrDefault(destination);

    public Ruling RulingOf(string channel) => Rulings.GetValueOrDefault(channel) ?? new(0, 0, null);

    /// <summary>Null if it reverts, or would change nothing.</summary>
    public ChainState? After(Transaction sent, BlockHeader block) =>
        sent.Job switch
        {
            Fill fill when !block.TokenIsPaused => Deposit(fill, sent),
            Press press when !IsFinal(press.Channel, block.Time) => Rule(press, block),
            PayOut payOut when !block.TokenIsPaused && IsFinal(payOut.Channel, block.Time) && Knows(payOut) => Pay(
                payOut.Channel,
                sent.Indices
            ),
            Sweep sweep when !block.TokenIsPaused => Sweep(sweep, block.Time),
            Register register => Register(register, block.Time),
            _ => null,
        };

    public bool Knows(PayOut payOut) => payOut.Left.Any(guess => guess.IsSameAs(RulingOf(payOut.Channel).Left));

    /// <summary>What the lock's payee is due. Null while that is undecided.</summary>
    public Amount? DueOf(HashLock held, long time)
    {
        var shown = Registry.GetValueOrDefault(held.Key());
        if (held.Signer is null && shown?.Time <= held.Expiry)
            return held.Amount;
        if (time <= held.Expiry)
            return null;
        return Voucher.Unpack(shown?.Secret) is { } voucher ? Amount.Min(voucher.Total, held.Amount) : Amount.Zero;
    }

    /// <summary>An app's players take turns, and a line's states need everyone.</summary>
    private static bool IsSupported(Press press)
    {
        var hash = press.State.HashIn(press.Channel);
        var signers = press
            .State.Signatures.Select(signature => Signatures.AddressThatSigned(hash, signature))
            .ToList();
        var parties = press.Under.Participants;
        var isAMove = press.Proof is not null && press.Kind != Pressure.Conclude;
        return isAMove
            ? signers.Contains(parties[(int)(press.State.Turn % parties.Count)])
            : parties.All(signers.Contains);
    }

    private bool IsFinal(string channel, long time) =>
        RulingOf(channel).FinalizesAt != 0 && RulingOf(channel).FinalizesAt <= time;

    private ChainState? Deposit(Fill fill, Transaction sent)
    {
        if (FundsOf(fill.Channel) != sent.Expected)
            return null;

        var funded = Move(Destination(sent.From), fill.Channel, fill.Target - sent.Expected);
        return funded.Log(new Funded(fill.Channel, fill.Token, fill.Target) { From = sent.From });
    }

    private ChainState? Rule(Press press, BlockHeader block)
    {
        var (channel, state) = (press.Channel, press.State);
        var old = RulingOf(channel);
        var isHighEnough = press.Kind switch
        {
            Pressure.Challenge => state.Turn > old.Turn || (state.Turn == old.Turn && old.FinalizesAt == 0),
            Pressure.Checkpoint => state.Turn > old.Turn,
            _ => state.IsFinal,
        };
        if (!isHighEnough || !IsSupported(press))
            return null;

        var deadline = block.Time + press.Under.ChallengeDuration;
        if (press.Kind == Pressure.Challenge)
            return With(new(state.Turn, deadline, state.Outcome)).Log(new Challenged(channel, state, deadline));
        if (press.Kind == Pressure.Checkpoint)
            return With(new(state.Turn, 0, null)).Log(new Checkpointed(channel, state.Turn, state));

        var concluded = With(new(0, block.Time, state.Outcome)).Log(new Concluded(channel, block.Time, state.Outcome));
        return block.TokenIsPaused ? concluded : concluded.Pay(channel, indices: null) ?? concluded;

        ChainState With(Ruling ruling) => this with { Rulings = Rulings.SetItem(channel, ruling) };
    }

    /// <summary>Like the adjudicator, it forgets a channel that has paid everything.</summary>
    private ChainState? Pay(string channel, IReadOnlyList<int>? indices)
    {
        var ruling = RulingOf(channel);
        var held = Amount.Clamp(FundsOf(channel));
        var (left, paid) = ruling.Left!.Pay(held, indices);
        if (paid.IsZero)
            return null;

        var after = this;
        foreach (var (before, rest) in ruling.Left.Shares.Zip(left.Shares))
            after = after.Move(channel, before.Destination, before.Amount - rest.Amount);

        var rulings = left.Shares.All(share => share.Amount.IsZero)
            ? Rulings.Remove(channel)
            : Rulings.SetItem(channel, ruling with { Left = left });
        PartialPayout[] calls = indices is null ? [] : [new(ruling.Left, indices)];
        return (after with { Rulings = rulings }).Log(new PaidOut(channel, held, new Amount(paid), calls));
    }

    private ChainState? Sweep(Sweep sweep, long time)
    {
        var escrow = sweep.Escrow;
        var vault = Destination(escrow.Vault());
        if (DueOf(escrow.Lock, time) is not { } due)
            return null;

        var held = Amount.Clamp(FundsOf(vault));
        var paid = PaidToPayee.GetValueOrDefault(vault);
        var owed = Amount.Min(due - paid, held);
        if (!sweep.ToPayee)
            return held == owed ? null : Move(vault, Destination(escrow.Payer), held - owed);

        var counted = this with { PaidToPayee = PaidToPayee.SetItem(vault, paid + owed) };
        return owed.IsZero ? null : counted.Move(vault, Destination(escrow.Payee), owed);
    }

    private ChainState? Register(Register register, long time)
    {
        var held = register.Lock;
        var earlier = Registry.GetValueOrDefault(held.Key());
        var highest = Voucher.Unpack(earlier?.Secret)?.Total ?? Amount.Zero;
        var counts = held.Signer is null
            ? earlier is null
            : time <= held.Expiry && Voucher.Unpack(register.Secret)?.Total > highest;

        var shown = new SecretShown(held.Key(), register.Secret, time);
        return counts ? (this with { Registry = Registry.SetItem(shown.Hash, shown) }).Log(shown) : null;
    }

    private ChainState Move(string from, string to, Balance amount) =>
        this with
        {
            Funds = Funds.SetItem(from, FundsOf(from) - amount).SetItem(to, FundsOf(to) + amount),
        };

    private ChainState Log(Fact fact) => this with { Facts = Facts.Add(fact) };
}
