using System.Collections.Immutable;
using Tallyway.ChainWatcher;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// A chain that answers the production watcher's polls. Under trouble it is slow to mine, forgets transactions and
/// reorganises.
/// </summary>
internal sealed class SimulatedChain(Random random, long start)
{
    public const long Id = 1;
    public const int Depth = 2;

    private static readonly GasPrice Price = new(10, 1);

    private readonly List<Mined> _blocks =
    [
        .. Enumerable
            .Range(0, Depth + 1)
            .Select(number => new Mined(new Block(number, "", start), ChainState.Genesis, [], [])),
    ];
    private readonly List<Pooled> _pool = [];

    // A call's input is its place in this list.
    private readonly List<Transaction> _planned = [];

    public ChainState Newest => _blocks[^1].State;

    public ChainState Confirmed => Buried.State;

    public bool IsAtRest => _pool.Count == 0 && _blocks[^(Depth + 2)..].TrueForAll(block => block.Receipts.Count == 0);

    private Mined Buried => _blocks[^(Depth + 1)];

    public static ChainProfile ProfileFor(HubKeys keys) =>
        new(Id, Node: null!, keys, keys.GasSecret()) { Depth = Depth };

    public bool WasEverConfirmed(string channel, Amount held) =>
        _blocks[..^Depth].Exists(block => block.State.FundsOf(channel) >= held);

    /// <summary>From someone who is not a hub.</summary>
    public void Send(Job job) =>
        _pool.Add(new Pooled(new Transaction(job, From: $"stranger {random.Next()}"), Nonce: 0, Hash: ""));

    public void Mine(long time, double trouble)
    {
        var orphans = random.NextDouble() < 2 * trouble ? _blocks[^random.Next(1, Depth + 1)..] : [];
        _blocks.RemoveRange(_blocks.Count - orphans.Count, orphans.Count);
        orphans.ForEach(orphan => Append(orphan.Block.Time, []));
        _pool.InsertRange(0, orphans.SelectMany(orphan => orphan.Receipts).Select(receipt => receipt.Sent));
        _pool.RemoveAll(_ => random.NextDouble() < trouble);
        Append(
            time,
            [
                .. _pool
                    .Where(_ => random.NextDouble() >= 3 * trouble)
                    .OrderBy(sent => sent.Nonce)
                    .ThenBy(_ => random.Next()),
            ]
        );
    }

    public Polled Answer(Poll poll)
    {
        var ended = new List<TransactionEnded>();
        var unmined = new List<string>();
        foreach (var sent in poll.Sent)
        {
            if (sent.Nonce < Buried.Nonces.GetValueOrDefault(sent.From))
            {
                var (mined, succeeded) = _blocks
                    .SelectMany(block => block.Receipts)
                    .Single(receipt => (receipt.Sent.Call.From, receipt.Sent.Nonce) == (sent.From, sent.Nonce));
                Assert.Contains(mined.Hash, sent.Hashes);
                ended.Add(new TransactionEnded(sent.Job, mined.Hash, succeeded, GasUsed: 1));
            }
            else if (sent.Nonce >= _blocks[^1].Nonces.GetValueOrDefault(sent.From))
            {
                _pool.Add(
                    new Pooled(
                        _planned[Convert.ToInt32(poll.Chain.Keys.Unseal(sent.Call.Input), 16)],
                        sent.Nonce,
                        sent.Hashes[^1]
                    )
                );
                unmined.Add(sent.Job);
            }
        }

        return new Polled(poll.Round)
        {
            Head = _blocks.Count - 1,
            Reached = Buried.Block,
            IsCaughtUp = true,
            Facts = [.. _blocks[(int)(poll.LastRead?.Number + 1 ?? 0)..^Depth].SelectMany(block => block.State.Facts)],
            Ended = ended,
            Unmined = unmined,
            Plans = [.. poll.Jobs.Select(wanted => Plan(wanted.Job, poll.Chain))],
            Price = Price,
            Gas = Amount.Max,
        };
    }

    private JobPlan Plan(Job job, ChainProfile hub)
    {
        var from = hub.AddressOf((job as Fill)?.Payer);
        var time = _blocks[^1].Block.Time;
        if (job is Fill fill && (Newest.FundsOf(fill.Channel), Confirmed.FundsOf(fill.Channel)) is var (held, buried))
        {
            return held >= fill.Target || buried >= fill.Target || fill.Payer is null
                ? new JobPlan(job.Name, IsDone: held >= fill.Target && buried >= fill.Target)
                : (
                    Newest.RulingOf(fill.Channel).FinalizesAt != 0
                        ? new JobPlan(job.Name)
                        : Call(new Transaction(job, from, held))
                ) with
                {
                    IsShort = true,
                };
        }

        var call = new Transaction(
            job is Register register ? register with { Secret = hub.Keys.Unseal(register.Secret) } : job,
            from
        );
        var isKnown = job is not PayOut payOut || (Newest.Knows(payOut) && Confirmed.Knows(payOut));
        return Newest.After(call, time) is not null
            ? Call(call)
            : new JobPlan(
                job.Name,
                IsDone: job is not Press && isKnown && Confirmed.After(call, Buried.Block.Time) is null
            );

        JobPlan Call(Transaction planned)
        {
            _planned.Add(planned);
            var input = hub.Keys.Seal($"0x{_planned.Count - 1:x8}");
            return new JobPlan(
                job.Name,
                Call: new Call(Nitro.NoAddress, input, Value: 0, Gas: 1),
                Nonce: _blocks[^1].Nonces.GetValueOrDefault(from)
            );
        }
    }

    private void Append(long time, List<Pooled> candidates)
    {
        var state = Newest with { Facts = [] };
        var nonces = _blocks[^1].Nonces;
        var receipts = new List<(Pooled, bool)>();
        foreach (var sent in candidates.Where(sent => sent.Nonce == nonces.GetValueOrDefault(sent.Call.From)))
        {
            var after = state.After(sent.Call, time);
            state = after ?? state;
            nonces = nonces.SetItem(sent.Call.From, sent.Nonce + 1);
            receipts.Add((sent, after is not null));
        }
        _pool.RemoveAll(sent => sent.Nonce < nonces.GetValueOrDefault(sent.Call.From));
        _blocks.Add(new Mined(new Block(_blocks.Count, $"{random.Next()}", time), state, nonces, receipts));
    }

    private sealed record Pooled(Transaction Call, long Nonce, string Hash);

    private sealed record Mined(
        Block Block,
        ChainState State,
        ImmutableDictionary<string, long> Nonces,
        List<(Pooled Sent, bool Succeeded)> Receipts
    );
}
