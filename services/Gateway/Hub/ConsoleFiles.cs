using System.Security.Cryptography;
using Microsoft.Net.Http.Headers;

namespace Tallyway.Gateway.Hub;

/// <summary>Serves the web console out of this assembly. Its pages may load and call nothing but this hub.</summary>
internal static class ConsoleFiles
{
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

    public static void Map(WebApplication app)
    {
        Serve(app, "/", "index.html", "text/html");
        Serve(app, "/console/main.js", "main.js", "text/javascript");
        Serve(app, "/console/main.css", "main.css", "text/css");
        Serve(app, "/console/icon.svg", "icon.svg", "image/svg+xml");
    }

    private static void Serve(WebApplication app, string path, string name, string type)
    {
        using var stored = typeof(ConsoleFiles).Assembly.GetManifestResourceStream($"console/{name}")!;
        var content = new byte[stored.Length];
        stored.ReadExactly(content);
        var tag = new EntityTagHeaderValue($"\"{Convert.ToHexStringLower(SHA256.HashData(content))[..16]}\"");
        app.MapGet(path, (HttpResponse response) =>
            {
                response.Headers.ContentSecurityPolicy = Policy;
                response.Headers.XContentTypeOptions = "nosniff";
                response.Headers.CacheControl = "no-cache";
                response.Headers["Referrer-Policy"] = "no-referrer";
                return Results.Bytes(content, $"{type}; charset=utf-8", entityTag: tag);
            })
            .ExcludeFromDescription();
    }
}
