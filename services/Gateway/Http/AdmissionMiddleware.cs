using Microsoft.AspNetCore.Http.Features;

namespace Tallyway.Gateway.Http;

/// <summary>What a route demands before its body is read. A route without it is open to all.</summary>
internal sealed record Admission(bool OperatorOnly = false, int MaxBodyBytes = 16 * 1024)
{
    public static Admission Operator { get; } = new(OperatorOnly: true);

    /// <summary>It needs no token.</summary>
    public bool IsOpen { get; init; }

    /// <summary>A WebSocket or a stream, which must not use up the places of requests.</summary>
    public bool StaysOpen { get; init; }

    public Problem TooLarge => new(ProblemCode.TooLarge, $"The body of this request has at most {MaxBodyBytes} bytes.");

    public static Admission? Of(HttpContext http) => http.GetEndpoint()?.Metadata.GetMetadata<Admission>();
}

/// <summary>
/// Lets a request in if there is room for it, its token is good for the route, and its account is within its rate.
/// </summary>
internal sealed class AdmissionMiddleware(RequestDelegate next, Tokens tokens, Throttle throttle)
{
    public const string KeyHeader = "Idempotency-Key";

    private static readonly Outcome Full = new Problem(
        ProblemCode.Overloaded,
        "The hub is working on as many requests as it can. Nothing was done; try again shortly."
    );

    public async Task InvokeAsync(HttpContext http)
    {
        if (Admission.Of(http) is not { } admission)
        {
            await next(http);
            return;
        }

        // A stranger's request takes one place, whatever size it claims. Only a known caller can take more.
        using var place = throttle.Enter(admission.StaysOpen);
        var refusal = place.IsAcquired ? await AdmitAsync(http, admission) : Full;
        var chunked = http.Features.GetRequiredFeature<IHttpRequestBodyDetectionFeature>().CanHaveBody
            ? admission.MaxBodyBytes
            : 0;
        using var room = refusal is null ? throttle.Widen(http.Request.ContentLength ?? chunked) : null;
        if (refusal is null && room is not { IsAcquired: false })
            await next(http);
        else
            await (refusal ?? Full).ExecuteAsync(http);
    }

    private async Task<Outcome?> AdmitAsync(HttpContext http, Admission admission)
    {
        if (http.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } body)
            body.MaxRequestBodySize = admission.MaxBodyBytes;
        if (admission.IsOpen)
            return null;
        if ((await tokens.AuthenticateAsync(http.Request)).IsRefused(out var caller, out var problem))
            return problem;
        if (admission.OperatorOnly && caller.Account is not null)
            return new Problem(ProblemCode.Forbidden, "Only the operator's token may do this.");
        if (http.Request.ContentLength > admission.MaxBodyBytes)
            return admission.TooLarge;
        if ((throttle.Charge(caller, requests: 1) ?? Rules.CheckKey(caller.Key)) is { } refusal)
            return refusal;

        http.Features.Set(caller with { ReachesWallets = HttpMethods.IsGet(http.Request.Method) });
        return null;
    }
}
