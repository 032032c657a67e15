namespace Tallyway.Gateway.Http;

/// <summary>
/// A service could not answer, or refused what the operation cannot go on without. Its caller gets the problem.
/// </summary>
internal sealed class HubAwayException(Problem problem) : Exception(problem.Detail)
{
    public Problem Problem { get; } = problem;
}

internal static class SureAnswers
{
    /// <summary>For a request whose refusal, usually for an outage, ends the operation.</summary>
    public static async Task<T> Surely<T>(this Task<Result<T>> request)
        where T : notnull =>
        (await request).IsRefused(out var answer, out var problem) ? throw new HubAwayException(problem) : answer;
}
