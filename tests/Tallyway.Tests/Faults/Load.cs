using System.Collections.Concurrent;
using System.Diagnostics;
using RabbitMQ.Client.Exceptions;
using Tallyway.Client;

namespace Tallyway.Tests.Faults;

/// <summary>
/// In each network Ann pays Cy over HTTP, over the bus, and in batches between which she changes a line and reads it
/// back. Each payer repeats its payments under their keys until they have settled.
/// </summary>
internal sealed class Load
{
    private const int Ways = 3;
    private const int BatchSize = 10;
    private const int MaxAttempts = 20_000;

    private readonly TestHub _hub;
    private readonly Network[] _networks;
    private readonly int[] _rounds;
    private readonly ConcurrentBag<Guid>[] _told;
    private readonly Task[] _payers;
    private volatile bool _stopping;

    public Load(TestHub hub, Network[] networks)
    {
        _hub = hub;
        _networks = networks;
        _rounds = new int[networks.Length * Ways];
        _told = [.. networks.Select(_ => new ConcurrentBag<Guid>())];
        _payers = [.. Enumerable.Range(0, _rounds.Length).Select(payer => PayAsync(payer, networks[payer / Ways]))];
    }

    /// <summary>Ends when every payer has had a new payment settled.</summary>
    public async Task<TimeSpan> ProgressAsync()
    {
        var before = _rounds.ToArray();
        var clock = Stopwatch.StartNew();
        var timedOut = await Record.ExceptionAsync(() =>
            Wait.Until(() => _payers.Any(payer => payer.IsCompleted) || !Stuck().Any())
        );
        Assert.True(timedOut is null, $"These payers are stuck: {string.Join(", ", Stuck())}");
        Assert.All(_payers, payer => Assert.False(payer.IsCompleted, payer.Exception?.ToString()));
        return clock.Elapsed;

        IEnumerable<int> Stuck() =>
            Enumerable.Range(0, _rounds.Length).Where(payer => _rounds[payer] <= before[payer] + 1);
    }

    /// <summary>The payments that were acknowledged in each network.</summary>
    public async Task<List<Guid>[]> StopAsync()
    {
        _stopping = true;
        await Task.WhenAll(_payers).WaitAsync(Wait.Limit);
        return [.. _told.Select(ids => ids.Order().ToList())];
    }

    /// <summary>Stops, and checks that the stored payments are those acknowledged. Gives their number.</summary>
    public async Task<int> AssertBooksAgreeAsync()
    {
        var told = await StopAsync();
        foreach (var (net, acknowledged) in _networks.Zip(told))
        {
            var stored = await PaymentsOfAsync(net["ann"]);
            Assert.All(stored, payment => Assert.Equal(PaymentStatus.Settled, payment.Status));
            Assert.Equal(acknowledged, stored.Select(payment => payment.Id).Order());
            Assert.Equal(acknowledged.Count, await net.BalanceAsync("cy"));
        }
        await _hub.AssertAuditPassesAsync();
        return told.Sum(ids => ids.Count);
    }

    private static bool IsOutage(Exception error) =>
        error
            is TimeoutException
                or IOException
                or RabbitMQClientException
                or HttpRequestException
                or OperationCanceledException
                or TallyException { Problem.Status: 0 or 503 };

    private static List<Guid>? Settled(int status, string? id)
    {
        Assert.True(status is 201 or 202 or 503, $"A payment got {status}");
        return status == 201 ? [Guid.Parse(id!)] : null;
    }

    private async Task<List<Payment>> PaymentsOfAsync(string account)
    {
        await Wait.Until(async () => (await _hub.SendAsync("GET", $"/v1/accounts/{account}/payments")).Status == 200);
        var payments = new List<Payment>();
        string? next = null;
        do
        {
            var page = await _hub.Operator.ListPaymentsAsync(account, limit: Limits.PageSize, after: next);
            payments.AddRange(page.Items);
            next = page.Next;
        } while (next is not null);
        return payments;
    }

    private async Task PayAsync(int payer, Network net)
    {
        Outsider? bus = null;
        for (var attempts = 0; attempts < MaxAttempts; attempts++, await Task.Delay(200))
        {
            try
            {
                if (payer % Ways == 1 && bus is not { Channel.IsOpen: true })
                    bus = await _hub.OutsiderAsync().WaitAsync(TimeSpan.FromSeconds(2));
                if (await TryAsync($"{payer}/{_rounds[payer]}").WaitAsync(TimeSpan.FromSeconds(2)) is not { } settled)
                    continue;
                settled.ForEach(_told[payer / Ways].Add);
                _rounds[payer]++;
                if (_stopping)
                    break;
            }
            catch (Exception error) when (IsOutage(error))
            {
                // The hub or the broker is away, and the same keys go out again. A channel that first publishes while
                // the leader of the commands' queue is silent hangs in RabbitMQ 3.10, so a new one is opened.
                _ = bus?.DisposeAsync().AsTask();
                bus = null;
            }
        }
        if (bus is not null)
            await bus.DisposeAsync();

        async Task<List<Guid>?> TryAsync(string key) =>
            (payer % Ways) switch
            {
                0 when await net.PostPaymentAsync("ann", "cy", "\"1\"", key: key) is var answer => Settled(
                    answer.Status,
                    answer.Status == 201 ? answer["id"] : null
                ),
                1
                    when await bus!.SendAsync(
                        "payment.send",
                        new
                        {
                            from = net["ann"],
                            to = net["cy"],
                            asset = net.Asset,
                            amount = "1",
                        },
                        key
                    )
                        is var reply => Settled(reply.Status, reply["id"]),
                _ => await PayBatchAsync(net, key, _rounds[payer]),
            };
    }

    private async Task<List<Guid>?> PayBatchAsync(Network net, string key, int round)
    {
        await net.SetAsync("ann", "bob", new LineChange(round), key: $"{key}/line");
        Assert.True((await net.LineAsync("ann", "bob")).CreditGranted >= round);
        var rows = Enumerable
            .Range(0, BatchSize)
            .Select(row => new BatchedPayment(net["ann"], net["cy"], 1, $"{key}/{row}"));
        var payments = (await _hub.Operator.PayBatchAsync(new PaymentBatch(net.Asset, [.. rows])))
            .Results.Select(result => result.Payment)
            .ToList();
        Assert.DoesNotContain(payments, payment => payment?.Status == PaymentStatus.Failed);
        return payments.TrueForAll(payment => payment?.Status == PaymentStatus.Settled)
            ? payments.ConvertAll(payment => payment!.Id)
            : null;
    }
}
