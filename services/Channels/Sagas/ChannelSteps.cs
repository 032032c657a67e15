using Tallyway.Channels.Lifecycle;

namespace Tallyway.Channels.Sagas;

/// <summary>
/// Takes the next step of each channel that has one, by sending it to the ledger and the ChainWatcher. Nothing here is
/// stored: after a restart the chain is asked again.
/// </summary>
internal sealed class ChannelSteps(Address self, ChannelBook book, AutomaticAnswers answers, ChannelRules rules)
{
    private readonly WorkList<LineId> _due = new();

    /// <summary>What the chain last showed for each busy channel.</summary>
    private readonly Dictionary<LineId, Sight> _sights = [];

    /// <summary>
    /// The names of the jobs last asked for. Without them, each answer would cause the same question.
    /// </summary>
    private readonly Dictionary<LineId, List<string>> _askedJobs = [];

    public Step? NextOf(ChannelSaga saga, DateTimeOffset now)
    {
        var sight = _sights.GetValueOrDefault(saga.Backing.Id);
        return new ChannelLifecycle(saga, sight, ClosingModeOf(saga.Backing), rules, now).Next();
    }

    /// <summary>Null if no channel is due.</summary>
    public Decision? TakeNext(DateTimeOffset now) => _due.TryTake(out var line) ? Advance(book.Get(line), now) : null;

    public void NoteChange(LineId line)
    {
        _sights.Remove(line);
        _askedJobs.Remove(line);
        _due.Add(line);
    }

    /// <summary>Any message can be lost, so every busy channel repeats its step.</summary>
    public void RepeatAll()
    {
        _askedJobs.Clear();
        foreach (var line in book.Busy)
            _due.Add(line);
    }

    public void Observe(ChainObserved observed)
    {
        if (observed.Tag.Split(' ') is not [var first, var second, _])
            return;

        // An answer from before the last move may leave out a channel id or a job that matters now.
        var backing = book.Find(new LineId(first, second))?.Backing;
        if (backing is null || TagOf(backing) != observed.Tag)
            return;

        _sights[backing.Id] = observed.Sight;
        _due.Add(backing.Id);
    }

    private static string TagOf(Backing backing) => $"{backing.Id.First} {backing.Id.Second} {backing.Funding.Moves}";

    private static int EagernessOf(ClosingMode mode) =>
        mode switch
        {
            ClosingMode.AtOnce => 2,
            ClosingMode.Wait => 1,
            _ => 0,
        };

    /// <summary>If this hub hosts both accounts, the one that is more eager to close decides.</summary>
    private ClosingMode ClosingModeOf(Backing backing) =>
        backing
            .Seats.Where(seat => seat.Key is not null)
            .Select(seat => book.PolicyOf(seat.Account).Closing)
            .MaxBy(EagernessOf);

    private Decision Advance(ChannelSaga saga, DateTimeOffset now)
    {
        var answered = AutomaticAnswers.DropLapsedRequest(saga, now) ?? answers.AnswerByPolicy(saga, now);
        if (answered is not null)
            return Decision.Record(new ChannelChanged(answered, now));
        if (NextOf(saga, now) is not { } step)
            return Decision.None;

        var decision = Decision.None;
        if (step.Reason is not null && step.Reason != saga.Reason)
            decision = Decision.Record(new ChannelChanged(saga with { Reason = step.Reason }, now));
        if (step.ToLedger is { } message)
            decision = decision.AndSend(self.At(Service.Accounting), message);
        if (step.Jobs is { } jobs)
            decision = decision.And(AskChain(saga, jobs));
        return decision;
    }

    private Decision AskChain(ChannelSaga saga, IReadOnlyList<Job> jobs)
    {
        var backing = saga.Backing;
        var names = jobs.Select(job => job.Name).ToList();
        if (_askedJobs.TryGetValue(backing.Id, out var asked) && asked.SequenceEqual(names))
            return Decision.None;
        _askedJobs[backing.Id] = names;

        var channel = backing.Funding.Channel ?? throw new InvalidOperationException("Only a channel has jobs.");
        var watch = new WatchChain(self, TagOf(backing), ChannelLifecycle.ChannelsToWatch(saga), Hashes: [], jobs);
        return Decision.None.AndSend(Address.OfChain(channel.Terms.Chain), watch);
    }
}
