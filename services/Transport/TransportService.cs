using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Tallyway.Transport.Links;
using Tallyway.Transport.Switching;

namespace Tallyway.Transport;

/// <summary>Keeps authenticated links to the hubs that the operator added, and carries messages between them and this hub's services.</summary>
public static class TransportService
{
    public static void AddTo(ServiceHost host)
    {
        host.AddCalls();
        host.Builder.WebHost.UseKestrelHttpsConfiguration();
        host.Builder.Services.AddSingleton(_ => new Identity(
                host.Settings.HubName,
                host.Settings.Keys,
                BehindTls: host.Settings.Find("TALLY_PEERS_BEHIND_TLS") == "true"
            ))
            .AddSingleton<EvidenceLocker>()
            .AddSingleton<Inbox>()
            .AddSingleton<Exchange>();
        host.AddService(
            Service.Transport,
            services =>
            {
                var (exchange, locker) = (
                    services.GetRequiredService<Exchange>(),
                    services.GetRequiredService<EvidenceLocker>()
                );
                var (identity, margin) = (services.GetRequiredService<Identity>(), host.Settings.ExpiryMargin);
                return new ServiceDefinition(_ => new Switchboard(
                    identity,
                    margin,
                    exchange,
                    hasChains: host.Settings.Chains.Count > 0
                ))
                {
                    FixedPartitions = [Partition.HubWide],
                    ConcurrentQueries = 16,
                    Perform = effect =>
                    {
                        if (effect is Misconduct misconduct)
                            locker.Keep(misconduct);
                        else
                            exchange.Perform(effect);
                    },
                };
            },
            EvidenceLocker.Migration
        );
        host.AddRoutes(app =>
        {
            app.UseWebSockets();
            app.MapGet("/peer", (HttpContext http, Exchange exchange) => exchange.AnswerAsync(http))
                .ExcludeFromDescription();
        });
    }
}

/// <param name="BehindTls">Something in front of this process ends TLS, so a peer's plain connection may come from anywhere.</param>
internal sealed record Identity(string Name, HubKeys Keys, bool BehindTls = false);
