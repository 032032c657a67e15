using Tallyway.Client;

namespace Tallyway.Tests.Support;

/// <summary>
/// One test's asset and accounts on a shared hub. The test uses short names, and each gets a suffix here.
/// </summary>
public sealed class Network(TestHub hub, int number)
{
    private readonly Dictionary<string, Account> _accounts = [];

    public string Asset { get; } = $"T{number}";

    public string this[string name] => $"{name}.{number}";

    public static async Task<Network> CreateAsync(TestHub hub, int number, string[] grants)
    {
        var network = new Network(hub, number);
        await hub.Operator.CreateAssetAsync(new Asset(network.Asset, Decimals: 2, AutoClear: false));
        foreach (var words in grants.Select(grant => grant.Split(' ')))
        {
            Assert.True(Amount.TryParse(words[3], out var credit));
            await network.AccountAsync(words[0]);
            await network.AccountAsync(words[2]);
            await network.SetAsync(words[0], words[2], new LineChange(credit));
        }
        return network;
    }

    /// <summary>Opens the lines that <see cref="Arrow.Parse"/> reads.</summary>
    public async Task OpenAsync(string arrows)
    {
        foreach (var (from, to, room, fee) in Arrow.Parse(arrows))
        {
            await AccountAsync(from);
            await AccountAsync(to);
            await SetAsync(to, from, new LineChange(room));
            if (fee > 0)
                await SetAsync(from, to, new LineChange(FlatFee: fee));
        }
    }

    public async Task<Account> AccountAsync(string name) =>
        _accounts.GetValueOrDefault(name) ?? (_accounts[name] = await hub.Operator.CreateAccountAsync(this[name]));

    public string TokenOf(string name) => _accounts[name].Token!;

    public Task<Line> SetAsync(string account, string peer, LineChange change, string? key = null) =>
        hub.Operator.SetLineAsync(this[account], this[peer], Asset, change, key);

    public Task<Line> LineAsync(string account, string peer) =>
        hub.Operator.GetLineAsync(this[account], this[peer], Asset);

    public async Task<Balance> BalanceAsync(string account) =>
        (await hub.Operator.ListBalancesAsync(this[account])).Items.Single(balance => balance.Asset == Asset).Balance;

    public Task<Payment> PayAsync(string from, string to, Amount amount, string? key = null, string? memo = null) =>
        hub.Operator.PayAsync(this[from], new NewPayment(this[to], Asset, amount, memo), key);

    public NewPayment Order(string to, Amount amount) => new(this[to], Asset, amount);

    public Task<Payment> PayAsync(string from, NewPayment order, string? key = null) =>
        hub.Operator.PayAsync(this[from], order, key);

    public Task<Capacity> CapacityAsync(string from, string to) =>
        hub.Operator.GetCapacityAsync(this[from], this[to], Asset);

    /// <summary>A payment as raw HTTP, with the amount as JSON.</summary>
    public Task<Answer> PostPaymentAsync(
        string from,
        string to,
        string amount,
        string? token = null,
        string? key = null
    ) =>
        hub.SendAsync(
            "POST",
            $"/v1/accounts/{this[from]}/payments",
            $$"""{"to": "{{this[to]}}", "asset": "{{Asset}}", "amount": {{amount}}}""",
            token,
            key
        );
}
