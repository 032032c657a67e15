using System.Diagnostics;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// Runs a batch of messages through a core, and adds what every core needs: a keyed message takes effect once, sources
/// are observed in order, and fresh queries wait for them. Like the core it does no I/O, which is left to
/// <see cref="PartitionRunner"/>.
/// </summary>
internal sealed class BatchProcessor
{
    private readonly Address _self;
    private readonly FeedSubscriber _subscriber;
    private readonly ReadBarriers _barriers;
    private readonly BatchSpans? _spans;

    public BatchProcessor(
        Address self,
        Core core,
        long version,
        IReadOnlyDictionary<string, long> positions,
        Guid incarnation,
        BatchSpans? spans = null
    )
    {
        _self = self;
        _subscriber = new FeedSubscriber(self, core.Sources, positions);
        _barriers = new ReadBarriers(self, _subscriber, incarnation);
        _spans = spans;
        Core = core;
        Publisher = new FeedPublisher(self);
        Version = version;
    }

    public Core Core { get; }

    public FeedPublisher Publisher { get; }

    /// <summary>The number of events in the partition's journal, counting those of the last batch.</summary>
    public long Version { get; private set; }

    public IReadOnlyDictionary<string, long> Positions => _subscriber.Positions;

    /// <summary>How many events its sources are known to have that it has not observed.</summary>
    public long Behind => _subscriber.Behind;

    /// <summary>
    /// The weight of all events applied and observed, which is what a snapshot saves a restart from reading.
    /// </summary>
    public long Progress { get; private set; }

    /// <summary>
    /// The messages that still wait for its sources. They need an answer when this processor is thrown away.
    /// </summary>
    public List<Delivery> TakeHeld() => _barriers.ReleaseAll();

    /// <summary>
    /// The keys whose receipts a batch may need: those of its own commands, and of held ones that it may release.
    /// </summary>
    public Guid[] KeysOf(IEnumerable<Delivery> batch) =>
        [
            .. batch
                .Concat(_barriers.HeldCommands)
                .Select(delivery => delivery.Body)
                .OfType<IKeyed>()
                .SelectMany(keyed => ClaimsOf(keyed).Append(keyed.Key.Id))
                .Distinct(),
        ];

    /// <param name="stored">The receipts that earlier batches committed under <see cref="KeysOf"/> this one.</param>
    public BatchResult Process(
        IReadOnlyList<Delivery> batch,
        IReadOnlyDictionary<Guid, Receipt> stored,
        DateTimeOffset now
    )
    {
        var result = new BatchResult();
        foreach (var delivery in batch)
        {
            Handle(delivery, stored, now, result);
            foreach (var released in _barriers.ReleaseReached())
                DecideOnce(released, stored, now, result);
            Continue(now, batchIsOver: false, result);
        }

        Continue(now, batchIsOver: true, result);
        _barriers.Raise(now, result);
        return result;
    }

    private static IEnumerable<Guid> ClaimsOf(IKeyed keyed) => (keyed as IClaiming)?.Claims ?? [];

    /// <summary>
    /// Stores the answer as the command's receipt, and gives it to the caller now or once it is final.
    /// </summary>
    private static void Reply(Delivery delivery, Decision decision, Message answer, BatchResult result)
    {
        var key = (delivery.Body as IKeyed)?.Key;

        // The answer is for an earlier command, whose callers get it through its receipt.
        if (decision.Concludes is not null && decision.Concludes != key)
            return;

        // A refusal that time may lift is not stored. Otherwise a retry under the same key could never succeed.
        var isTemporary =
            decision.Provisional || (answer is Refused refused && ProblemCode.IsTemporary(refused.Problem.Code));
        if (key is not null && !isTemporary)
            result.Receipts[key.Value.Id] = new Receipt(key.Value, Final: !decision.Pending, answer);

        if (decision.Pending && key is not null && delivery.ReplyTo is { } caller)
            result.PendingCalls.Add(new PendingCall(caller, result.Receipts[key.Value.Id], Repeated: false));
        else
            result.Answer(delivery, answer);
    }

    private void Handle(
        Delivery delivery,
        IReadOnlyDictionary<Guid, Receipt> stored,
        DateTimeOffset now,
        BatchResult result
    )
    {
        switch (delivery.Body)
        {
            case Wake:
                break;
            case Follow follow:
                result.Follows.Add(follow);
                break;
            case Probe probe:
                result.Send(
                    probe.Follower,
                    new Head(_self, probe.Barrier, Version, Publisher.PushesTo(probe.Follower))
                );
                break;
            case ReadJournal read:
                AnswerFromJournal(delivery, read, result);
                break;
            case Inspect:
                var sagas = Core.CountSagas(now);
                result.Answer(delivery, new Inspected(Behind, sagas.Pending, sagas.Stuck));
                break;
            case Head head:
                _barriers.Learn(head);
                _subscriber.Learn(head, result);
                break;
            case Feed feed:
                Observe(feed, result);
                break;
            case Tick:
                _subscriber.Tick(result);
                _barriers.Tick(now, result);
                Decide(delivery, now, result);
                break;
            case IFresh when Core.Sources.Count > 0:
                _barriers.Hold(delivery, result);
                break;
            default:
                DecideOnce(delivery, stored, now, result);
                break;
        }
    }

    private void AnswerFromJournal(Delivery delivery, ReadJournal read, BatchResult result)
    {
        if (read.After is { } after && after < Version)
            result.Queries.Add((delivery.ReplyTo, new JournalPage(_self, after, read.Only, Version)));
        else
            result.Answer(delivery, new Feed(_self, After: Version, Through: Version, Events: []));
    }

    /// <summary>
    /// A command that has a receipt, from this batch or an earlier one, must not take effect a second time.
    /// </summary>
    private void DecideOnce(
        Delivery delivery,
        IReadOnlyDictionary<Guid, Receipt> stored,
        DateTimeOffset now,
        BatchResult result
    )
    {
        if (delivery.Body is not IKeyed keyed)
        {
            Decide(delivery, now, result);
            return;
        }

        if (ReceiptOf(keyed.Key.Id) is { } receipt)
        {
            Repeat(delivery, keyed.Key, receipt, result);
            return;
        }

        var taken = ClaimsOf(keyed).Select(ReceiptOf).OfType<Receipt>().Select(claimed => claimed.Key).ToList();
        if (keyed is not IClaiming claiming || taken.Count == 0)
        {
            Decide(delivery, now, result);
            return;
        }

        var instead = claiming.IfTaken(taken);
        if (instead is Refused)
            result.Answer(delivery, instead);
        else
            Decide(delivery with { Body = instead }, now, result);

        Receipt? ReceiptOf(Guid id) => result.Receipts.GetValueOrDefault(id) ?? stored.GetValueOrDefault(id);
    }

    private void Continue(DateTimeOffset now, bool batchIsOver, BatchResult result)
    {
        while (Core.Continue(now, batchIsOver) is { } step)
        {
            Enact(step, trace: null, result);
            if (step.Query is { } query)
                result.Queries.Add((Caller: null, query));
        }
    }

    private void Observe(Feed feed, BatchResult result)
    {
        // An event cannot be skipped, so an exception here fails the whole batch.
        foreach (var recorded in _subscriber.Accept(feed, result))
        {
            var span = _spans?.Begin(recorded.Event, recorded.Event.Trace);
            Enact(Core.Observe(feed.Source, recorded), span?.Id, result);
            Progress += recorded.Event.Weigh();
        }
    }

    private void Decide(Delivery delivery, DateTimeOffset now, BatchResult result)
    {
        var span = _spans?.Begin(delivery.Body, delivery.Trace);
        Decision decision;
        try
        {
            decision = delivery.Body is CatchUp ? Decision.Reply(new Done()) : Core.Decide(delivery.Body, now);
        }
        catch (Exception error)
        {
            // Deciding changes no stored state, so the rest of the batch is sound.
            span?.SetStatus(ActivityStatusCode.Error, error.Message);
            result.Faults.Add(new Fault(delivery, error, span));
            result.Answer(delivery, ShellProblem.Internal);
            return;
        }

        if (span is not null)
            BatchSpans.Tag(span, decision);
        Enact(decision, span?.Id ?? delivery.Trace, result);
        if (decision.Query is { } query)
            result.Queries.Add((delivery.ReplyTo, query));
        if (decision.Answer is { } answer)
            Reply(delivery, decision, answer, result);
    }

    private void Repeat(Delivery delivery, CommandKey key, Receipt receipt, BatchResult result)
    {
        var span = _spans?.Begin(delivery.Body, delivery.Trace);
        span?.SetTag("tally.repeated", true);

        // The key came with other content. The first answer would make the caller believe that this was done.
        if (receipt.Key != key)
        {
            result.Answer(delivery, ShellProblem.KeyReused);
            return;
        }

        if (receipt.Final)
        {
            var decision = Core.Repeat(delivery.Body, receipt.Answer);
            Enact(decision, span?.Id ?? delivery.Trace, result);
            result.Answer(delivery, decision.Answer ?? receipt.Answer, repeated: true);
        }
        else if (delivery.ReplyTo is { } caller)
        {
            result.PendingCalls.Add(new PendingCall(caller, receipt, Repeated: true));
        }
    }

    /// <summary>Applies a decision's events to the core, and collects all that is to be committed and sent.</summary>
    private void Enact(Decision decision, string? trace, BatchResult result)
    {
        foreach (var happened in decision.Events)
        {
            Core.Apply(happened);
            Version++;
            result.Events.Add(new Recorded(Version, happened));
            Progress += happened.Weigh();
        }

        result.Rows.AddRange(decision.Rows);
        result.Effects.AddRange(decision.Effects);
        foreach (var send in decision.Sends)
            result.Send(send.To, send.Message, trace ?? send.Trace);
        foreach (var receipt in decision.Receipts)
            result.Receipts[receipt.Key.Id] = receipt;
        if (decision is { Concludes: { } key, Answer: { } answer })
            result.Receipts[key.Id] = new Receipt(key, Final: true, answer);
    }
}
