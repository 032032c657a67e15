using System.CommandLine;
using Tallyway.Tally.Files;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Benchmarks;

internal static class BenchCommand
{
    private static readonly Option<string?> Lines = Verb.Text(
        "--lines",
        "FILE",
        "The network, as for 'tally import'. Without it, a hub-shaped one is generated."
    );
    private static readonly Option<string?> Payments = Verb.Text(
        "--payments",
        "FILE",
        "With --lines: the payments, as for 'tally pay --file'."
    );
    private static readonly Option<int> Decimals = Number("--decimals", 8, "The asset's decimals.");
    private static readonly Option<int> Accounts = Number("--accounts", 20_000, "How many accounts to generate.");
    private static readonly Option<int> Count = Number("--count", 50_000, "How many payments to generate.");
    private static readonly Option<int> Lone = Number("--lone", 1_000, "How many payments to time one by one.");
    private static readonly Option<int> Commands = Number(
        "--commands",
        50_000,
        "How many payments to send as one AMQP command each, to a hub on RabbitMQ. 0 leaves them out."
    );
    private static readonly Option<int> TwoHubs = Number(
        "--two-hubs",
        10_000,
        "How many payments to make between two further hubs. 0 leaves them out."
    );
    private static readonly Option<int> Wallets = Number(
        "--wallets",
        1_000,
        "How many wallets connect and make 20 signed transfers each. 0 leaves them out."
    );
    private static readonly Option<int> Overload = Number(
        "--overload",
        0,
        "For how many seconds, up to 60, to offer three times what the hub can carry."
    );
    private static readonly Option<int> Scale = Number(
        "--scale",
        0,
        "How many copies of the network, up to 20, to load into a further hub and replay twice each."
    );

    private static readonly Option<bool> Fees = Verb.Flag(
        "--fees",
        "On a further hub, replay with and without fees, and time payments beside hard searches."
    );

    public static Command Create() =>
        new Command(
            "bench",
            "Measure payments a second, latency and memory on a hub of its own, "
                + "in a new folder under --data or the current one."
        )
        {
            UpCommand.Bus,
            Lines,
            Payments,
            Decimals,
            Accounts,
            Count,
            Lone,
            Commands,
            TwoHubs,
            Wallets,
            Overload,
            Scale,
            Fees,
            InputOptions.Encoding,
            InputOptions.Decimal,
        }.Does(async session =>
        {
            using var stop = new StopSignals();
            try
            {
                var figures = await MeasureAsync(session, stop.Token);
                session.Output.Result(figures, figures.Show);
                return figures.AuditPassed ? 0 : Verb.Failure;
            }
            catch (OperationCanceledException) when (stop.Token.IsCancellationRequested)
            {
                return Verb.Failure;
            }
        });

    private static async Task<Figures> MeasureAsync(Session session, CancellationToken cancel)
    {
        var asset = new Asset("BENCH", session.Get(Decimals), AutoClear: false);
        var workload = ChooseWorkload(session, asset);

        var parent = session.Get(Verb.Data) ?? ".";
        var bus = session.Get(UpCommand.Bus);
        var figures = await MeasureOneHubAsync(session, asset, workload, cancel);
        if (session.Get(Commands) > 0 && figures.Commands is null)
        {
            await using var process = new BenchHub(parent, "rabbitmq");
            using var hub = await process.ConnectAsync(cancel);
            await hub.CreateAssetAsync(asset, cancel: cancel);
            var cases = new Cases(process, hub, asset, cancel);
            await cases.ImportAsync(workload);
            await cases.ReplayAsync(workload);
            figures = await WithCommandsAsync(figures, process, cases, workload, session.Get(Commands), cancel);
        }
        if (
            session.Get(TwoHubs) > 0
            && await TwoHubCase.MeasureAsync(parent, bus, session.Get(TwoHubs), cancel)
                is var (credit, collateral, vouchers)
        )
        {
            figures = figures with { TwoHubs = credit, TwoHubsOverCollateral = collateral, Vouchers = vouchers };
        }
        if (session.Get(Fees))
        {
            await using var process = new BenchHub(parent, bus, "fees");
            using var hub = await process.ConnectAsync(cancel);
            var fees = await new FeeCase(process, hub, cancel).MeasureAsync(asset, workload, session.Get(Lone));
            figures = figures with { Fees = fees, AuditPassed = figures.AuditPassed && fees.AuditPassed };
        }
        if (session.Get(Scale) > 0)
        {
            await using var process = new BenchHub(parent, bus, "scale");
            figures = figures with
            {
                Scale = await ScaleCase.MeasureAsync(process, asset, workload, session.Get(Scale), cancel),
            };
        }
        return figures;
    }

    private static async Task<Figures> MeasureOneHubAsync(
        Session session,
        Asset asset,
        Workload workload,
        CancellationToken cancel
    )
    {
        await using var process = new BenchHub(session.Get(Verb.Data) ?? ".", session.Get(UpCommand.Bus));
        using var hub = await process.ConnectAsync(cancel);
        await hub.CreateAssetAsync(asset, cancel: cancel);

        var cases = new Cases(process, hub, asset, cancel);
        var import = await cases.ImportAsync(workload);
        var replay = await cases.ReplayAsync(workload);
        var bare = await BareRates.EventsAsync(
            new Uri(process.File.PostgresUrl),
            Math.Min(BareRates.MostItems, workload.Payments.Rows.Count),
            cancel
        );
        var lone = await cases.PayAloneAsync(await cases.OpenChainAsync("lone"), session.Get(Lone));
        var geo = await cases.PayThroughPipesAsync(session.Get(Lone));
        var figures = new Figures(
            session.Get(UpCommand.Bus),
            Environment.ProcessorCount,
            import,
            replay,
            bare,
            lone,
            geo
        )
        {
            PeakMegabytes = process.PeakMemory(),
        };
        if (session.Get(Commands) > 0 && process.File.AmqpUrl is not null)
            figures = await WithCommandsAsync(figures, process, cases, workload, session.Get(Commands), cancel);
        if (session.Get(Wallets) > 0)
        {
            figures = figures with
            {
                Wallets = await WalletCase.MeasureAsync(
                    new Uri(process.File.Url),
                    hub,
                    Math.Max(2, session.Get(Wallets)),
                    cancel
                ),
            };
        }
        if (session.Get(Overload) > 0)
        {
            figures = figures with
            {
                Overload = await OverloadCase.MeasureAsync(
                    process,
                    asset,
                    await cases.OpenChainAsync("overload"),
                    session.Get(Overload),
                    cancel
                ),
            };
        }

        using var progress = new Progress("Auditing");
        return figures with { AuditPassed = (await hub.AuditAsync(cancel: cancel)).Passed };
    }

    private static async Task<Figures> WithCommandsAsync(
        Figures figures,
        BenchHub process,
        Cases cases,
        Workload workload,
        int count,
        CancellationToken cancel
    ) =>
        figures with
        {
            Commands = await cases.PayOverBusAsync(workload, count),
            BareMessagesPerSecond = await BareRates.MessagesAsync(
                process.Broker,
                Math.Min(BareRates.MostItems, count),
                cancel
            ),
        };

    private static Workload ChooseWorkload(Session session, Asset asset)
    {
        if (
            session.Get(Accounts) is < 2 or > 100_000
            || session.Get(Count) is < 1 or > 5_000_000
            || session.Get(Lone) < 1
            || asset.Decimals is < 0 or > 36
        )
        {
            throw new UserError(
                "--accounts is from 2 to 100,000, --count from 1 to 5,000,000, --lone at least 1, "
                    + "and --decimals from 0 to 36."
            );
        }
        if (session.Get(Overload) > 60 || session.Get(Scale) > 20)
            throw new UserError("--overload is at most 60, and --scale at most 20.");
        var workload = (session.Get(Lines), session.Get(Payments)) switch
        {
            (null, null) => Workload.Generate(session.Get(Accounts), session.Get(Count), asset),
            ({ } lines, { } payments) => Read(lines, payments),
            _ => throw new UserError("Give both --lines and --payments, or neither."),
        };
        return workload.Lines.Rows.Count > 0 ? workload : throw new UserError($"{workload.Lines.Name} has no lines.");

        Workload Read(string linesPath, string paymentsPath)
        {
            using var lines = InputOptions.Open(session, linesPath);
            using var payments = InputOptions.Open(session, paymentsPath);
            return new Workload(LinesFile.Read(lines, asset), PaymentsFile.Read(payments, asset));
        }
    }

    private static Option<int> Number(string name, int fallback, string description) =>
        new(name)
        {
            Description = description,
            DefaultValueFactory = _ => fallback,
            HelpName = "N",
        };
}
