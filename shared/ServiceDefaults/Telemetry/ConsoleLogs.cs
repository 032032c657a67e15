namespace Tallyway.ServiceDefaults.Telemetry;

internal static class ConsoleLogs
{
    /// <summary>One JSON object a line, with the trace id among its scopes; or plain text for a terminal.</summary>
    public static void Configure(ILoggingBuilder logging, Settings settings)
    {
        logging
            .ClearProviders()
            .Configure(options =>
                options.ActivityTrackingOptions = ActivityTrackingOptions.TraceId | ActivityTrackingOptions.SpanId
            );
        _ = settings.Find("TALLY_LOG_FORMAT") switch
        {
            null or "json" => logging.AddJsonConsole(json =>
                (json.IncludeScopes, json.UseUtcTimestamp, json.TimestampFormat) = (true, true, "O")
            ),
            "text" => logging.AddSimpleConsole(text =>
                (text.SingleLine, text.TimestampFormat) = (true, "HH:mm:ss.fff ")
            ),
            _ => throw new SettingException("TALLY_LOG_FORMAT is json or text."),
        };
    }
}
