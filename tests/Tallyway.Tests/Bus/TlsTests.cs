using System.Net.Security;
using MassTransit.RabbitMqTransport.Configuration;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Tests.Bus;

[Trait("Area", "bus")]
public sealed class TlsTests
{
    [Theory]
    [InlineData("amqps://hub:secret@broker.example/")]
    [InlineData("amqps://hub:secret@broker.example:5999/")]
    public void Both_clients_demand_a_valid_certificate_for_the_host(string address)
    {
        var plain = Broker.FactoryFor(new Uri(address), "test").Ssl;
        var host = new RabbitMqHostConfigurator(new Uri(address));
        BusSetup.ConfigureHost(host, new Uri(address));

        Assert.Equal(
            (true, "broker.example", SslPolicyErrors.None),
            (plain.Enabled, plain.ServerName, plain.AcceptablePolicyErrors)
        );
        Assert.Equal(
            (true, "broker.example", SslPolicyErrors.None),
            (host.Settings.Ssl, host.Settings.SslServerName, host.Settings.AcceptablePolicyErrors)
        );
    }
}
