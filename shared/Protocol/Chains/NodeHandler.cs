using System.Net;
using System.Net.Http.Headers;
using System.Text;

namespace Tallyway.Protocol;

/// <summary>
/// Sends each request to a node with the login from its address. A hosted node limits its rate. A request that it turns
/// away for that waits and is sent again, so that the calls before it were not made in vain.
/// </summary>
internal sealed class NodeHandler(Uri node)
    : DelegatingHandler(new SocketsHttpHandler { PooledConnectionLifetime = TimeSpan.FromMinutes(10) })
{
    /// <summary>A refusal is no longer than this.</summary>
    private const int MaxRefusalBytes = 1_024;

    private const int MaxAnswerBytes = 128 << 20;

    /// <summary>All pauses together stay within the time that a call is given.</summary>
    private static readonly TimeSpan MaxPaused = TimeSpan.FromSeconds(12);

    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(250);

    /// <summary>Some providers refuse with status 200, and no code means the same at all of them.</summary>
    private static readonly string[] SignsOfRateLimit =
    [
        "\"code\":429",
        "rate limit",
        "rate exceeded",
        "request rate",
        "too many requests",
        "per second",
    ];

    public static bool IsRateLimit(string refusal) =>
        SignsOfRateLimit.Any(sign => refusal.Contains(sign, StringComparison.OrdinalIgnoreCase));

    public static HttpClient ClientFor(Uri node) => new(new NodeHandler(node)) { BaseAddress = WithoutLogin(node) };

    public static Uri WithoutLogin(Uri node) => new UriBuilder(node) { UserName = "", Password = "" }.Uri;

    protected override async Task<HttpResponseMessage> SendAsync(
        HttpRequestMessage request,
        CancellationToken cancellationToken
    )
    {
        if (node.UserInfo.Length > 0)
        {
            var login = Uri.UnescapeDataString(node.UserInfo.Contains(':') ? node.UserInfo : $"{node.UserInfo}:");
            request.Headers.Authorization = new AuthenticationHeaderValue(
                "Basic",
                Convert.ToBase64String(Encoding.UTF8.GetBytes(login))
            );
        }

        var paused = TimeSpan.Zero;
        for (var backoff = FirstPause; ; backoff *= 2)
        {
            var response = await base.SendAsync(request, cancellationToken);
            var pause = response.Headers.RetryAfter?.Delta is { } asked && asked > backoff ? asked : backoff;
            paused += pause;
            if (!await IsRateLimitAsync(response, cancellationToken) || paused > MaxPaused)
                return response;

            response.Dispose();
            await Task.Delay(pause, cancellationToken);
        }
    }

    private static async Task<bool> IsRateLimitAsync(HttpResponseMessage response, CancellationToken cancel)
    {
        await response.Content.LoadIntoBufferAsync(MaxAnswerBytes, cancel);
        if (response.StatusCode == HttpStatusCode.TooManyRequests)
            return true;
        if (response.Content.Headers.ContentLength > MaxRefusalBytes)
            return false;

        // A contract chooses the words of its revert, and must not be able to make us wait.
        var text = await response.Content.ReadAsStringAsync(cancel);
        var isRevert = text.Contains("revert", StringComparison.OrdinalIgnoreCase);
        return !text.Contains("\"result\"", StringComparison.Ordinal) && !isRevert && IsRateLimit(text);
    }
}
