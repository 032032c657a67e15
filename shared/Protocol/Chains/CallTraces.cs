using System.Net;
using System.Text;
using System.Text.Json;

namespace Tallyway.Protocol;

/// <summary>
/// Reads a transaction's calls from a node that can trace. They nest deeper than Nethereum's parser takes.
/// </summary>
internal sealed class CallTraces(HttpClient http)
{
    private const int MaxCallDepth = 1_024;
    private const int MethodNotFound = -32_601;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(15);

    /// <summary>Each call is an object within a list.</summary>
    private static readonly JsonDocumentOptions Deep = new() { MaxDepth = (2 * MaxCallDepth) + 52 };

    /// <summary>How nodes and providers say that they never trace, or not under this plan.</summary>
    private static readonly string[] SignsOfNoTracing =
    [
        "method not found",
        "does not exist",
        "not available on",
        "not supported",
        "unsupported",
        "not allowed",
        "whitelist",
    ];

    private static readonly string[] SignsOfLacking = ["not found", "missing trie node", "historical state", "pruned"];

    /// <summary>Why the node traces nothing. Null if it does, or if that cannot be told now.</summary>
    public async Task<string?> WhyNoneAsync()
    {
        try
        {
            using var trace = await TraceAsync(transaction: Hex.Of(new byte[32]));
            return null;
        }
        catch (TraceException failure)
        {
            return failure.IsLasting ? failure.Message : null;
        }
    }

    /// <summary>The inputs of the calls to a contract that did not revert, in order.</summary>
    public async Task<List<byte[]>> InputsAsync(string transaction, string contract)
    {
        using var trace = await TraceAsync(transaction);
        try
        {
            return InputsIn(trace.RootElement.GetProperty("result"), contract);
        }
        catch (Exception error) when (error is InvalidOperationException or KeyNotFoundException or FormatException)
        {
            throw new TraceException("Its trace cannot be read.", isLasting: false);
        }
    }

    private static List<byte[]> InputsIn(JsonElement outermost, string contract)
    {
        var inputs = new List<byte[]>();
        var unread = new Stack<JsonElement>([outermost]);
        while (unread.TryPop(out var call))
        {
            if (call.TryGetProperty("error", out _))
                continue;
            if (IsCallTo(contract, call))
                inputs.Add(Hex.Bytes(call.GetProperty("input").GetString() ?? "0x"));
            if (!call.TryGetProperty("calls", out var inner))
                continue;
            foreach (var next in inner.EnumerateArray().Reverse())
                unread.Push(next);
        }
        return inputs;
    }

    private static bool IsCallTo(string contract, JsonElement call) =>
        call.TryGetProperty("to", out var to)
        && contract.Equals(to.GetString(), StringComparison.OrdinalIgnoreCase)
        && call.GetProperty("type").ValueEquals("CALL");

    private static bool SaysNoTracing(string refusal) =>
        refusal.Contains($"{MethodNotFound}", StringComparison.Ordinal)
        || SignsOfNoTracing.Any(sign => refusal.Contains(sign, StringComparison.OrdinalIgnoreCase));

    private static TraceException FailureOf(string refusal) =>
        new($"It answers {Rules.Quote(refusal)}.", SaysNoTracing(refusal))
        {
            IsUnknownToNode = SignsOfLacking.Any(sign => refusal.Contains(sign, StringComparison.OrdinalIgnoreCase)),
        };

    private static void RequireSuccess(HttpStatusCode status, byte[] answer)
    {
        if (status == HttpStatusCode.OK)
            return;

        var isRefused = status is HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden;
        var isLasting = isRefused || SaysNoTracing(Encoding.UTF8.GetString(answer));
        throw new TraceException($"It answers with the status {(int)status}.", isLasting);
    }

    private async Task<JsonDocument> TraceAsync(string transaction)
    {
        try
        {
            var trace = JsonDocument.Parse(await PostAsync(transaction), Deep);
            if (!trace.RootElement.TryGetProperty("error", out var error))
                return trace;

            using (trace)
                throw FailureOf($"{error}");
        }
        catch (Exception error)
            when (error
                    is HttpRequestException
                        or OperationCanceledException
                        or JsonException
                        or InvalidOperationException
            )
        {
            throw new TraceException(error.GetBaseException().Message, isLasting: false);
        }
    }

    private async Task<byte[]> PostAsync(string transaction)
    {
        object[] parameters = [transaction, new { tracer = "callTracer" }];
        var request = new
        {
            jsonrpc = "2.0",
            id = 1,
            method = "debug_traceTransaction",
            @params = parameters,
        };
        using var body = new StringContent(JsonSerializer.Serialize(request), Encoding.UTF8, "application/json");
        using var timeout = new CancellationTokenSource(Patience);
        using var response = await http.PostAsync((Uri?)null, body, timeout.Token);
        var answer = await response.Content.ReadAsByteArrayAsync(timeout.Token);
        RequireSuccess(response.StatusCode, answer);
        return answer;
    }
}

/// <summary>A transaction could not be traced.</summary>
internal sealed class TraceException(string message, bool isLasting) : Exception(message)
{
    /// <summary>The node traces nothing, so trying again will not help.</summary>
    public bool IsLasting => isLasting;

    /// <summary>The node lacks the transaction or its state. It may have dropped that, or be yet to get it.</summary>
    public bool IsUnknownToNode { get; init; }
}
