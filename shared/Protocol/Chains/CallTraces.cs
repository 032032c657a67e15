using System.Net.Http.Json;
using System.Text.Json;

namespace Tallyway.Protocol;

/// <summary>
/// Reads a transaction's calls from a node that can trace. They nest deeper than Nethereum's parser takes.
/// </summary>
internal static class CallTraces
{
    private const int MaxCallDepth = 1_024;

    /// <summary>Each call is an object within a list.</summary>
    private static readonly JsonDocumentOptions Deep = new() { MaxDepth = (2 * MaxCallDepth) + 52 };

    private static readonly HttpClient Http = new()
    {
        Timeout = TimeSpan.FromSeconds(15),
        MaxResponseContentBufferSize = 128 << 20,
    };

    /// <summary>The inputs of the calls to a contract that did not revert, in order.</summary>
    public static async Task<List<byte[]>> InputsAsync(Uri node, string transaction, string contract)
    {
        object[] parameters = [transaction, new { tracer = "callTracer" }];
        var request = new
        {
            jsonrpc = "2.0",
            id = 1,
            method = "debug_traceTransaction",
            @params = parameters,
        };
        using var response = await Http.PostAsJsonAsync(node, request);
        using var trace = JsonDocument.Parse(await response.Content.ReadAsByteArrayAsync(), Deep);

        var inputs = new List<byte[]>();
        var unread = new Stack<JsonElement>([trace.RootElement.GetProperty("result")]);
        while (unread.TryPop(out var call))
        {
            if (call.TryGetProperty("error", out _))
                continue;
            if (IsCallTo(contract, call))
                inputs.Add(Hex.Bytes(call.GetProperty("input").GetString()!));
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
}
