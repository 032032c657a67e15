using System.Collections.Immutable;

namespace Tallyway.Protocol;

/// <summary>Every channel and secret that the logs have shown. Each entry has cost somebody a transaction.</summary>
public sealed class ChainBook
{
    private readonly Dictionary<string, ChannelView> _channels = [];
    private readonly Dictionary<string, SecretShown> _secrets = [];
    private readonly Dictionary<(string Channel, string Token), Amount> _funded = [];
    private readonly Dictionary<(string Channel, string Token), Amount> _given = [];
    private readonly Dictionary<string, ImmutableList<Funded>> _deposits = [];

    internal IReadOnlyDictionary<string, ChannelView> Views => _channels;

    /// <summary>
    /// What each channel had been given by its last deposit: what it held then, and what it had paid out.
    /// </summary>
    internal IReadOnlyDictionary<(string Channel, string Token), Amount> Given => _given;

    public ChannelView ViewOf(string channel) => _channels.GetValueOrDefault(channel, ChannelView.Untouched);

    public void Apply(Fact fact)
    {
        switch (fact)
        {
            case ChannelFact about:
                _channels[about.Channel] = ViewOf(about.Channel).After(about);
                break;
            case SecretShown shown:
                _secrets[shown.Hash] = shown;
                break;
            case Funded funded:
                _funded[(funded.Channel, funded.Token)] = funded.Held;
                _given[(funded.Channel, funded.Token)] = Amount.Clamp(ViewOf(funded.Channel).PaidInAll() + funded.Held);
                _deposits[funded.Channel] = _deposits.GetValueOrDefault(funded.Channel, []).Add(funded);
                break;
        }
    }

    public Dictionary<string, Amount> HoldingsOf(IEnumerable<string> channels, string token) =>
        channels
            .Distinct()
            .Where(id => _funded.ContainsKey((id, token)))
            .ToDictionary(id => id, id => _funded[(id, token)]);

    /// <summary>In their order. A channel that has had none is left out.</summary>
    internal Dictionary<string, IReadOnlyList<Funded>> DepositsInto(IEnumerable<string> channels) =>
        channels
            .Distinct()
            .Where(_deposits.ContainsKey)
            .ToDictionary(id => id, IReadOnlyList<Funded> (id) => _deposits[id]);

    /// <summary>It also has the secrets of the locks in those channels' outcomes.</summary>
    public Sight Show(
        long time,
        IEnumerable<string> channels,
        IEnumerable<string> hashes,
        IReadOnlyDictionary<string, JobReport> jobs
    )
    {
        var views = channels.Distinct().Where(_channels.ContainsKey).ToDictionary(id => id, ViewOf);
        var shares = views.Values.SelectMany(view => view.Outcome?.Shares ?? []);
        var ofLocks = shares.Select(share => share.Lock()?.Key()).OfType<string>();
        var secrets = hashes
            .Union(ofLocks)
            .Where(_secrets.ContainsKey)
            .ToDictionary(hash => hash, hash => _secrets[hash]);
        return new Sight(time, views, secrets, jobs);
    }
}
