using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Tallyway.Gateway.Accounts;
using Tallyway.Gateway.Apps;
using Tallyway.Gateway.Assets;
using Tallyway.Gateway.Bus;
using Tallyway.Gateway.Channels;
using Tallyway.Gateway.Events;
using Tallyway.Gateway.Exports;
using Tallyway.Gateway.Fronts.ClearNode;
using Tallyway.Gateway.Fronts.Geo;
using Tallyway.Gateway.History;
using Tallyway.Gateway.Hub;
using Tallyway.Gateway.Imports;
using Tallyway.Gateway.Invoices;
using Tallyway.Gateway.Lines;
using Tallyway.Gateway.Live;
using Tallyway.Gateway.Parking;
using Tallyway.Gateway.Payments;
using Tallyway.Gateway.Peers;
using Tallyway.Gateway.Swaps;
using Tallyway.Gateway.Virtuals;
using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway;

/// <summary>
/// The hub's front door. It checks who is asking and what for, and turns each request into messages to the services.
/// </summary>
public static class GatewayService
{
    public static void AddTo(ServiceHost host)
    {
        host.Builder.WebHost.ConfigureKestrel(kestrel => kestrel.AddServerHeader = false);
        host.Builder.Services.AddSingleton(_ => GatewaySettings.From(host.Settings))
            .AddSingleton<Tokens>()
            .AddSingleton<Throttle>()
            .AddSingleton<Resolver>()
            .AddSingleton<AssetOperations>()
            .AddSingleton<AccountOperations>()
            .AddSingleton<LineOperations>()
            .AddSingleton<LookAlikeCheck>()
            .AddSingleton<ImportSteps>()
            .AddSingleton<AccountImport>()
            .AddSingleton<LineImport>()
            .AddSingleton<DebtImport>()
            .AddSingleton<FileImport>()
            .AddSingleton<LineExport>()
            .AddSingleton<JournalExport>()
            .AddSingleton<CsvExport>()
            .AddSingleton<PaymentSearchOperations>()
            .AddSingleton<ReportOperations>()
            .AddSingleton<StatusOperations>()
            .AddSingleton<PaymentOperations>()
            .AddSingleton<OptionReader>()
            .AddSingleton<QuoteOperations>()
            .AddSingleton<BatchOperation>()
            .AddSingleton<RefundOperations>()
            .AddSingleton<HistoryOperations>()
            .AddSingleton<AuditOperation>()
            .AddSingleton<ClearingOperation>()
            .AddSingleton<ContactOperations>()
            .AddSingleton<Keystores>()
            .AddSingleton<InvoiceOperations>()
            .AddSingleton<InvoiceEndOperations>()
            .AddSingleton<PeerOperations>()
            .AddSingleton<RepairOperations>()
            .AddSingleton<ChannelOperations>()
            .AddSingleton<ChainOperations>()
            .AddSingleton<ApprovalOperations>()
            .AddSingleton<SwapOperations>()
            .AddSingleton<VirtualOperations>()
            .AddSingleton<AppOperations>()
            .AddSingleton<GeoNodes>()
            .AddSingleton<GeoLines>()
            .AddSingleton<GeoPayments>()
            .AddSingleton<GeoHistory>()
            .AddSingleton<GeoCommands>()
            .AddSingleton<GeoHandler>()
            .Configure<RouteHandlerOptions>(routes => routes.ThrowOnBadRequest = true)
            .ConfigureHttpJsonOptions(json => RequestJson.Configure(json.SerializerOptions))
            .AddApiDescription();
        AddWallets(host.Builder.Services);
        AddPublicBus(host);

        host.AddRoutes(app =>
        {
            app.UseWebSockets();
            app.UseMiddleware<ProblemMiddleware>();
            app.UseMiddleware<AdmissionMiddleware>();
            app.MapOpenApi();
            ConsoleFiles.Map(app);
            app.MapGet("/asyncapi/v1.json", (AsyncApi document) => document.GetAsync()).ExcludeFromDescription();

            app.Map("/ws", (RpcServer server, HttpContext http) => server.ServeAsync(http))
                .WithMetadata(new Admission { IsOpen = true, StaysOpen = true })
                .ExcludeFromDescription();
            var v1 = app.MapGroup("/v1").WithMetadata(new Admission(), ApiDescription.AnyProblem);
            AssetRoutes.Map(v1);
            AccountRoutes.Map(v1);
            LineRoutes.Map(v1);
            ImportRoutes.Map(v1);
            PaymentRoutes.Map(v1);
            HistoryRoutes.Map(v1);
            HubRoutes.Map(v1);
            InvoiceRoutes.Map(v1);
            ChannelRoutes.Map(v1);
            SwapRoutes.Map(v1);
            VirtualRoutes.Map(v1);
            AppRoutes.Map(v1);
            WalletRoutes.Map(v1);
            PeerRoutes.Map(v1);
            ParkingRoutes.Map(v1);
            GeoRoutes.Map(v1, app);
        });
    }

    private static void AddWallets(IServiceCollection services) =>
        services
            .AddSingleton<Logins>()
            .AddSingleton<WalletLines>()
            .AddSingleton<WalletOperations>()
            .AddSingleton<HouseOperations>()
            .AddSingleton<RpcFrames>()
            .AddSingleton<RpcServer>()
            .AddSingleton<RpcLogins>()
            .AddSingleton<RpcQueries>()
            .AddSingleton<RpcLedger>()
            .AddSingleton<RpcCommands>()
            .AddSingleton<Notifier>()
            .AddSingleton<Wakeups>()
            .AddSingleton<EventStream>()
            .AddSingleton(found =>
                ActivatorUtilities.CreateInstance<JournalTail>(
                    found,
                    (IEnumerable<ISubscriber>)
                        [found.GetRequiredService<Notifier>(), found.GetRequiredService<Wakeups>()]
                )
            );

    private static void AddPublicBus(ServiceHost host)
    {
        var onBus = host.Settings.RabbitMqNodes.Count > 0;
        host.Builder.Services.AddSingleton<BusRoutes>()
            .AddSingleton<AsyncApi>()
            .AddSingleton<Dispatcher>()
            .AddSingleton<CommandHandler>()
            .AddSingleton<Publisher>()
            .AddSingleton<ParkedCommandStore>();
        if (onBus)
            host.Builder.Services.AddHostedService<PublicBus>();
        host.AddService(
            Service.Gateway,
            services => new ServiceDefinition(self => new Announcer(
                self,
                onBus,
                hasChains: host.Settings.Chains.Count > 0
            ))
            {
                UsesSeed = true,
                UsesHubName = true,
                FixedPartitions = [Partition.HubWide],
                ExportRows = (rows, cancel) =>
                    services.GetRequiredService<Publisher>().PublishAsync(rows.Cast<Publication>(), cancel),
            },
            ParkedCommandStore.Migration
        );
    }
}
