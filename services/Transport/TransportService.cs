using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Tallyway.Transport.Dispatch;
using Tallyway.Transport.Links;

namespace Tallyway.Transport;

/// <summary>
/// Keeps authenticated links to the peer hubs that the operator added, and carries messages between them and this hub's
/// services.
/// </summary>
public static class TransportService
{
    public static void AddTo(ServiceHost host)
    {
        host.Builder.WebHost.UseKestrelHttpsConfiguration();
        host.Builder.Services.AddSingleton(_ => IdentityOf(host.Settings))
            .AddSingleton<EvidenceStore>()
            .AddSingleton<AccountLookups>()
            .AddSingleton<PeerInbox>()
            .AddSingleton<WantedPeers>()
            .AddSingleton<PeerLinks>()
            .AddSingleton<PeerDialler>()
            .AddSingleton<PeerListener>()
            .AddSingleton<PeerNetwork>();
        host.AddService(Service.Transport, services => Define(host.Settings, services), EvidenceStore.Migration);
        host.AddRoutes(app =>
        {
            app.UseWebSockets();
            app.MapGet("/peer", (HttpContext http, PeerListener listener) => listener.AcceptAsync(http))
                .ExcludeFromDescription();
        });
    }

    private static Identity IdentityOf(Settings settings) =>
        new(settings.HubName, settings.Keys, BehindTls: settings.Find("TALLY_PEERS_BEHIND_TLS") == "true");

    private static ServiceDefinition Define(Settings settings, IServiceProvider services)
    {
        var network = services.GetRequiredService<PeerNetwork>();
        var identity = services.GetRequiredService<Identity>();
        var margin = settings.ExpiryMargin;
        return new ServiceDefinition(_ => new MessageDispatcher(
            identity,
            margin,
            network,
            hasChains: settings.Chains.Count > 0
        ))
        {
            UsesSeed = true,
            UsesHubName = true,
            FixedPartitions = [Partition.HubWide],
            ConcurrentQueries = 16,
            Perform = network.Perform,
        };
    }
}

/// <summary>Who this hub is to its peers.</summary>
/// <param name="BehindTls">
/// Something in front of this process ends TLS, so a plain connection may come from anywhere.
/// </param>
internal sealed record Identity(string Name, HubKeys Keys, bool BehindTls = false);
