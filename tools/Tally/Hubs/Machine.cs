using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Tallyway.Tally.Hubs;

internal enum Signal
{
    Int = 2,
    Kill = 9,
    Term = 15,
}

/// <summary>What <c>tally up</c> needs from the operating system.</summary>
internal static partial class Machine
{
    private static readonly ConcurrentBag<UdpClient> Claims = [];

    public static string Dotnet { get; } =
        Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "../../../dotnet"));

    public static string? Setting(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    /// <summary>The command that runs one of the programs installed beside this one, on the same .NET.</summary>
    public static string[] Sibling(string assembly) =>
        [Dotnet, Path.Combine(AppContext.BaseDirectory, $"{assembly}.dll")];

    public static string? Which(string program) =>
        (Setting("PATH") ?? "")
            .Split(':', StringSplitOptions.RemoveEmptyEntries)
            .Select(folder => Path.Combine(folder, program))
            .FirstOrDefault(File.Exists);

    /// <summary>
    /// A loopback port that is free now. It lies below the range from which outgoing connections take theirs.
    /// </summary>
    public static int FreePort() =>
        Enumerable
            .Range(0, 1_000)
            .Select(_ => Random.Shared.Next(15_000, 32_000))
            .First(port => IsFree(port) && TryClaim(port));

    public static bool IsFree(int port)
    {
        try
        {
            // It does not listen. A process that is being started holds a copy of the socket for a moment, and would
            // keep the port taken.
            using var probe = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            probe.Bind(new IPEndPoint(IPAddress.Loopback, port));
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }

    public static async Task<bool> ListensAsync(int port)
    {
        try
        {
            using var client = new TcpClient();
            await client.ConnectAsync(IPAddress.Loopback, port);
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }

    public static void Send(int pid, Signal signal) => _ = Kill(pid, (int)signal);

    /// <summary>
    /// A process that has ended but that nobody has reaped, as happens in containers, counts as dead.
    /// </summary>
    public static bool IsAlive(int pid)
    {
        try
        {
            return pid > 0
                && (
                    OperatingSystem.IsLinux()
                        ? !File.ReadAllText($"/proc/{pid}/stat").Contains(") Z ")
                        : Kill(pid, 0) == 0
                );
        }
        catch (IOException)
        {
            return false;
        }
    }

    /// <summary>Ends when all that was written under a folder is on its disk.</summary>
    public static Task SyncAsync(string folder) =>
        RunAsync(OperatingSystem.IsLinux() ? ["sync", "-f", folder] : ["sync"]);

    /// <summary>Runs a program to its end, and returns what it printed.</summary>
    public static async Task<string> RunAsync(IReadOnlyList<string> command, string folder = "/")
    {
        using var process = Process.Start(
            new ProcessStartInfo(command[0], command.Skip(1))
            {
                WorkingDirectory = folder,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;
        var printed = await Task.WhenAll(
            process.StandardOutput.ReadToEndAsync(),
            process.StandardError.ReadToEndAsync()
        );
        await process.WaitForExitAsync();
        return process.ExitCode == 0
            ? printed[0]
            : throw new UserError($"'{string.Join(' ', command)}' failed:\n{printed[1]}{printed[0]}".TrimEnd());
    }

    /// <summary>
    /// Seconds pass before a server binds its port. Holding the UDP port of that number keeps hubs that start together
    /// apart.
    /// </summary>
    private static bool TryClaim(int port)
    {
        try
        {
            Claims.Add(new UdpClient(new IPEndPoint(IPAddress.Loopback, port)));
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }

    [LibraryImport("libc", EntryPoint = "kill")]
    private static partial int Kill(int pid, int signal);
}
