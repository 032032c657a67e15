using System.Diagnostics;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// Runs a batch of letters through a core and adds what every core needs: each keyed message takes effect once, sources are
/// observed in order, and fresh queries wait for them. Like the core it does no I/O; <see cref="PartitionRunner"/> does that.
/// </summary>
internal sealed class Machine(
    Address self,
    Core core,
    long version,
    IReadOnlyDictionary<string, long> positions,
    Guid incarnation,
    TurnSpans? spans = null
)
{
    private readonly Following _following = new(self, core.Sources, positions, incarnation);

    public Core Core => core;

    public Followers Followers { get; } = new(self);

    /// <summary>The number of events in the partition's journal, counting those of the last turn.</summary>
    public long Version { get; private set; } = version;

    public IReadOnlyDictionary<string, long> Positions => _following.Positions;

    /// <summary>How many events its sources are known to have that it has not observed.</summary>
    public long Behind => _following.Behind;

    /// <summary>The weight of all events applied and observed, which is what a snapshot saves a restart from reading.</summary>
    public long Progress { get; private set; }

    /// <summary>The letters that still wait for its sources, when it is thrown away.</summary>
    public List<Letter> TakeHeld() => _following.TakeHeld();

    /// <summary>The keys whose receipts the next turn may need: those of its letters, and of letters that it may let through.</summary>
    public Guid[] KeysOf(IEnumerable<Letter> letters) =>
        [
            .. letters
                .Concat(_following.HeldCommands)
                .Select(letter => letter.Body)
                .OfType<IKeyed>()
                .Select(keyed => keyed.Key.Id)
                .Distinct(),
        ];

    /// <param name="stored">The receipts that earlier turns committed for the keys of these letters.</param>
    public Turn Take(IReadOnlyList<Letter> letters, IReadOnlyDictionary<Guid, Receipt> stored, DateTimeOffset now)
    {
        var turn = new Turn();
        foreach (var letter in letters)
        {
            Handle(letter, stored, now, turn);
            foreach (var fresh in _following.TakeFresh())
                DecideOnce(fresh, stored, now, turn);
            Continue(now, batchIsOver: false, turn);
        }
        Continue(now, batchIsOver: true, turn);
        _following.ProbeForHeld(now, turn);
        return turn;
    }

    private void Handle(Letter letter, IReadOnlyDictionary<Guid, Receipt> stored, DateTimeOffset now, Turn turn)
    {
        switch (letter.Body)
        {
            case Wake:
                break;
            case Follow follow:
                turn.Follows.Add(follow);
                break;
            case Probe probe:
                turn.Send(probe.Follower, new Head(self, probe.Barrier, Version, Followers.PushesTo(probe.Follower)));
                break;
            case ReadJournal read when read.After < Version:
                turn.Queries.Add((letter.ReplyTo, new JournalPage(self, read, Version)));
                break;
            case ReadJournal:
                turn.Answer(letter, new Feed(self, Version, Version, []));
                break;
            case Inspect when core.CountSagas(now) is var sagas:
                turn.Answer(letter, new Inspected(Behind, sagas.Pending, sagas.Stuck));
                break;
            case Head head:
                _following.Learn(head, turn);
                break;
            case Feed feed:
                Observe(feed, turn);
                break;
            case Tick:
                _following.Tick(now, turn);
                Decide(letter, now, turn);
                break;
            case IFresh when core.Sources.Count > 0:
                _following.Hold(letter, turn);
                break;
            default:
                DecideOnce(letter, stored, now, turn);
                break;
        }
    }

    private void DecideOnce(Letter letter, IReadOnlyDictionary<Guid, Receipt> stored, DateTimeOffset now, Turn turn)
    {
        if (
            letter.Body is IKeyed keyed
            && (turn.Receipts.GetValueOrDefault(keyed.Key.Id) ?? stored.GetValueOrDefault(keyed.Key.Id)) is { } receipt
        )
        {
            Repeat(letter, keyed.Key, receipt, turn);
        }
        else
        {
            Decide(letter, now, turn);
        }
    }

    private void Continue(DateTimeOffset now, bool batchIsOver, Turn turn)
    {
        while (core.Continue(now, batchIsOver) is { } step)
        {
            Enact(step, trace: null, turn);
            if (step.Query is { } query)
                turn.Queries.Add((null, query));
        }
    }

    private void Observe(Feed feed, Turn turn)
    {
        // An event cannot be skipped, so an exception here fails the whole turn.
        foreach (var recorded in _following.Accept(feed, turn))
        {
            var span = spans?.Begin(recorded.Event, recorded.Event.Trace);
            Enact(core.Observe(feed.Source, recorded), span?.Id, turn);
            Progress += recorded.Event.Weigh();
        }
    }

    private void Decide(Letter letter, DateTimeOffset now, Turn turn)
    {
        var span = spans?.Begin(letter.Body, letter.Trace);
        Decision decision;
        try
        {
            decision = letter.Body is CatchUp ? Decision.Reply(new Done()) : core.Decide(letter.Body, now);
        }
        catch (Exception error)
        {
            // Deciding changes no stored state, so the rest of the batch is sound.
            turn.Faults.Add((letter, error, span?.SetStatus(ActivityStatusCode.Error, error.Message)));
            turn.Answer(letter, ShellProblem.Internal);
            return;
        }

        span?.SetTag("tally.events", decision.Events.Count > 0 ? Wire.Names[decision.Events[0].GetType()] : null)
            .SetTag("tally.refusal", (decision.Answer as Refused)?.Problem.Code);
        Enact(decision, span?.Id ?? letter.Trace, turn);
        if (decision.Query is { } query)
            turn.Queries.Add((letter.ReplyTo, query));
        if (
            decision.Answer is not { } answer
            || (decision.Concludes is { } concluded && concluded != (letter.Body as IKeyed)?.Key)
        )
        {
            return;
        }

        var temporary =
            decision.Provisional || (answer is Refused refused && ProblemCode.IsTemporary(refused.Problem.Code));
        if (letter.Body is IKeyed keyed && !temporary)
            turn.Receipts[keyed.Key.Id] = new Receipt(keyed.Key, Final: !decision.Pending, answer);
        if (decision.Pending && letter is { Body: IKeyed pending, ReplyTo: { } caller })
            turn.Waiters.Add((caller, turn.Receipts[pending.Key.Id], Repeated: false));
        else
            turn.Answer(letter, answer);
    }

    private void Repeat(Letter letter, CommandKey key, Receipt receipt, Turn turn)
    {
        var span = spans?.Begin(letter.Body, letter.Trace)?.SetTag("tally.repeated", true);
        if (receipt.Key != key)
        {
            turn.Answer(letter, ShellProblem.KeyReused);
        }
        else if (receipt.Final)
        {
            var decision = core.Repeat(letter.Body, receipt.Answer);
            Enact(decision, span?.Id ?? letter.Trace, turn);
            turn.Answer(letter, decision.Answer ?? receipt.Answer, repeated: true);
        }
        else if (letter.ReplyTo is { } caller)
        {
            turn.Waiters.Add((caller, receipt, Repeated: true));
        }
    }

    private void Enact(Decision decision, string? trace, Turn turn)
    {
        foreach (var happened in decision.Events)
        {
            core.Apply(happened);
            turn.Events.Add(new Recorded(++Version, happened));
            Progress += happened.Weigh();
        }
        turn.Rows.AddRange(decision.Rows);
        turn.Effects.AddRange(decision.Effects);
        foreach (var send in decision.Sends)
            turn.Send(send.To, send.Message, trace ?? send.Trace);
        if (decision is { Concludes: { } key, Answer: { } answer })
            turn.Receipts[key.Id] = new Receipt(key, Final: true, answer);
    }
}
