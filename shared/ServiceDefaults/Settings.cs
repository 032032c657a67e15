using System.Globalization;
using Microsoft.Extensions.Configuration;
using Npgsql;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults;

/// <summary>A process's settings. Each is an environment variable whose name starts with <c>TALLY_</c>.</summary>
public sealed class Settings(IConfiguration configuration)
{
    /// <summary>
    /// An Npgsql connection string. The setting may also be a URI, which is what database operators put in their
    /// secrets.
    /// </summary>
    public string Postgres
    {
        get
        {
            var text = Require("TALLY_POSTGRES", "an address such as postgresql://user:password@host:5432/database");
            try
            {
                var connection = text.Contains("://")
                    ? PostgresUri.Parse(new Uri(text))
                    : new NpgsqlConnectionStringBuilder(text);
                return connection.ConnectionString;
            }
            catch (Exception error) when (error is FormatException or ArgumentException or KeyNotFoundException)
            {
                throw new SettingException(
                    "TALLY_POSTGRES must be an address such as postgresql://user:password@host:5432/database, "
                        + "or an Npgsql connection string."
                );
            }
        }
    }

    /// <summary>
    /// The address of RabbitMQ, or of each of its nodes. None when every service runs in this process.
    /// </summary>
    public IReadOnlyList<Uri> RabbitMqNodes => [.. WordsOf("TALLY_RABBITMQ").Select(ParseBroker)];

    /// <summary>A replica that comes back under its old name takes up its leases at once.</summary>
    public string Replica { get; } =
        configuration["TALLY_REPLICA"] is { Length: > 0 } name
            ? name
            : $"{Environment.MachineName}-{Environment.ProcessId}";

    /// <summary>In lower case, as other hubs write it.</summary>
    public string HubName
    {
        get
        {
            var name = (Find("TALLY_HUB_NAME") ?? "hub").ToLowerInvariant();
            if (!Names.IsHub(name))
            {
                throw new SettingException(
                    "TALLY_HUB_NAME may have ASCII letters, digits, dots, dashes and underscores."
                );
            }
            return name;
        }
    }

    public HubKeys Keys =>
        field ??= new HubKeys(
            Require("TALLY_SEED", "a random secret, from which all of the hub's keys are derived.", minLength: 32)
        );

    /// <summary>In the order in which they are listed.</summary>
    public IReadOnlyList<ChainSettings> Chains => ChainSettings.AllOf(this);

    /// <summary>
    /// In seconds. A lock may come in under any of the chains, and peers are told one margin, so it is the longest.
    /// </summary>
    public int ExpiryMargin => Chains.DefaultIfEmpty(ChainSettings.OfNone(this)).Max(chain => chain.ExpiryMargin);

    /// <summary>For each chain's id.</summary>
    public IReadOnlyDictionary<long, int> MinChallengeSeconds =>
        Chains.ToDictionary(chain => chain.Id, chain => chain.MinChallengeSeconds);

    /// <summary>Null for a setting that is absent or empty.</summary>
    public string? Find(string name) => configuration[name] is { Length: > 0 } value ? value : null;

    public string Require(string name, string meaning, int minLength = 1)
    {
        var value = Find(name) ?? throw new SettingException($"Set {name} to {meaning}");
        if (value.Length < minLength)
            throw new SettingException($"{name} must have at least {minLength} characters.");
        return value;
    }

    public int Number(string name, int fallback, int min, int max) =>
        Find(name) is { } text ? ParseNumber(name, text, min, max) : fallback;

    internal static int ParseNumber(string name, string text, int min, int max)
    {
        if (int.TryParse(text, CultureInfo.InvariantCulture, out var value) && value >= min && value <= max)
            return value;
        throw new SettingException($"{name} must be a whole number from {min} to {max}, not {Rules.Quote(text)}.");
    }

    internal string[] WordsOf(string name) =>
        (Find(name) ?? "").Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    private static Uri ParseBroker(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var uri) && uri.Scheme is "amqp" or "amqps"
            ? uri
            : throw new SettingException(
                "TALLY_RABBITMQ must be an address such as amqp://user:password@host:5672/, or one for each node."
            );
}

/// <summary>A setting is missing or wrong. The message says what to set.</summary>
public sealed class SettingException(string message) : Exception(message);
