using System.Globalization;
using Microsoft.Extensions.Configuration;
using Npgsql;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults;

/// <summary>A process's settings. Each is an environment variable whose name starts with <c>TALLY_</c>.</summary>
public sealed class Settings(IConfiguration configuration)
{
    /// <summary>Six hours down, and one more to read the chain and have a transaction confirmed.</summary>
    private const int OutageSeconds = 7 * 3_600;

    /// <summary>The ids that anvil, Hardhat and a node in development mode use.</summary>
    private static readonly long[] DevelopmentChains = [31_337, 1_337];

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

    /// <summary>The address of RabbitMQ, or null when every service runs in this process.</summary>
    public Uri? RabbitMq
    {
        get
        {
            if (Find("TALLY_RABBITMQ") is not { } text)
                return null;
            if (Uri.TryCreate(text, UriKind.Absolute, out var uri) && uri.Scheme is "amqp" or "amqps")
                return uri;
            throw new SettingException("TALLY_RABBITMQ must be an address such as amqp://user:password@host:5672/.");
        }
    }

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

    /// <summary>
    /// Each chain's id, in order, with its node's address. Only the ChainWatcher needs the addresses.
    /// </summary>
    public IReadOnlyList<(long Id, Uri? Node)> Chains =>
        [.. (Find("TALLY_CHAINS") ?? "").Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(ParseChain)];

    /// <summary>In seconds.</summary>
    public int ExpiryMargin =>
        Number("TALLY_EXPIRY_MARGIN", fallback: HasRealChain ? OutageSeconds : 600, min: 1, max: Page.MaxMargin);

    /// <summary>A hub may be away for half of a challenge period.</summary>
    public int MinChallengeSeconds =>
        Number(
            "TALLY_MIN_CHALLENGE_SECONDS",
            fallback: HasRealChain ? 2 * OutageSeconds : 3_600,
            min: 2,
            max: ChannelTerms.MaxChallengeSeconds
        );

    private bool HasRealChain => Chains.Any(chain => !DevelopmentChains.Contains(chain.Id));

    /// <summary>Null for a setting that is absent or empty.</summary>
    public string? Find(string name) => configuration[name] is { Length: > 0 } value ? value : null;

    public string Require(string name, string meaning, int minLength = 1)
    {
        var value = Find(name) ?? throw new SettingException($"Set {name} to {meaning}");
        if (value.Length < minLength)
            throw new SettingException($"{name} must have at least {minLength} characters.");
        return value;
    }

    public int Number(string name, int fallback, int min, int max)
    {
        if (Find(name) is not { } text)
            return fallback;
        if (int.TryParse(text, CultureInfo.InvariantCulture, out var value) && value >= min && value <= max)
            return value;
        throw new SettingException($"{name} must be a whole number from {min} to {max}, not {Rules.Quote(text)}.");
    }

    private static (long Id, Uri? Node) ParseChain(string entry)
    {
        var parts = entry.Split('=', count: 2);
        if (!long.TryParse(parts[0], NumberStyles.None, CultureInfo.InvariantCulture, out var id) || id <= 0)
        {
            throw new SettingException(
                "TALLY_CHAINS lists chains as ID=URL, with spaces between them, such as 1=https://node.example."
            );
        }

        var hasNode =
            Uri.TryCreate(parts.ElementAtOrDefault(1), UriKind.Absolute, out var node)
            && node.Scheme is "http" or "https";
        return (id, hasNode ? node : null);
    }
}

/// <summary>A setting is missing or wrong. The message says what to set.</summary>
public sealed class SettingException(string message) : Exception(message);
