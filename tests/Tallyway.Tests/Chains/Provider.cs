using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Chains;

/// <summary>A chain as a hosted provider serves it: with limits, a price for each call, and bad days.</summary>
public sealed class Provider : IDisposable
{
    private static readonly HttpClient Http = new();

    private readonly HttpListener _listener = new();
    private readonly Uri _chain;
    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly Queue<(TimeSpan At, int Credits)> _lastSecond = [];

    public Provider(Uri chain)
    {
        _chain = chain;
        _listener.Prefixes.Add(Url.AbsoluteUri);
        _listener.Start();
        _ = Task.Run(ServeAsync);
    }

    public Uri Url { get; } = new($"http://127.0.0.1:{Machine.FreePort()}/");

    public int MaxLogRange { get; set; } = int.MaxValue;

    public int CreditsPerSecond { get; set; } = int.MaxValue;

    public bool Traces { get; set; } = true;

    /// <summary>As <c>user:password</c>.</summary>
    public string? Login { get; set; }

    /// <summary>By how many blocks the head that it reports is behind.</summary>
    public int Lag { get; set; }

    /// <summary>Gives an HTTP status to fail a method with, or null.</summary>
    public Func<string, int?> Fails { get; set; } = _ => null;

    /// <summary>May change a request. Gives the words of an error to answer it with, or null.</summary>
    public Func<JsonNode, string?> Intercepts { get; set; } = _ => null;

    /// <summary>The methods that it has carried out.</summary>
    public ConcurrentQueue<string> Served { get; } = [];

    public ConcurrentQueue<string> Refusals { get; } = [];

    public int RefusedRanges => Refusals.Count(refusal => refusal == "range");

    public long Credits => Served.Sum(PriceOf);

    public void Dispose() => _listener.Close();

    private static int PriceOf(string method) => method == "eth_getLogs" ? 255 : 80;

    private static long BlocksIn(JsonNode request)
    {
        var filter = request["params"]![0]!;
        return Convert.ToInt64((string)filter["toBlock"]!, 16) - Convert.ToInt64((string)filter["fromBlock"]!, 16) + 1;
    }

    private async Task ServeAsync()
    {
        while (_listener.IsListening)
            _ = AnswerAsync(await _listener.GetContextAsync());
    }

    private async Task AnswerAsync(HttpListenerContext context)
    {
        using var response = context.Response;
        response.KeepAlive = false;
        var request = (await JsonNode.ParseAsync(context.Request.InputStream))!;
        var method = (string)request["method"]!;
        if (StatusToRefuse(context.Request, method) is { } status)
        {
            Refusals.Enqueue($"{status}");
            response.StatusCode = status;
        }
        else if (Intercepts(request) is { } message)
        {
            Refusals.Enqueue(message);
            var refusal = new
            {
                id = request["id"],
                jsonrpc = "2.0",
                error = new { code = -32000, message },
            };
            await JsonSerializer.SerializeAsync(response.OutputStream, refusal);
        }
        else if (method == "eth_getLogs" && BlocksIn(request) > MaxLogRange)
        {
            Refusals.Enqueue("range");
            var error = new { code = -32005, message = "Too many blocks." };
            await JsonSerializer.SerializeAsync(
                response.OutputStream,
                new
                {
                    id = request["id"],
                    jsonrpc = "2.0",
                    error,
                }
            );
        }
        else
        {
            Served.Enqueue(method);
            await response.OutputStream.WriteAsync(Encoding.UTF8.GetBytes(await PassOnAsync(request, method)));
        }
    }

    private int? StatusToRefuse(HttpListenerRequest request, string method)
    {
        var login = Login is null ? null : $"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes(Login))}";
        if (request.Headers["Authorization"] != login)
            return 401;
        return Fails(method) ?? (TrySpend(PriceOf(method)) ? null : 429);
    }

    private bool TrySpend(int credits)
    {
        lock (_lastSecond)
        {
            while (_lastSecond.TryPeek(out var oldest) && _clock.Elapsed - oldest.At > TimeSpan.FromSeconds(1))
                _lastSecond.Dequeue();
            if (_lastSecond.Sum(call => (long)call.Credits) + credits > CreditsPerSecond)
                return false;

            _lastSecond.Enqueue((_clock.Elapsed, credits));
            return true;
        }
    }

    private async Task<string> PassOnAsync(JsonNode request, string method)
    {
        request["method"] = Traces ? method : method.Replace("debug_", "no_");
        using var answer = await Http.PostAsync(
            _chain,
            new StringContent(request.ToJsonString(), null, "application/json")
        );
        var text = await answer.Content.ReadAsStringAsync();
        if (method != "eth_blockNumber")
            return text;

        var head = JsonNode.Parse(text)!;
        head["result"] = $"0x{Convert.ToInt64((string)head["result"]!, 16) - Lag:x}";
        return head.ToJsonString();
    }
}
