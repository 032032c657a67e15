using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Routing.Routes;

/// <summary>A query that needs only the copies that it holds.</summary>
internal sealed record Computation(Func<CancellationToken, Message> Compute) : Query
{
    public override Task<Message> RunAsync(Database database, CancellationToken cancel) =>
        Task.FromResult(Compute(cancel));
}
