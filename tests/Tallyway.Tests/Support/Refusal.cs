using Tallyway.Client;

namespace Tallyway.Tests.Support;

internal static class Refusal
{
    /// <summary>The request must be refused with this code.</summary>
    public static async Task<ApiProblem> IsAsync(string code, Task request)
    {
        var problem = (await Assert.ThrowsAsync<TallyException>(() => request)).Problem;
        Assert.True(problem.Code == code, $"Not {code} but {problem.Code}: {problem.Detail}");
        return problem;
    }
}
