namespace Tallyway.Tally.Hubs;

/// <summary>
/// RabbitMQ as it is installed on this machine, or else unpacked from the system's packages without installing them.
/// </summary>
/// <param name="Environment">What the programs need in order to find each other.</param>
internal sealed record RabbitMqPrograms(string Server, string PortMapper, Dictionary<string, string?> Environment)
{
    /// <summary>
    /// Debian's and Red Hat's command on the PATH is a wrapper that switches to the system's own node.
    /// </summary>
    private const string Packaged = "/usr/lib/rabbitmq/bin/rabbitmq-server";
    private const string Erlang = "/usr/lib/erlang";

    public static async Task<RabbitMqPrograms> FindAsync()
    {
        if (
            (File.Exists(Packaged) ? Packaged : Machine.Which("rabbitmq-server")) is { } server
            && Machine.Which("epmd") is { } mapper
        )
        {
            return new RabbitMqPrograms(server, mapper, []);
        }
        if (Machine.Which("apt-get") is null)
        {
            throw new UserError(
                "RabbitMQ is not installed. Install it (for example, brew install rabbitmq), "
                    + "or leave out --bus rabbitmq."
            );
        }

        var root = await Downloads.OnceAsync("rabbitmq", UnpackAsync);
        var erlang = File.Exists($"{root}{Erlang}/bin/erl") ? root + Erlang : Erlang;
        return new RabbitMqPrograms(
            root + Packaged,
            $"{erlang}/bin/epmd",
            new()
            {
                ["PATH"] = $"{erlang}/bin:{Machine.Setting("PATH")}",
                ["ERL_ROOTDIR"] = erlang,
                ["LD_LIBRARY_PATH"] = DebianPackages.LibrariesIn(root),
            }
        );
    }

    private static async Task UnpackAsync(string root)
    {
        await DebianPackages.UnpackAsync("rabbitmq-server", root);

        // Debian builds Erlang's start script for one place.
        var script = $"{root}{Erlang}/bin/erl";
        if (File.Exists(script))
        {
            await File.WriteAllTextAsync(
                script,
                (await File.ReadAllTextAsync(script)).Replace($"ROOTDIR={Erlang}", "ROOTDIR=$ERL_ROOTDIR")
            );
        }
    }
}
