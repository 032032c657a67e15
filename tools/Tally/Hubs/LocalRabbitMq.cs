using System.Text.Json;
using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Tallyway.Tally.Hubs;

/// <summary>A hub's private RabbitMQ node. Its ports, its port mapper's included, are all on loopback.</summary>
internal sealed class LocalRabbitMq(
    HubFolder folder,
    string password,
    string publisherPassword,
    RabbitMqPrograms programs
)
{
    public const string User = "tally";
    private const string Publisher = "publisher";

    private readonly string _home = folder.In("rabbitmq");
    private readonly int _port = Machine.FreePort();
    private readonly int _mapperPort = Machine.FreePort();

    public string Url => $"amqp://{User}:{password}@127.0.0.1:{_port}/";

    public string PublisherUrl => $"amqp://{Publisher}:{publisherPassword}@127.0.0.1:{_port}/";

    /// <summary>
    /// The hub's login, and one that can send commands and read events and its own queues, and nothing else.
    /// </summary>
    public static string Definitions(string password, string publisherPassword)
    {
        const string own = @"amq\.gen-.*|tally\.client\..*";
        return JsonSerializer.Serialize(
            new
            {
                vhosts = new[] { new { name = "/" } },
                users = new[]
                {
                    new
                    {
                        name = User,
                        password,
                        tags = "management",
                    },
                    new
                    {
                        name = Publisher,
                        password = publisherPassword,
                        tags = "",
                    },
                },
                permissions = new[]
                {
                    new
                    {
                        user = User,
                        vhost = "/",
                        configure = ".*",
                        write = ".*",
                        read = ".*",
                    },
                    new
                    {
                        user = Publisher,
                        vhost = "/",
                        configure = $"^({own})$",
                        write = $@"^(tally\.commands|{own})$",
                        read = $@"^(tally\.events|{own})$",
                    },
                },
            }
        );
    }

    /// <summary>Erlang's port mapper, which the node would otherwise start itself and leave running.</summary>
    public DaemonPlan PortMapper() =>
        new("epmd", [programs.PortMapper, "-port", $"{_mapperPort}", "-address", "127.0.0.1"])
        {
            Settings = () => programs.Environment,
        };

    public DaemonPlan Prepare()
    {
        Directory.CreateDirectory(_home);
        HubFolder.WritePrivate(In("definitions.json"), Definitions(password, publisherPassword));
        HubFolder.WritePrivate(In("enabled_plugins"), "[].");
        HubFolder.WritePrivate(
            In("rabbitmq.conf"),
            $"""
            listeners.tcp.1 = 127.0.0.1:{_port}
            distribution.listener.interface = 127.0.0.1
            load_definitions = {In("definitions.json")}
            max_message_size = 33554432
            log.console = true
            log.file = false
            """
        );

        var settings = new Dictionary<string, string?>(programs.Environment)
        {
            ["HOME"] = _home,
            ["ERL_EPMD_PORT"] = $"{_mapperPort}",
            ["ERL_EPMD_ADDRESS"] = "127.0.0.1",
            ["ERL_CRASH_DUMP"] = In("erl_crash.dump"),
            ["RABBITMQ_NODENAME"] = "tally@localhost",
            ["RABBITMQ_DIST_PORT"] = $"{Machine.FreePort()}",
            ["RABBITMQ_CONF_ENV_FILE"] = In("rabbitmq-env.conf"),
            ["RABBITMQ_CONFIG_FILE"] = In("rabbitmq.conf"),
            ["RABBITMQ_ADVANCED_CONFIG_FILE"] = In("advanced.config"),
            ["RABBITMQ_ENABLED_PLUGINS_FILE"] = In("enabled_plugins"),
            ["RABBITMQ_MNESIA_BASE"] = In("data"),
            ["RABBITMQ_LOG_BASE"] = In("log"),
            // Makes the start script become the node instead of waiting beside it, so that a signal reaches the node.
            ["RABBITMQ_ALLOW_INPUT"] = "true",
            // Idle schedulers would otherwise spin on the cores that the services need.
            ["RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS"] =
                "-noinput +sbwt none +sbwtdcpu none +sbwtdio none -start_epmd false -kernel "
                + "inet_dist_use_interface {127,0,0,1}",
        };
        return new DaemonPlan("rabbitmq", [programs.Server]) { Settings = () => settings };
    }

    public async Task<bool> IsReadyAsync()
    {
        try
        {
            await using var connection = await new ConnectionFactory { Uri = new Uri(Url) }.CreateConnectionAsync();
            return true;
        }
        catch (BrokerUnreachableException)
        {
            return false;
        }
    }

    private string In(string file) => Path.Combine(_home, file);
}
