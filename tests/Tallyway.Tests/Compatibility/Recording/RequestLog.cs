using System.Text.Json.Nodes;

namespace Tallyway.Tests.Compatibility.Recording;

/// <summary>Notes each command that a client sends under an idempotency key.</summary>
internal sealed class RequestLog() : DelegatingHandler(new SocketsHttpHandler())
{
    public List<Request> Commands { get; } = [];

    protected override async Task<HttpResponseMessage> SendAsync(
        HttpRequestMessage request,
        CancellationToken cancellationToken
    )
    {
        var response = await base.SendAsync(request, cancellationToken);
        var isCommand = request.Method != HttpMethod.Get && response.IsSuccessStatusCode;
        if (isCommand && request.Headers.TryGetValues("Idempotency-Key", out var keys))
        {
            var body = request.Content is null
                ? null
                : JsonNode.Parse(await request.Content.ReadAsStringAsync(cancellationToken));
            Commands.Add(new Request(request.Method.Method, request.RequestUri!.PathAndQuery, body, keys.Single()));
        }
        return response;
    }
}
