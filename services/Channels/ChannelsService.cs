using Tallyway.Channels.Guarding;
using Tallyway.Channels.Sagas;

namespace Tallyway.Channels;

/// <summary>
/// Takes each channel from opening to payout. It tells the ledger which move to make, and the ChainWatcher what to do
/// on the chain.
/// </summary>
public static class ChannelsService
{
    public static void AddTo(ServiceHost host) => host.AddService(Service.Channels, _ => Define(host.Settings));

    private static ServiceDefinition Define(Settings settings)
    {
        var rules = new ChannelRules(
            settings.HubName,
            settings.Keys,
            settings.MinChallengeSeconds,
            Patience: TimeSpan.FromSeconds(
                settings.Number("TALLY_CHANNEL_PATIENCE", fallback: 1_800, min: 1, max: 86_400)
            )
        );
        var margin = TimeSpan.FromSeconds(settings.ExpiryMargin);
        return new ServiceDefinition(CreateCore)
        {
            UsesSeed = true,
            UsesHubName = true,
            FixedPartitions = [Partition.HubWide],
        };

        Core CreateCore(Address self) =>
            self.Partition == Partition.HubWide ? new GuardedChannels(self, margin) : new ChannelSagas(self, rules);
    }
}
