using System.CommandLine;
using Tallyway.Tally.Chains;

namespace Tallyway.Tally.Hubs;

internal static class UpCommand
{
    private static readonly Option<int?> Port = new("--port")
    {
        Description = $"The API's port; 0 takes any. [default: {LocalHub.DefaultPort} if it is free]",
        HelpName = "N",
    };
    private static readonly Option<int?> PeerPort = new("--peer-port")
    {
        Description = "The port that other hubs dial. [default: the one used before, or any]",
        HelpName = "N",
    };
    private static readonly Option<string?> Name = Verb.Text("--name", "HUB", "The name of a new hub. [default: hub]");
    private static readonly Option<bool> WithDemo = Verb.Flag(
        "--demo",
        "Add a small network, and make a payment across it."
    );
    private static readonly Option<bool> WithTraces = Verb.Flag(
        "--traces",
        "Also run a viewer for traces, metrics and logs."
    );

    private static readonly Option<bool> WithChain = Verb.Flag(
        "--chain",
        "Also run a development chain, so that lines can hold collateral."
    );
    private static readonly Option<string[]> ChainUrls = new("--chain-url")
    {
        Description = "Use the chain of this Ethereum node. It can be given several times.",
        HelpName = "URL",
    };
    private static readonly Option<int> Replicas = new("--replicas")
    {
        Description = "With --bus rabbitmq: how many processes of each service to run.",
        DefaultValueFactory = _ => 1,
        HelpName = "N",
    };

    public static Option<string> Bus { get; } =
        new Option<string>("--bus")
        {
            Description = "Run all services in one process, or one process each on RabbitMQ.",
            DefaultValueFactory = _ => "embedded",
        }.AcceptOnlyFromAmong("embedded", "rabbitmq");

    public static Command Create() =>
        new Command(
            "up",
            "Run a hub on this machine until Ctrl-C, with its own PostgreSQL. "
                + "Its data stays in --data for the next time."
        )
        {
            Port,
            PeerPort,
            Name,
            Bus,
            Replicas,
            WithDemo,
            WithTraces,
            WithChain,
            ChainUrls,
        }.Does(RunAsync);

    private static async Task RunAsync(Session session)
    {
        var options = new HubOptions(
            HubFolder.Choose(session.Get(Verb.Data)),
            session.Get(Port),
            session.Get(PeerPort),
            session.Get(Name),
            session.Get(Bus) == "rabbitmq",
            session.Get(Replicas),
            session.Get(WithTraces),
            session.Get(WithChain),
            Array.ConvertAll(session.Get(ChainUrls) ?? [], ChainCommands.ParseUrl)
        );
        if (options.Name is { } name && Rules.CheckName(name) is not null)
        {
            throw new UserError(
                $"{Rules.Quote(name)} cannot be a hub's name. Use ASCII letters, digits, dots, dashes and underscores."
            );
        }
        if (options.Replicas is < 1 or > 3 || (options.Replicas > 1 && !options.OnRabbitMq))
            throw new UserError("--replicas is from 1 to 3, and more than 1 needs --bus rabbitmq.");

        using var stop = new StopSignals();
        await using var hub = new LocalHub(options);
        try
        {
            Output.Note($"Starting the hub in {options.Folder.Path} ...");
            var (file, token) = await hub.StartAsync(stop.Token);
            var url = new Uri(file.Url);
            session.Output.Result(
                new { url, data = options.Folder.Path },
                $"The hub is ready at {url}. {options.Folder.HubFilePath} says how to reach it. Ctrl-C stops it."
                    + (file.TracesUrl is { } traces ? $"\nIts traces are at {traces}" : "")
            );
            if (session.Get(WithDemo))
            {
                using var client = new TallyClient(url, token);
                await Demo.RunAsync(client, session.Output);
                if (options.WithChain)
                    await Demo.OpenChannelAsync(client, new Uri(file.ChainUrl!), session.Output);

                // A token from the environment may be in use elsewhere, and this output is often kept as a log.
                Output.Note(
                    file.Token is null
                        ? $"\nOr open the console, and sign in with your token: {url}"
                        : "\nOr open the console, signed in as the operator: "
                            + $"{Commands.HubCommands.ConsoleLink(url, token)}"
                );
            }
            await Task.Delay(Timeout.Infinite, stop.Token);
        }
        catch (Exception error)
            when (stop.Token.IsCancellationRequested
                && error is OperationCanceledException or TallyException or HttpRequestException
            )
        {
            Output.Note("Stopping ...");
        }
    }
}
