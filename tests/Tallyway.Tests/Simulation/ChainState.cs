using System.Collections.Immutable;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <param name="Expected">What a deposit says that its channel holds.</param>
internal sealed record Transaction(Job Job, string From, Balance Expected = default);

internal sealed record Ruling(long Turn, long FinalizesAt, ChannelOutcome? Left);

/// <summary>
/// The rules of the adjudicator, the registry and the escrow, without an EVM. Wallets start at zero and may go below
/// it.
/// </summary>
/// <param name="Funds">By Nitro destination: wallets, channels and vaults alike.</param>
/// <param name="Facts">The logs of the block that is being made.</param>
internal sealed record ChainState(
    ImmutableDictionary<string, Balance> Funds,
    ImmutableDictionary<string, Ruling> Rulings,
    ImmutableDictionary<string, long> Secrets,
    ImmutableList<Fact> Facts
)
{
    public static ChainState Genesis { get; } = new([], [], [], []);

    public static string Destination(string address) => Hex.Of(Hex.Word(address));

    public Balance FundsOf(string destination) => Funds.GetValueOrDefault(destination);

    public Ruling RulingOf(string channel) => Rulings.GetValueOrDefault(channel) ?? new(0, 0, null);

    /// <summary>Null if it reverts, or would change nothing.</summary>
    public ChainState? After(Transaction sent, long time) =>
        sent.Job switch
        {
            Fill fill when FundsOf(fill.Channel) == sent.Expected => Move(
                    Destination(sent.From),
                    fill.Channel,
                    fill.Target - sent.Expected
                )
                .Log(new Funded(fill.Channel, fill.Token, fill.Target)),
            Press press when !IsFinal(press.Channel, time) && IsSigned(press) => Rule(
                press,
                RulingOf(press.Channel),
                time
            ),
            PayOut payOut when IsFinal(payOut.Channel, time) && Knows(payOut) => PayAll(payOut.Channel),
            Sweep sweep => Sweep(sweep, time),
            Register register when !Secrets.ContainsKey(register.Lock.Hash) => (
                this with
                {
                    Secrets = Secrets.Add(register.Lock.Hash, time),
                }
            ).Log(new SecretShown(register.Lock.Hash, register.Secret, time)),
            _ => null,
        };

    public bool Knows(PayOut payOut) => payOut.Left.Any(guess => guess.IsSameAs(RulingOf(payOut.Channel).Left));

    private static bool IsSigned(Press press) =>
        press.State.HashIn(press.Channel) is var hash
        && press.Under.Participants.All(party =>
            press.State.Signatures.Any(signature => Signatures.IsBy(party, hash, signature))
        );

    private bool IsFinal(string channel, long time) => RulingOf(channel).FinalizesAt is > 0 and var at && at <= time;

    private ChainState? Rule(Press press, Ruling old, long time)
    {
        var channel = press.Channel;
        var state = press.State;
        var deadline = time + press.Under.ChallengeDuration;
        return press.Kind switch
        {
            Pressure.Challenge when state.Turn > old.Turn || (state.Turn == old.Turn && old.FinalizesAt == 0) => With(
                    new(state.Turn, deadline, state.Outcome)
                )
                .Log(new Challenged(channel, state, deadline)),
            Pressure.Checkpoint when state.Turn > old.Turn => With(new(state.Turn, 0, null))
                .Log(new Checkpointed(channel, state.Turn, state)),
            Pressure.Conclude
                when state.IsFinal
                    && With(new(0, time, state.Outcome)).Log(new Concluded(channel, time, state.Outcome))
                        is var concluded => concluded.PayAll(channel) ?? concluded,
            _ => null,
        };

        ChainState With(Ruling ruling) => this with { Rulings = Rulings.SetItem(channel, ruling) };
    }

    /// <summary>Like the adjudicator, it forgets a channel that has paid everything.</summary>
    private ChainState? PayAll(string channel)
    {
        var ruling = RulingOf(channel);
        var held = Amount.Clamp(FundsOf(channel));
        var (left, paid) = ruling.Left!.Pay(held, indices: null);
        var after = ruling
            .Left.Shares.Zip(left.Shares)
            .Aggregate(this, (state, share) =>
                state.Move(channel, share.First.Destination, share.First.Amount - share.Second.Amount)
            );
        var rulings = left.Shares.All(share => share.Amount.IsZero)
            ? Rulings.Remove(channel)
            : Rulings.SetItem(channel, ruling with { Left = left });
        return paid.IsZero
            ? null
            : (after with { Rulings = rulings }).Log(new PaidOut(channel, held, new Amount(paid), []));
    }

    private ChainState? Sweep(Sweep sweep, long time)
    {
        var escrow = sweep.Escrow;
        var vault = Destination(sweep.Escrow.Vault());
        var wasInTime = Secrets.TryGetValue(escrow.Lock.Hash, out var at) && at <= escrow.Lock.Expiry;
        return !FundsOf(vault).IsZero && (sweep.ToPayee ? wasInTime : !wasInTime && time > escrow.Lock.Expiry)
            ? Move(vault, Destination(sweep.ToPayee ? escrow.Payee : escrow.Payer), FundsOf(vault))
            : null;
    }

    private ChainState Move(string from, string to, Balance amount) =>
        this with
        {
            Funds = Funds.SetItem(from, FundsOf(from) - amount).SetItem(to, FundsOf(to) + amount),
        };

    private ChainState Log(Fact fact) => this with { Facts = Facts.Add(fact) };
}
