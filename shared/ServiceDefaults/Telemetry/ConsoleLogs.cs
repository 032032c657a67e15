using Microsoft.Extensions.Logging.Console;

namespace Tallyway.ServiceDefaults.Telemetry;

internal static class ConsoleLogs
{
    /// <summary>One JSON object a line, with the trace id among its scopes; or plain text for a terminal.</summary>
    public static void Configure(ILoggingBuilder logging, Settings settings)
    {
        logging.ClearProviders();
        logging.Configure(options =>
            options.ActivityTrackingOptions = ActivityTrackingOptions.TraceId | ActivityTrackingOptions.SpanId
        );
        switch (settings.Find("TALLY_LOG_FORMAT"))
        {
            case null or "json":
                logging.AddJsonConsole(ConfigureJson);
                break;
            case "text":
                logging.AddSimpleConsole(ConfigureText);
                break;
            default:
                throw new SettingException("TALLY_LOG_FORMAT is json or text.");
        }
    }

    private static void ConfigureJson(JsonConsoleFormatterOptions json)
    {
        json.IncludeScopes = true;
        json.UseUtcTimestamp = true;
        json.TimestampFormat = "O";
    }

    private static void ConfigureText(SimpleConsoleFormatterOptions text)
    {
        text.SingleLine = true;
        text.TimestampFormat = "HH:mm:ss.fff ";
    }
}
