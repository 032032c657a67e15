using Tallyway.Channels.Guarding;
using Tallyway.Channels.Sagas;

namespace Tallyway.Channels;

/// <summary>Sees each channel through its life: it tells the ledger which move to make, and the ChainWatcher what the chain needs.</summary>
public static class ChannelsService
{
    public static void AddTo(ServiceHost host) => host.AddService(Service.Channels, _ =>
        {
            var settings = host.Settings;
            var rules = new ChannelRules(
                settings.HubName,
                settings.Keys,
                settings.MinChallengeSeconds,
                TimeSpan.FromSeconds(settings.Number("TALLY_CHANNEL_PATIENCE", 1_800, min: 1, max: 86_400))
            );
            return new ServiceDefinition(self =>
                self.Partition == Partition.HubWide ? new Guards(self) : new ChannelSagas(self, rules)
            )
            {
                FixedPartitions = [Partition.HubWide],
            };
        });
}

/// <param name="Patience">How long a step that needs the peer or a deposit may take.</param>
internal sealed record ChannelRules(string Hub, HubKeys Keys, int MinChallengeSeconds, TimeSpan Patience)
{
    public const int MaxAnswerSeconds = 7 * 86_400;

    public int DefaultChallengeSeconds => Math.Max(MinChallengeSeconds, 86_400);
}
