namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// The jobs that are asked for, and the order in which they are planned. They are kept only in memory, since their
/// owners keep asking for them.
/// </summary>
internal sealed class WantedJobs
{
    /// <summary>Only for jobs that can wait. The limits on channels and locks bound the others.</summary>
    private const int MaxJobs = 10_000;

    private const int UrgentJobsPerRound = 64;
    private const int OtherJobsPerRound = 16;

    /// <summary>A job that nobody has asked for in this time is dropped.</summary>
    private static readonly TimeSpan ForgetAfter = TimeSpan.FromSeconds(10);

    private readonly Dictionary<string, WantedJob> _byName = [];

    public IEnumerable<WantedJob> All => _byName.Values;

    public WantedJob? Find(string name) => _byName.GetValueOrDefault(name);

    public void Ask(Job job, DateTimeOffset now)
    {
        var name = job.Name;
        if (Find(name) is { } known)
            _byName[name] = known with { Job = job, LastAsked = now };
        else if (job.HasDeadline || _byName.Count < MaxJobs)
            _byName[name] = new WantedJob(name, job, now);
    }

    public void NotePlan(JobPlan plan, long head) =>
        _byName[plan.Job] = _byName[plan.Job] with
        {
            PlannedAtBlock = head,
            IsNew = false,
            IsDone = plan.IsDone,
            Obstacle = plan.Obstacle,
        };

    public void PlanAllAnew()
    {
        foreach (var wanted in All.ToList())
            _byName[wanted.Name] = wanted with { IsDone = false, PlannedAtBlock = null };
    }

    public void ForgetUnwanted(DateTimeOffset now)
    {
        foreach (var unwanted in All.Where(wanted => now - wanted.LastAsked > ForgetAfter).ToList())
            _byName.Remove(unwanted.Name);
    }

    /// <summary>
    /// Jobs with a deadline come first. No plan is carried out before its round is over, so a new one of them gets a
    /// round with no other kind in it.
    /// </summary>
    public List<WantedJob> NextRound(Func<WantedJob, bool> canBePlanned)
    {
        var waiting = All.Where(canBePlanned)
            .OrderByDescending(wanted => wanted.IsNew)
            .ThenBy(wanted => wanted.PlannedAtBlock)
            .ToLookup(wanted => wanted.Job.HasDeadline);

        var urgent = waiting[true].Take(UrgentJobsPerRound).ToList();
        return urgent.Exists(wanted => wanted.IsNew) ? urgent : [.. urgent, .. waiting[false].Take(OtherJobsPerRound)];
    }
}

internal sealed record WantedJob(string Name, Job Job, DateTimeOffset LastAsked)
{
    /// <summary>It has never been planned.</summary>
    public bool IsNew { get; init; } = true;

    /// <summary>Null if the chain has changed since, or if it is new.</summary>
    public long? PlannedAtBlock { get; init; }

    public bool IsDone { get; init; }

    /// <summary>Why the chain does not let it be done for now.</summary>
    public string? Obstacle { get; init; }
}
