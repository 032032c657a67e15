// Times Routing's capacity query beside OR-Tools' maximum flow. It is a program of its own so that tally need not ship
// OR-Tools.
using System.Diagnostics;
using System.Globalization;
using System.Numerics;
using Google.OrTools.Graph;
using Tallyway.Csv;
using Tallyway.Csv.Tables;
using Tallyway.Messages;
using Tallyway.Routing.Routes;

if (
    args is not [var linesFile, var digits, var pairsFile]
    || !int.TryParse(digits, CultureInfo.InvariantCulture, out var decimals)
    || decimals is < 0 or > 36
)
{
    Console.Error.WriteLine(
        "usage: FlowBench LINES.csv DECIMALS PAIRS.csv, where the pairs have the columns 'from' and 'to'"
    );
    return 2;
}

try
{
    var asset = new Tallyway.Client.Asset("BENCH", decimals, AutoClear: false);
    using var linesInput = InputFile.Open(linesFile);
    using var pairsInput = InputFile.Open(pairsFile);
    var lines = LinesFile
        .Read(linesInput, asset)
        .Rows.Select(row => row.Line)
        .Select(line => new Line(
            new LineSide(line.Account, line.CreditGranted),
            new LineSide(line.Peer, line.CreditReceived),
            line.Balance
        ))
        .ToList();
    var from = new Column("from", ColumnKind.Party);
    var to = new Column("to", ColumnKind.Party);
    var table = new Table(pairsInput, new Layout("pairs", [from, to], Optional: [], MaxRows: 1_000_000));
    var pairs = table.Read(asset).Select(row => (row.Party(from), row.Party(to))).ToList();
    return lines.Count > 0 && pairs.Count > 0
        ? await CompareAsync(lines, pairs)
        : throw new CsvException("Each file needs at least one row.");
}
catch (CsvException error)
{
    Console.Error.WriteLine(error.Message);
    return 1;
}

static async Task<int> CompareAsync(List<Line> lines, List<(string From, string To)> pairs)
{
    var ledger = new Address(Service.Accounting, new Partition(1, "BENCH"));
    var router = new Router(ledger.At(Service.Routing), "bench", maxHops: 6);
    router.Observe(ledger, new Recorded(1, new LinesImported(lines, default)));

    // OR-Tools counts in 64 bits, so its lines are cut off where the largest account's could overflow.
    var ceiling = new BigInteger(
        long.MaxValue
            / lines
                .SelectMany(line => new[] { line.Me.Account, line.Peer.Account })
                .CountBy(name => name)
                .Max(account => account.Value)
    );
    var nodes = new Dictionary<string, int>();
    using var solver = new MaxFlow();
    foreach (
        var line in lines
            .SelectMany(line => new[] { line, line.SeenBy(line.Peer.Account) })
            .Where(line => line.SendRoom.Sign > 0)
    )
    {
        solver.AddArcWithCapacity(
            NodeOf(line.Me.Account),
            NodeOf(line.Peer.Account),
            (long)BigInteger.Min(line.SendRoom.BaseUnits, ceiling)
        );
    }

    // Every pair is asked twice, and the first round is left out as the warm-up.
    var (ours, theirs, compared) = (new List<double>(), new List<double>(), 0);
    foreach (var (from, to) in pairs.Concat(pairs))
    {
        var clock = Stopwatch.StartNew();
        var answer = await router.Decide(new GetCapacity(from, to), default).Query!.RunAsync(null!, default);
        ours.Add(clock.Elapsed.TotalMilliseconds);
        clock.Restart();
        solver.Solve(NodeOf(from), NodeOf(to));
        theirs.Add(clock.Elapsed.TotalMilliseconds);

        var bound = ((CapacityAnswer)answer).UpperBound.BaseUnits;
        compared += bound < ceiling ? 1 : 0;
        if (bound < ceiling && bound != solver.OptimalFlow())
        {
            Console.Error.WriteLine($"From {from} to {to}, Routing finds {bound} and OR-Tools {solver.OptimalFlow()}.");
            return 1;
        }
    }

    Console.WriteLine($"{pairs.Count} pairs. The flows are equal in all {compared / 2} that OR-Tools can count.");
    foreach (var (name, share) in new[] { ("median", 0.5), ("99th percentile", 0.99), ("slowest", 1) })
    {
        Console.WriteLine(
            $"{name}: Routing {At(ours, share):0.000} ms, OR-Tools {At(theirs, share):0.0} ms, "
                + $"{At(theirs, share) / At(ours, share):0.0} times as fast"
        );
    }
    return 0;

    int NodeOf(string account) => nodes.TryGetValue(account, out var node) ? node : nodes[account] = nodes.Count;

    double At(List<double> times, double share) =>
        times.Skip(pairs.Count).Order().ElementAt((int)Math.Ceiling(share * pairs.Count) - 1);
}
