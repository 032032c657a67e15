using System.Diagnostics;

namespace Tallyway.Gateway.Hub;

/// <summary>How the hub is doing now. It asks the partitions themselves, so it needs no metrics backend.</summary>
internal sealed class StatusOperations(Calls calls, Resolver resolver, GatewaySettings settings)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    /// <summary>As last heard, so that the other services can be asked while Accounting is away.</summary>
    private IReadOnlyList<Asset> _assets = [];

    /// <summary>A hub without a chain need not run the services for one.</summary>
    private IEnumerable<Service> Services =>
        Enum.GetValues<Service>()
            .Where(service => settings.Chains.Count > 0 || service is not (Service.Channels or Service.ChainWatcher));

    public async Task<Outcome> GetAsync()
    {
        if (!(await resolver.LookUpAsync([], asset: null, Patience)).IsRefused(out var found, out _))
            _assets = found.Assets;
        var assets = _assets;
        var services = Task.WhenAll(
            Services.Select(service => InspectAsync(service, [.. PartitionsOf(service, assets)]))
        );
        var paces = (
            await Task.WhenAll(
                assets.Select(asset => calls.AskAsync(asset.At(Service.Payments), new GetPace(), Patience))
            )
        )
            .Where(pace => pace.Problem is null)
            .Select(pace => pace.Value)
            .ToList();
        var waits = paces.SelectMany(pace => pace.Milliseconds).Order().ToList();
        return Outcome.Ok(
            new Api.HubStatus(
                Sum(pace => pace.Settled),
                Sum(pace => pace.Failed),
                Rank(0.5),
                Rank(0.99),
                await services
            )
        );

        List<int> Sum(Func<Pace, IReadOnlyList<int>> counts) =>
            [.. Enumerable.Range(0, 60).Select(second => paces.Sum(pace => counts(pace)[second]))];
        double? Rank(double share) =>
            waits.Count == 0 ? null : Math.Round(waits[(int)Math.Ceiling(share * waits.Count) - 1], 1);
    }

    public async Task<Outcome> ListSlotsAsync()
    {
        var services = await Task.WhenAll(Services.Select(SlotsOfAsync));
        return Outcome.Ok(new Api.Page<Api.Slot>([.. services.SelectMany(slots => slots)], null));
    }

    /// <summary>The most urgent first.</summary>
    public async Task<Outcome> ListDisputesAsync()
    {
        var lists = await Task.WhenAll(
            from asset in settings.Chains.Count == 0 ? [] : await resolver.AssetsAsync()
            from keeper in new[] { Service.Channels, Service.Accounting }
            select ReadAsync(asset, keeper)
        );
        return Outcome.Ok(
            new Api.Page<Api.Dispute>(
                [
                    .. lists
                        .SelectMany(list => list)
                        .OrderBy(dispute => dispute.WaitingUntil ?? DateTimeOffset.MaxValue)
                        .Take(Limits.PageSize),
                ],
                null
            )
        );

        async Task<IEnumerable<Api.Dispute>> ReadAsync(Asset asset, Service keeper) =>
            (await calls.AskAsync(asset.At(keeper), new ListDisputes()).Surely()).Items.Select(one => new Api.Dispute(
                asset.Code,
                one.Channel,
                one.Accounts,
                one.WaitsFor,
                one.Until
            ));
    }

    private async Task<IEnumerable<Api.Slot>> SlotsOfAsync(Service service)
    {
        var holders = (await calls.InspectSlotsAsync(service, Patience)).Select(answer => answer?.Holder);
        return holders.Select(
            (holder, slot) =>
                new Api.Slot($"{service}", slot, holder?.Replica, holder?.Format, holder?.Partitions ?? [])
        );
    }

    private IEnumerable<Address> PartitionsOf(Service service, IReadOnlyList<Asset> assets) =>
        service switch
        {
            Service.Transport => [Address.Transport],
            Service.ChainWatcher => settings.Chains.Select(Address.OfChain),
            Service.Routing => assets.Select(asset => asset.At(service)),
            _ => assets.Select(asset => asset.At(service)).Prepend(new Address(service, Partition.HubWide)),
        };

    private async Task<Api.ServiceStatus> InspectAsync(Service service, List<Address> partitions)
    {
        var started = Stopwatch.GetTimestamp();
        var answers = (
            await Task.WhenAll(partitions.Select(partition => calls.AskAsync(partition, new Inspect(), Patience)))
        )
            .Where(answer => answer.Problem is null)
            .Select(answer => answer.Value)
            .ToList();
        return new Api.ServiceStatus(
            $"{service}",
            answers.Count == partitions.Count,
            Math.Round(Stopwatch.GetElapsedTime(started).TotalMilliseconds, 1),
            answers.Sum(one => one.Behind),
            answers.Sum(one => one.Pending),
            answers.Sum(one => one.Stuck)
        );
    }
}
