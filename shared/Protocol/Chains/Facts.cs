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
        return new(signed.Turn, Hex.Of(signed.AppData), signed.Outcome!, signed.IsFinal, statement.Signatures);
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
/// <param name="Calls">The log does not say which shares were paid. These are the transaction's calls to <c>transfer</c>.</param>
public sealed record PaidOut(string Channel, Amount Held, Amount Paid, IReadOnlyList<PartialPayout> Calls)
    : ChannelFact(Channel);

public sealed record PartialPayout(ChannelOutcome Before, IReadOnlyList<int> Indices);

/// <param name="Held">What the channel held of the token after a deposit.</param>
public sealed record Funded(string Channel, string Token, Amount Held) : Fact;

/// <summary>Or a virtual channel's highest voucher so far, under the key of its locks.</summary>
public sealed record SecretShown(string Hash, string Secret, long Time) : Fact;

/// <summary>A channel as the adjudicator has it.</summary>
/// <param name="FinalizesAt">Zero while it is neither challenged nor concluded.</param>
/// <param name="IsClosed">It was concluded or has begun to pay. The adjudicator forgets that in the end, and we never do.</param>
/// <param name="State">The one with the number <paramref name="Turn"/>.</param>
public sealed record ChannelView(
    long Turn,
    Candidate? State,
    long FinalizesAt,
    ChannelOutcome? Outcome,
    string StateHash,
    IReadOnlyList<PaidOut> Payouts,
    bool IsClosed
)
{
    private const int MaxSharesToGuess = 8;
    private const int MaxGuesses = 70;

    public static ChannelView Untouched { get; } = new(0, null, 0, null, Hex.Of(new byte[32]), [], IsClosed: false);

    public bool IsUnchallenged => FinalizesAt == 0 && !IsClosed;

    public bool IsFinalAt(long time) => IsClosed || (FinalizesAt != 0 && FinalizesAt <= time);

    public ChannelView After(ChannelFact fact) =>
        fact switch
        {
            PaidOut paid => this with { Payouts = paid.Paid.IsZero ? Payouts : [.. Payouts, paid], IsClosed = true },
            _ when IsClosed => this,
            Challenged(var channel, var state, var finalizesAt) => new(
                state.Turn,
                state,
                finalizesAt,
                state.Outcome,
                Hex.Of(state.HashIn(channel)),
                [],
                IsClosed: false
            ),
            Checkpointed checkpointed => Untouched with { Turn = checkpointed.Turn, State = checkpointed.State },
            _ => Untouched with
            {
                FinalizesAt = ((Concluded)fact).Time,
                Outcome = ((Concluded)fact).Outcome,
                IsClosed = true,
            },
        };

    /// <summary>The outcome as the payouts so far have left it, which the next must name. If a call could not be read, all that it could be.</summary>
    public List<ChannelOutcome> Left(ChannelOutcome outcome) =>
        Payouts.Aggregate(new List<ChannelOutcome> { outcome }, (possible, payout) =>
            [.. possible.SelectMany(before => After(before, payout)).Take(MaxGuesses)]
        );

    private static IEnumerable<ChannelOutcome> After(ChannelOutcome before, PaidOut payout)
    {
        var known = payout.Calls.Where(call => call.Before.IsSameAs(before)).Select(call => call.Indices).Prepend(null);
        var unpaid = before
            .Shares.Index()
            .Where(share => !share.Item.Amount.IsZero)
            .Select(share => share.Index)
            .ToList();
        var guessed =
            unpaid.Count > MaxSharesToGuess
                ? []
                : Enumerable
                    .Range(1, (1 << unpaid.Count) - 1)
                    .Select(set => unpaid.Where((_, bit) => ((set >> bit) & 1) == 1).ToList());
        return Fitting(known).Take(1).ToList() is [_] exact ? exact : Fitting(guessed);

        IEnumerable<ChannelOutcome> Fitting(IEnumerable<IReadOnlyCollection<int>?> choices) =>
            choices
                .Select(indices => before.Pay(payout.Held, indices))
                .Where(result => result.Paid == payout.Paid.BaseUnits)
                .Select(result => result.Left);
    }
}

/// <summary>Every channel and secret that the logs have shown. Each entry has cost somebody a transaction.</summary>
public sealed class ChainBook
{
    private readonly Dictionary<string, ChannelView> _channels = [];
    private readonly Dictionary<string, SecretShown> _secrets = [];
    private readonly Dictionary<(string Channel, string Token), Amount> _funded = [];

    public ChannelView ViewOf(string channel) => _channels.GetValueOrDefault(channel, ChannelView.Untouched);

    public void Apply(Fact fact)
    {
        if (fact is ChannelFact { Channel: var channel } about)
            _channels[channel] = ViewOf(channel).After(about);
        else if (fact is SecretShown shown)
            _secrets[shown.Hash] = shown;
        else if (fact is Funded funded)
            _funded[(funded.Channel, funded.Token)] = funded.Held;
    }

    public Dictionary<string, Amount> HoldingsOf(IEnumerable<string> channels, string token) =>
        channels
            .Distinct()
            .Where(id => _funded.ContainsKey((id, token)))
            .ToDictionary(id => id, id => _funded[(id, token)]);

    /// <summary>It also has the secrets of the locks in those channels' outcomes.</summary>
    public Sight Show(
        long time,
        IEnumerable<string> channels,
        IEnumerable<string> hashes,
        IReadOnlyDictionary<string, JobReport> jobs
    )
    {
        var views = channels.Distinct().Where(_channels.ContainsKey).ToDictionary(id => id, ViewOf);
        var locked = views
            .Values.SelectMany(view => view.Outcome?.Shares ?? [])
            .Select(share => share.Lock()?.Key())
            .OfType<string>();
        return new Sight(
            time,
            views,
            hashes.Union(locked).Where(_secrets.ContainsKey).ToDictionary(hash => hash, hash => _secrets[hash]),
            jobs
        );
    }
}

/// <summary>What a chain shows of some channels, secrets and jobs, as of one confirmed block.</summary>
/// <param name="Time">That block's.</param>
public sealed record Sight(
    long Time,
    IReadOnlyDictionary<string, ChannelView> Channels,
    IReadOnlyDictionary<string, SecretShown> Secrets,
    IReadOnlyDictionary<string, JobReport> Jobs
)
{
    /// <summary>What each channel held after its last deposit, if that was asked.</summary>
    public IReadOnlyDictionary<string, Amount>? Holdings { get; init; }

    public ChannelView ViewOf(string channel) => Channels.GetValueOrDefault(channel, ChannelView.Untouched);

    public JobReport ReportOf(Job job) => Jobs.GetValueOrDefault(job.Name) ?? new JobReport(JobStatus.Working);

    /// <summary>What the registry gives a lock's receiver. Null while that can still change.</summary>
    /// <param name="unit">What one unit of a voucher is in the lock's amount.</param>
    public Amount? Award(HashLock held, Amount unit)
    {
        var shown =
            Secrets.GetValueOrDefault(held.Key()) is { } found && found.Time <= held.Expiry ? found.Secret : null;

        // A hash lock's hash can be chosen to be a voucher's key, and the escrow would not take that for its secret.
        if (held.Signer is null)
        {
            return Hex.Is(shown, 32) ? held.Amount
                : Time <= held.Expiry ? (Amount?)null
                : Amount.Zero;
        }
        return Time <= held.Expiry
            ? (Amount?)null
            : Amount.Min(
                held.Amount,
                Amount.Clamp(new Balance((Voucher.Unpack(shown)?.Total.BaseUnits ?? 0) * unit.BaseUnits))
            );
    }
}
