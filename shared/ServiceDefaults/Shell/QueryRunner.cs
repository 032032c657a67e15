using System.Threading.RateLimiting;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>Runs a service's queries beside its partitions: a few at a time, with a bounded queue.</summary>
internal sealed partial class QueryRunner(int concurrency, Database database, ILogger log) : IDisposable
{
    private const int MaxWaiting = 64;

    private readonly ConcurrencyLimiter _limiter = new(new() { PermitLimit = concurrency, QueueLimit = MaxWaiting });

    /// <summary>Returns at once. The answer comes later, on another thread.</summary>
    public void Run(Query query, Action<Message> answer, CancellationToken cancel) =>
        _ = Task.Run(async () => answer(await AnswerAsync(query, cancel)), CancellationToken.None);

    public void Dispose() => _limiter.Dispose();

    private async Task<Message> AnswerAsync(Query query, CancellationToken cancel)
    {
        try
        {
            using var permit = await _limiter.AcquireAsync(1, cancel);
            return permit.IsAcquired ? await query.RunAsync(database, cancel) : ShellProblem.Overloaded;
        }
        catch (Exception error) when (cancel.IsCancellationRequested || Outage.Explains(error))
        {
            return ShellProblem.Unavailable;
        }
        catch (Exception error)
        {
            LogFailed(error, query.GetType().Name);
            return ShellProblem.Internal;
        }
    }

    [LoggerMessage(LogLevel.Error, "The query {Query} failed")]
    private partial void LogFailed(Exception error, string query);
}
