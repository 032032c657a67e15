using Tallyway.Client;

namespace Tallyway.Tests.Federation;

/// <summary>
/// Four real hubs, each with its own database. a, b and c stand in a row, linked through a relay; d is linked to a and
/// c.
/// </summary>
public sealed class Diamond : IAsyncLifetime, IDisposable
{
    private int _webs;

    public Dictionary<string, TestHub> Hubs { get; } =
        "abcd".ToDictionary(
            name => $"{name}",
            name => new TestHub("--name", $"{name}")
            {
                // d's locks expire soon.
                Settings =
                {
                    ["TALLY_EXPIRY_MARGIN"] = "2",
                    ["TALLY_LOCK_SECONDS"] = name == 'd' ? "8" : "3600",
                    ["TALLY_SNAPSHOT_EVERY"] = "40",
                },
            }
        );

    public Relay Row { get; } = new();

    public Relay Side { get; } = new();

    public async Task InitializeAsync()
    {
        await Task.WhenAll(Hubs.Values.Select(hub => hub.InitializeAsync()));
        foreach (
            var (one, other, relay) in new[] { ("a", "b", Row), ("b", "c", Row), ("a", "d", Side), ("d", "c", Side) }
        )
        {
            Assert.Equal(
                201,
                (
                    await Hubs[one]
                        .SendAsync("POST", "/v1/peers", $$"""{"url": "{{relay.To(Hubs[other].File.PeerUrl)}}"}""")
                ).Status
            );
            await Hubs[other].Operator.AddPeerAsync(new NewPeer(relay.To(Hubs[one].File.PeerUrl)));
        }
        await LinkedAsync();
    }

    public Task DisposeAsync() => Task.WhenAll(Hubs.Values.Select(hub => hub.DisposeAsync()));

    public void Dispose()
    {
        Row.Dispose();
        Side.Dispose();
    }

    public Task LinkedAsync() =>
        Task.WhenAll(
            Hubs.Values.Select(hub =>
                Wait.Until(async () =>
                    (await hub.Operator.ListPeersAsync()).Items.Count(peer =>
                        peer is { Connected: true, Name.Length: 1 }
                    ) == 2
                )
            )
        );

    /// <summary>
    /// A new asset on every hub, and accounts of the test's own. "bob@b grants ann@a 100" opens a line.
    /// </summary>
    public async Task<Web> WebAsync(params string[] grants)
    {
        Row.Mend();
        Side.Mend();
        await LinkedAsync();
        return await Web.CreateAsync(Hubs, Interlocked.Increment(ref _webs), grants);
    }
}

[CollectionDefinition(nameof(Diamond))]
public sealed class SharedDiamond : ICollectionFixture<Diamond>;
