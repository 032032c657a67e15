using Microsoft.AspNetCore.WebUtilities;

namespace Tallyway.Gateway.Http;

/// <summary>What an operation answers: a status, and the resource or the problem.</summary>
/// <param name="Repeated">The command had been seen before, and nothing new was done.</param>
internal sealed record Outcome(int Status, object Body, bool Repeated = false) : IResult
{
    public string ContentType => Body is Api.ApiProblem ? "application/problem+json" : "application/json";

    public static Outcome Ok(object body) => new(StatusCodes.Status200OK, body);

    public static Outcome Of<T>(Result<T> result, Func<T, object> view)
        where T : notnull => result.IsRefused(out var value, out var problem) ? problem : Ok(view(value));

    public static Outcome Of<T>(Reply<T> reply, Func<T, object> view, int status = StatusCodes.Status200OK)
        where T : Message =>
        reply.Result.IsRefused(out var value, out var problem)
            ? (Outcome)problem with
            {
                Repeated = reply.Repeated,
            }
            : new(status, view(value), reply.Repeated);

    public static implicit operator Outcome(Problem problem) => View(problem);

    public static implicit operator Outcome(Api.ApiProblem problem) => new(problem.Status, problem);

    public static Api.ApiProblem View(Problem problem, int? status = null)
    {
        var code = status ?? StatusOf(problem.Code);
        return new Api.ApiProblem(code, ReasonPhrases.GetReasonPhrase(code), problem.Code, problem.Detail);
    }

    public Task ExecuteAsync(HttpContext httpContext)
    {
        httpContext.Features.Set(this);
        var response = httpContext.Response;
        response.StatusCode = Status;
        response.Headers.CacheControl = "no-store";
        response.Headers.XContentTypeOptions = "nosniff";
        if (Repeated)
            response.Headers["Idempotent-Replayed"] = "true";
        if (Status is StatusCodes.Status429TooManyRequests or StatusCodes.Status503ServiceUnavailable)
            response.Headers.RetryAfter = "1";
        if (Status is StatusCodes.Status401Unauthorized)
            response.Headers.WWWAuthenticate = "Bearer";
        return response.WriteAsJsonAsync(Body, RequestJson.Options, ContentType);
    }

    private static int StatusOf(string code) =>
        code switch
        {
            ProblemCode.InvalidRequest or ProblemCode.InvalidAmount => 400,
            ProblemCode.Unauthorized => 401,
            ProblemCode.Forbidden => 403,
            ProblemCode.NotFound
            or ProblemCode.AccountNotFound
            or ProblemCode.AssetNotFound
            or ProblemCode.LineNotFound
            or ProblemCode.PaymentNotFound => 404,
            ProblemCode.AccountExists or ProblemCode.AssetExists or ProblemCode.LineExists => 409,
            ProblemCode.KeyReused or ProblemCode.CreditRefused or ProblemCode.LineNotSettled => 409,
            ProblemCode.HubConflict
            or ProblemCode.AssetMismatch
            or ProblemCode.TooLateToCancel
            or ProblemCode.LockNotExpired
            or ProblemCode.InvoiceNotHeld
            or ProblemCode.UnclearRepeat
            or ProblemCode.ChannelConflict => 409,
            ProblemCode.TooLarge => 413,
            ProblemCode.AccountDisabled or ProblemCode.LimitReached or ProblemCode.PeerUnreachable => 422,
            ProblemCode.NoChain
            or ProblemCode.TokenRefused
            or ProblemCode.InsufficientCapacity
            or ProblemCode.NoRoute
            or ProblemCode.RefundTooLarge
            or ProblemCode.MoveRefused => 422,
            ProblemCode.RateLimited or ProblemCode.Overloaded => 429,
            ProblemCode.Unavailable or ProblemCode.Parked => 503,
            _ => 500,
        };
}
