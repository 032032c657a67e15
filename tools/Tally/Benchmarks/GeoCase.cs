using System.Diagnostics;
using Tallyway.Tally.Geo;

namespace Tallyway.Tally.Benchmarks;

/// <summary>Pays over three lines through a GEO node's pipes, one payment at a time.</summary>
internal static class GeoCase
{
    private const int Nodes = 4;

    public static async Task<List<TimeSpan>> PayAsync(
        BenchHub process,
        TallyClient hub,
        int count,
        CancellationToken cancel
    )
    {
        for (var node = 0; node < Nodes; node++)
        {
            var account = (await hub.AttachGeoNodeAsync(new GeoNode([AddressOf(node)]), cancel)).Account.Name;
            if (node == 0)
                continue;
            await hub.RunGeoAsync(
                account,
                $"{Guid.NewGuid()}\tINIT:contractors/trust-line\t1\t12\t{AddressOf(node - 1)}\t1",
                cancel
            );
            await hub.RunGeoAsync(
                account,
                $"{Guid.NewGuid()}\tSET:contractors/trust-lines\t0\t{Amount.Max}\t1",
                cancel
            );
        }

        using var folder = new NodeFolder(await process.ServeGeoAsync(AddressOf(0), cancel));
        await using var commands = new StreamWriter(NodeFolder.OpenPipe(folder.Pipe("commands"))) { AutoFlush = true };
        using var results = new StreamReader(NodeFolder.OpenPipe(folder.Pipe("results")));
        var waits = new List<TimeSpan>();
        while (waits.Count < count)
        {
            var started = Stopwatch.GetTimestamp();
            await commands.WriteLineAsync(
                $"{Guid.NewGuid()}\tCREATE:contractors/transactions\t1\t12\t{AddressOf(Nodes - 1)}\t1\t1"
            );
            var result = await results.ReadLineAsync(cancel).AsTask().WaitAsync(cancel);
            waits.Add(
                result?.Split('\t')[1] == "201"
                    ? Stopwatch.GetElapsedTime(started)
                    : throw new UserError($"A GEO payment got {result}.")
            );
        }
        return waits;
    }

    private static string AddressOf(int node) => $"127.0.0.1:{2000 + node}";
}
