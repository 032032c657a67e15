namespace Tallyway.Gateway.Http;

/// <summary>A file of text that is sent as it is made, a piece at a time.</summary>
/// <param name="pieces">It throws a <see cref="HubAwayException"/> for a problem.</param>
internal sealed class Download(string fileName, string mediaType, IAsyncEnumerable<string> pieces) : IResult
{
    public const string Csv = "text/csv";

    public async Task ExecuteAsync(HttpContext httpContext)
    {
        var response = httpContext.Response;
        try
        {
            await foreach (var piece in pieces.WithCancellation(httpContext.RequestAborted))
            {
                if (!response.HasStarted)
                {
                    response.ContentType = $"{mediaType}; charset=utf-8";
                    response.Headers.ContentDisposition = $"attachment; filename=\"{fileName}\"";
                    response.Headers.XContentTypeOptions = "nosniff";
                }
                await response.WriteAsync(piece, httpContext.RequestAborted);
            }
        }
        catch (HubAwayException) when (response.HasStarted)
        {
            // It is too late for an error status, and a file that just ended would pass for a whole one.
            httpContext.Abort();
        }
    }
}
