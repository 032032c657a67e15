using System.Collections.Concurrent;
using System.Net;
using Google.Protobuf;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Support;

public sealed record Span(string Service, string Name, string Trace, string Id, string Parent);

/// <summary>Receives OTLP over HTTP. The field numbers are those of opentelemetry-proto.</summary>
public sealed class Collector : IDisposable
{
    private readonly HttpListener _listener = new();

    public Collector()
    {
        _listener.Prefixes.Add($"{Url}/");
        _listener.Start();
        _ = Task.Run(ServeAsync);
    }

    public string Url { get; } = $"http://127.0.0.1:{Machine.FreePort()}";

    public ConcurrentQueue<Span> Spans { get; } = [];

    public ConcurrentDictionary<string, bool> Metrics { get; } = [];

    public ConcurrentQueue<(string Trace, string Text)> Logs { get; } = [];

    public void Dispose() => _listener.Close();

    private static IEnumerable<ByteString> Field(ByteString message, params int[] path)
    {
        var input = message.CreateCodedInput();
        var found = new List<ByteString>();
        for (uint tag; (tag = input.ReadTag()) != 0; )
        {
            if (WireFormat.GetTagFieldNumber(tag) == path[0])
                found.Add(input.ReadBytes());
            else
                input.SkipLastField();
        }
        return path.Length == 1 ? found : found.SelectMany(inner => Field(inner, path[1..]));
    }

    private static string Text(ByteString message, params int[] path) =>
        Field(message, path).FirstOrDefault()?.ToStringUtf8() ?? "";

    private static string Hex(ByteString message, int field) =>
        Convert.ToHexStringLower(Field(message, field).FirstOrDefault()?.ToByteArray() ?? []);

    private async Task ServeAsync()
    {
        while (_listener.IsListening)
        {
            var context = await _listener.GetContextAsync();
            try
            {
                foreach (var resource in Field(await ByteString.FromStreamAsync(context.Request.InputStream), 1))
                    Take(context.Request.Url!.AbsolutePath, resource);
                context.Response.Close();
            }
            catch (Exception error)
                when (error is IOException or HttpListenerException or InvalidProtocolBufferException)
            {
                // The sender was paused or killed halfway.
            }
        }
    }

    private void Take(string signal, ByteString resource)
    {
        var service = Text(Field(resource, 1, 1).Single(attribute => Text(attribute, 1) == "service.name"), 2, 1);
        foreach (var item in Field(resource, 2, 2))
        {
            if (signal == "/v1/traces")
                Spans.Enqueue(new Span(service, Text(item, 5), Hex(item, 1), Hex(item, 2), Hex(item, 4)));
            else if (signal == "/v1/metrics")
                Metrics[Text(item, 1)] = true;
            else
                Logs.Enqueue((Hex(item, 9), Text(item, 5, 1)));
        }
    }
}
