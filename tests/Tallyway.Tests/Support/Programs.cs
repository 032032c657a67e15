using System.Diagnostics;
using System.Text.Json;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Support;

public sealed record Ran(int ExitCode, string Out, string Error)
{
    public JsonElement Json => JsonSerializer.Deserialize<JsonElement>(Out);

    public Ran Succeeded()
    {
        Assert.True(ExitCode == 0, $"Exit code {ExitCode}:\n{Out}\n{Error}");
        return this;
    }
}

/// <summary>
/// Runs programs as a user would, without whatever TALLY_ and OTEL_ settings the test run itself has.
/// </summary>
internal static class Programs
{
    public static string Checkout { get; } = Path.GetFullPath(Path.Combine(AppContext.BaseDirectory, "../../../.."));

    public static string[] Tally { get; } =
    [Machine.Dotnet, Path.Combine(Checkout, "artifacts/bin/Tallyway.Tally/release/tally.dll")];

    /// <summary>
    /// A test's processes live for seconds, and would spend much of that optimising code that they hardly run.
    /// </summary>
    public static Dictionary<string, string> QuickStart { get; } =
        new() { ["DOTNET_TC_CallCountThreshold"] = "4000", ["DOTNET_EnableWriteXorExecute"] = "0" };

    public static Process Start(
        IReadOnlyList<string> command,
        IEnumerable<KeyValuePair<string, string>>? settings = null,
        string? folder = null
    )
    {
        var start = new ProcessStartInfo(command[0], command.Skip(1))
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder ?? Checkout,
        };
        foreach (
            var name in start.Environment.Keys.Where(IsOurs).Except(["TALLY_CACHE", "TALLY_POSTGRES_BIN"]).ToList()
        )
        {
            start.Environment.Remove(name);
        }

        foreach (var (name, value) in QuickStart.Concat(settings ?? []))
            start.Environment[name] = value;
        return Process.Start(start)!;

        static bool IsOurs(string name) =>
            name.StartsWith("TALLY_", StringComparison.Ordinal) || name.StartsWith("OTEL_", StringComparison.Ordinal);
    }

    public static async Task<Ran> RunAsync(
        IReadOnlyList<string> command,
        IEnumerable<KeyValuePair<string, string>>? settings = null,
        string? folder = null
    )
    {
        using var process = Start(command, settings, folder);
        try
        {
            var printed = await Task.WhenAll(
                    process.StandardOutput.ReadToEndAsync(),
                    process.StandardError.ReadToEndAsync()
                )
                .WaitAsync(Wait.Limit * 3);
            await process.WaitForExitAsync();
            return new Ran(process.ExitCode, printed[0], printed[1]);
        }
        finally
        {
            process.Kill(entireProcessTree: true);
        }
    }
}
