using System.Collections.Concurrent;
using Tallyway.Client;

namespace Tallyway.Tests.Federation;

/// <summary>
/// One test's accounts and lines across hubs. The test writes <c>ann@a</c>, and the name gets a suffix here.
/// </summary>
public sealed class Web(Dictionary<string, TestHub> hubs, int number)
{
    private readonly ConcurrentDictionary<string, bool> _accounts = [];
    private readonly ConcurrentBag<(string Account, string Peer)> _lines = [];

    public string Asset { get; } = $"W{number}";

    public string this[string account] => account.Replace("@", $".{number}@");

    public static async Task<Web> CreateAsync(Dictionary<string, TestHub> hubs, int number, string[] grants)
    {
        var web = new Web(hubs, number);
        await Task.WhenAll(
            hubs.Values.Select(hub =>
                hub.Operator.CreateAssetAsync(new Asset(web.Asset, Decimals: 2, AutoClear: false))
            )
        );
        foreach (var words in grants.Select(grant => grant.Split(' ')))
        {
            Assert.True(Amount.TryParse(words[3], out var credit));
            await web.AddAsync(words[0]);
            await web.AddAsync(words[2]);
            await web.SetAsync(words[0], words[2], new LineChange(credit));
        }
        return web;
    }

    public TallyClient At(string account) => hubs[account.Split('@')[1]].Operator;

    public async Task AddAsync(string account)
    {
        if (_accounts.TryAdd(account, true))
            await At(account).CreateAccountAsync(this[account].Split('@')[0]);
    }

    public Task<Line> SetAsync(string account, string peer, LineChange change)
    {
        _lines.Add((account, peer));
        return At(account).SetLineAsync(this[account], this[peer], Asset, change);
    }

    public Task<Line> LineAsync(string account, string peer) =>
        At(account).GetLineAsync(this[account], this[peer], Asset);

    public async Task<Balance> BalanceAsync(string account) =>
        (await At(account).ListBalancesAsync(this[account])).Items.Single().Balance;

    /// <summary>Returns the payment once it has settled or failed.</summary>
    public async Task<Payment> PayAsync(
        string from,
        string to,
        Amount amount,
        string? key = null,
        Amount? maxFee = null
    ) => await At(from).FinalAsync(this[from], await StartPaymentAsync(from, to, amount, key, maxFee));

    /// <summary>
    /// Returns the hub's answer, which comes after five seconds even if the payment is still pending.
    /// </summary>
    public Task<Payment> StartPaymentAsync(
        string from,
        string to,
        Amount amount,
        string? key = null,
        Amount? maxFee = null
    ) => At(from).PayAsync(this[from], new NewPayment(this[to], Asset, amount, "Rent", maxFee), key);

    /// <summary>Waits for the announcements that give this capacity.</summary>
    public Task CapacityAsync(string from, string to, Amount sendable) =>
        Wait.Until(
            async () => (await At(from).GetCapacityAsync(this[from], this[to], Asset)).Sendable == sendable,
            $"{from} can send {to} {sendable}"
        );

    public async Task<Payment> FinalAsync(string from, string key)
    {
        await Wait.Until(async () => await FindAsync(from, key) is { Status: not PaymentStatus.Pending });
        return (await FindAsync(from, key))!;
    }

    public async Task<Payment?> FindAsync(string from, string key) =>
        (await At(from).ListPaymentsAsync(this[from], new HistoryQuery { Key = key })).Items.SingleOrDefault();

    /// <summary>
    /// Waits until nothing is held and both hubs of every line hold the same signed state, which their books bear out.
    /// </summary>
    public async Task AssertAtRestAsync()
    {
        foreach (var (account, peer) in _lines.Distinct().Where(line => hubs.ContainsKey(line.Peer.Split('@')[1])))
        {
            // A line can rest between two states, so the reads count only if one state stood from the first to the
            // last.
            Line mine = null!,
                theirs = null!;
            await Wait.Until(async () =>
            {
                var first = await StatementAsync(account, peer);
                mine = await LineAsync(account, peer);
                theirs = await LineAsync(peer, account);
                return new[] { mine, theirs }.All(copy =>
                        copy is { Held.IsZero: true, Signing: null or { Status: SigningStatus.Agreed } }
                    )
                    && mine.Signing == theirs.Signing
                    && first == await StatementAsync(peer, account)
                    && first == await StatementAsync(account, peer);
            });
            Assert.Equal(
                (mine.Balance, mine.CreditGranted, mine.CanSend),
                (-theirs.Balance, theirs.CreditReceived, theirs.CanReceive)
            );
        }
        await Task.WhenAll(hubs.Values.Select(hub => hub.AssertAuditPassesAsync(Asset)));
    }

    private async Task<string> StatementAsync(string account, string peer) =>
        (
            await hubs[account.Split('@')[1]]
                .SendAsync("GET", $"/v1/accounts/{this[account]}/lines/{this[peer]}/{Asset}/statement")
        )
            is { Status: 200 } signed
            ? signed.Text
            : $"{Guid.NewGuid()}";
}
