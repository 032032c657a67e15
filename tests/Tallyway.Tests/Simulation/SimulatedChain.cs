using System.Collections.Immutable;
using Tallyway.ChainWatcher;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// A chain that answers the production watcher's polls. Its blocks have a limit on gas. Under trouble its price jumps,
/// and it is slow to mine, forgets transactions and reorganises.
/// </summary>
internal sealed class SimulatedChain(Random random, long start)
{
    public const long Id = 1;
    public const int Depth = 2;

    private const long BlockGas = 2_000_000;
    private const long LowestBaseFee = 10;

    /// <summary>In wei. What each gas account begins with.</summary>
    private const long GasMoney = 4_000_000_000;

    private static readonly Protocol.Node NeverCalled = new(new Uri("http://127.0.0.1:1/"));

    private readonly List<Mined> _blocks =
    [
        .. Enumerable
            .Range(0, Depth + 1)
            .Select(number => new Mined(new Block(number, "", start), new(start), ChainState.Genesis, [], [])),
    ];
    private readonly List<Pooled> _pool = [];
    private long _baseFee = LowestBaseFee;

    /// <summary>A call's input is its place in this list.</summary>
    public List<Transaction> Planned { get; } = [];

    public bool TokenIsPaused { get; set; }

    /// <summary>While it is set, deposits wait in the pool.</summary>
    public bool MinesNoDeposits { get; set; }

    public long Head => _blocks.Count - 1;

    public ChainState Newest => _blocks[^1].State;

    public ChainState Confirmed => Buried.State;

    public bool IsAtRest => _pool.Count == 0 && _blocks.TakeLast(Depth + 2).All(block => block.Receipts.Count == 0);

    /// <summary>Every transaction in the chain, whether or not it reverted.</summary>
    public IEnumerable<Transaction> Transactions =>
        _blocks.SelectMany(block => block.Receipts).Select(receipt => receipt.Sent.Call);

    public IEnumerable<Transaction> Succeeded =>
        _blocks
            .SelectMany(block => block.Receipts)
            .Where(receipt => receipt.Succeeded)
            .Select(receipt => receipt.Sent.Call);

    private Mined Buried => _blocks[^(Depth + 1)];

    private GasPrice Price => new(2 * _baseFee, 1);

    public static ChainProfile ProfileFor(HubKeys keys) =>
        new(Id, [NeverCalled], keys, keys.GasSecret()) { Depth = Depth, PollEvery = TimeSpan.Zero };

    public bool WasEverConfirmed(string channel, Amount held) =>
        _blocks[..^Depth].Exists(block => block.State.FundsOf(channel) >= held);

    /// <param name="block">Null for the newest.</param>
    public (ChainState State, BlockHeader Header) At(long? block)
    {
        var mined = block is { } number ? _blocks[(int)number] : _blocks[^1];
        return (mined.State, mined.Header);
    }

    /// <summary>From someone who is not a hub.</summary>
    public void Send(Job job) => Send(new Transaction(job, From: $"stranger {random.Next()}"));

    public void Send(Transaction transaction) =>
        _pool.Add(new Pooled(transaction, _blocks[^1].NonceOf(transaction.From), Hash: "", MaxPrice: Amount.Max));

    public void Mine(long time, double trouble)
    {
        if (random.NextDouble() < 2 * trouble)
            Reorganise(lastKept: Head - random.Next(1, Depth + 1));
        _pool.RemoveAll(_ => random.NextDouble() < trouble);

        _baseFee = random.NextDouble() < trouble / 2 ? 3 * LowestBaseFee : Math.Max(LowestBaseFee, _baseFee * 7 / 8);
        var offered = _pool.Where(sent => sent.MaxPrice >= _baseFee && random.NextDouble() >= 3 * trouble);
        if (MinesNoDeposits)
            offered = offered.Where(sent => sent.Call.Job is not Fill);
        Append(
            new BlockHeader(time, TokenIsPaused),
            [.. offered.OrderBy(sent => sent.Nonce).ThenBy(_ => random.Next())]
        );
    }

    /// <summary>The later blocks give way to empty ones, and their transactions go back to the pool.</summary>
    public void Reorganise(long lastKept)
    {
        var orphans = _blocks[(int)(lastKept + 1)..];
        _blocks.RemoveRange(_blocks.Count - orphans.Count, orphans.Count);
        orphans.ForEach(orphan => Append(orphan.Header, []));
        _pool.InsertRange(0, orphans.SelectMany(orphan => orphan.Receipts).Select(receipt => receipt.Sent));
    }

    public void ForgetPool() => _pool.Clear();

    public Polled Answer(Poll poll)
    {
        if (poll.LastRead is { } read && _blocks[(int)read.Number].Block != read)
            return new Polled(poll.Round) { WasReorganised = true };

        var ended = new List<TransactionEnded>();
        var unmined = new List<Unmined>();
        foreach (var sent in poll.Sent)
        {
            if (sent.Nonce < Buried.NonceOf(sent.From))
            {
                ended.Add(EndOf(sent));
            }
            else if (sent.Nonce >= _blocks[^1].NonceOf(sent.From))
            {
                Broadcast(sent, poll.Chain);
                unmined.Add(new Unmined(sent.Job, Messages.Broadcast.Accepted));
            }
        }

        var planner = new SimulatedPlanner(this, poll.Chain, Buried.Block.Number);
        var unread = _blocks[(int)(poll.LastRead?.Number + 1 ?? 0)..^Depth];
        return new Polled(poll.Round)
        {
            Head = Head,
            Reached = Buried.Block,
            IsCaughtUp = true,
            Facts = [.. unread.SelectMany(block => block.State.Facts)],
            Ended = ended,
            Unmined = unmined,
            Plans = [.. poll.Jobs.Select(planner.Plan)],
            Price = Price,
            Gas = GasMoney - _blocks[^1].AccountOf(poll.Chain.GasAddress).Spent,
        };
    }

    public long NonceOf(string address) => _blocks[^1].NonceOf(address);

    private void Broadcast(SentTransaction sent, ChainProfile sender)
    {
        var call = Planned[Convert.ToInt32(sender.Keys.Unseal(sent.Call.Input), 16)];
        if (!_pool.Exists(pooled => pooled.Hash == sent.Hashes[^1]))
            _pool.Add(new Pooled(call, sent.Nonce, sent.Hashes[^1], sent.Price.Max));
    }

    /// <summary>After a restore, the nonce may have gone to a transaction that the hub no longer knows.</summary>
    private TransactionEnded EndOf(SentTransaction sent)
    {
        var (mined, succeeded) = _blocks
            .SelectMany(block => block.Receipts)
            .Single(receipt => (receipt.Sent.Call.From, receipt.Sent.Nonce) == (sent.From, sent.Nonce));
        return sent.Hashes.Contains(mined.Hash)
            ? new TransactionEnded(sent.Job, mined.Hash, succeeded, mined.Call.Gas)
            : new TransactionEnded(sent.Job, Hash: null, Succeeded: false, GasUsed: 0);
    }

    private void Append(BlockHeader header, List<Pooled> candidates)
    {
        var state = Newest.Facts.IsEmpty ? Newest : Newest with { Facts = [] };
        var accounts = _blocks[^1].Accounts;
        var receipts = new List<(Pooled, bool)>();
        var gasUsed = 0L;
        foreach (var sent in candidates)
        {
            var (nonce, spent) = accounts.GetValueOrDefault(sent.Call.From);
            var cost = sent.Call.Gas * _baseFee;
            if (sent.Nonce != nonce || gasUsed >= BlockGas || spent + cost > GasMoney)
                continue;

            var after = state.After(sent.Call, header);
            state = after ?? state;
            gasUsed += sent.Call.Gas;
            accounts = accounts.SetItem(sent.Call.From, new Sender(nonce + 1, spent + cost));
            receipts.Add((sent, after is not null));
        }

        _pool.RemoveAll(sent => sent.Nonce < accounts.GetValueOrDefault(sent.Call.From).Nonce);
        _blocks.Add(
            new Mined(new Block(_blocks.Count, $"{random.Next()}", header.Time), header, state, accounts, receipts)
        );
    }

    private sealed record Pooled(Transaction Call, long Nonce, string Hash, Amount MaxPrice);

    /// <param name="Spent">On gas, in wei.</param>
    private readonly record struct Sender(long Nonce, long Spent);

    private sealed record Mined(
        Block Block,
        BlockHeader Header,
        ChainState State,
        ImmutableDictionary<string, Sender> Accounts,
        List<(Pooled Sent, bool Succeeded)> Receipts
    )
    {
        public Sender AccountOf(string address) => Accounts.GetValueOrDefault(address);

        public long NonceOf(string address) => AccountOf(address).Nonce;
    }
}
