using System.CommandLine;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Geo;

internal static class GeoVerb
{
    private static readonly Argument<string[]> Folders = new("dir")
    {
        Description = "A GEO node's folder, with its conf.json.",
        Arity = ArgumentArity.OneOrMore,
    };

    public static Command Create() =>
        new Command(
            "geo",
            "Serve a GEO node's pipes in each folder until Ctrl-C, as the account that has the node's addresses."
        )
        {
            Folders,
        }.Does(ServeAsync);

    private static async Task ServeAsync(Session session)
    {
        using var stop = new StopSignals();
        var folders = session.Get(Folders).Select(path => new NodeFolder(path)).ToList();
        var servers = new List<PipeServer>();
        try
        {
            foreach (var (folder, addresses) in folders.ConvertAll(folder => (folder, folder.ReadAddresses())))
            {
                var node = await session.Hub.AttachGeoNodeAsync(new GeoNode(addresses));
                await folder.ClaimAsync();
                servers.Add(new PipeServer(folder, session.Hub, node.Account.Name));
                servers[^1].Start(node.Events);
                session.Output.Result(
                    new { folder = folder.Path, account = node.Account },
                    $"{folder.Path} serves {addresses[0]} as the account {node.Account.Name}."
                );
            }
            await Task.Delay(Timeout.Infinite, stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        finally
        {
            await Task.WhenAll(servers.Select(server => server.StopAsync()));
            servers.ForEach(server => server.Dispose());
            folders.ForEach(folder => folder.Dispose());
        }
    }
}
