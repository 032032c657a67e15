using System.Globalization;
using System.Net.Http.Headers;
using System.Net.Http.Json;
using System.Text.Json;

namespace Tallyway.Client;

/// <summary>
/// Sends requests, and sends them again while the hub says that it is busy or restarting. A command keeps its key
/// throughout.
/// </summary>
internal sealed class Connection(HttpClient http, string token)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);

    /// <summary>
    /// A path with each inserted value escaped, and with those of the query's parameters that have a value.
    /// </summary>
    public static string Url(FormattableString path, params IEnumerable<(string Name, object? Value)> query)
    {
        var parameters = string.Join(
            '&',
            query
                .Where(parameter => parameter.Value is not null)
                .Select(parameter => $"{parameter.Name}={Escape(parameter.Value)}")
        );
        var segments = path.GetArguments().Select(Escape).ToArray();
        if (segments.Any(segment => segment is "" or "." or ".."))
            throw new ArgumentException("A name or code cannot be empty, '.' or '..'.");
        return string.Format(CultureInfo.InvariantCulture, path.Format, segments)
            + (parameters.Length > 0 ? $"?{parameters}" : "");
    }

    public Task<T> GetAsync<T>(string url, CancellationToken cancel) =>
        SendAsync<T>(HttpMethod.Get, url, body: null, key: null, cancel);

    public async Task<T> SendAsync<T>(
        HttpMethod method,
        string url,
        object? body,
        string? key,
        CancellationToken cancel
    )
    {
        using var response = await RespondAsync(method, url, body, key, cancel).ConfigureAwait(false);
        return (await response.Content.ReadFromJsonAsync<T>(TallyJson.Options, cancel).ConfigureAwait(false))!;
    }

    public async Task<HttpResponseMessage> RespondAsync(
        HttpMethod method,
        string url,
        object? body,
        string? key,
        CancellationToken cancel
    )
    {
        var json = body is null ? null : JsonSerializer.SerializeToUtf8Bytes(body, TallyJson.Options);
        for (var deadline = DateTime.UtcNow + Patience; ; await Task.Delay(Pause, cancel).ConfigureAwait(false))
        {
            using var request = new HttpRequestMessage(method, url)
            {
                Headers = { Authorization = new AuthenticationHeaderValue("Bearer", token) },
            };
            if (key is not null)
                request.Headers.Add("Idempotency-Key", key);
            if (json is not null)
            {
                request.Content = new ByteArrayContent(json)
                {
                    Headers = { ContentType = new MediaTypeHeaderValue("application/json") },
                };
                // The hub refuses a large body unread, and the refusal would be lost if we were still sending.
                request.Headers.ExpectContinue = json.Length > 1 << 20;
            }

            var response = await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancel)
                .ConfigureAwait(false);
            if (response.IsSuccessStatusCode)
                return response;
            using (response)
            {
                var problem = await ReadProblemAsync(response, cancel).ConfigureAwait(false);
                if (!ProblemCode.IsTemporary(problem.Code) || DateTime.UtcNow > deadline)
                    throw new TallyException(problem);
            }
        }
    }

    private static async Task<ApiProblem> ReadProblemAsync(HttpResponseMessage response, CancellationToken cancel)
    {
        if (
            response.Content.Headers.ContentType?.MediaType == "application/problem+json"
            && await response.Content.ReadFromJsonAsync<ApiProblem>(TallyJson.Options, cancel).ConfigureAwait(false)
                is { Code: not null } problem
        )
        {
            return problem;
        }

        // Something in front of the hub answered, such as a proxy.
        var status = (int)response.StatusCode;
        var code = status is >= 502 and <= 504 ? ProblemCode.Unavailable : ProblemCode.InternalError;
        return new ApiProblem(
            status,
            response.ReasonPhrase ?? "",
            code,
            $"The server answered {status} {response.ReasonPhrase}, and not as a hub does."
        );
    }

    private static string Escape(object? value) =>
        Uri.EscapeDataString(
            value is DateTimeOffset time
                ? time.ToString("O")
                : Convert.ToString(value, CultureInfo.InvariantCulture) ?? ""
        );
}
