using Tallyway.ChainWatcher.Checks;

namespace Tallyway.ChainWatcher;

/// <summary>A chain, with this hub's settings and keys for it.</summary>
/// <param name="Nodes">The first is used for as long as it works.</param>
internal sealed record ChainProfile(long Id, IReadOnlyList<Node> Nodes, HubKeys Keys, byte[] GasSecret)
{
    public const long Gwei = 1_000_000_000;
    public const int DefaultDepth = 12;
    public const int DefaultLogRange = 2_000;
    public const int DefaultMaxGwei = 500;

    public static readonly TimeSpan LongestIdlePause = TimeSpan.FromSeconds(30);

    /// <summary>How many blocks must follow one before it counts as confirmed.</summary>
    public int Depth { get; init; }

    /// <summary>If set, the node says which block is confirmed, and the depth does not count.</summary>
    public BlockTag? Finality { get; init; }

    /// <summary>The most blocks in one request for logs.</summary>
    public int LogRange { get; init; } = DefaultLogRange;

    /// <summary>A fixed pause between polls. Without one, <see cref="Watching.PollPace"/> chooses.</summary>
    public TimeSpan? PollEvery { get; init; }

    /// <summary>The pause while the hub waits for nothing.</summary>
    public TimeSpan IdlePause { get; init; } = LongestIdlePause;

    public Amount MaxGasPrice { get; init; } = DefaultMaxGwei * Gwei;

    /// <summary>One for each call to an app's contract that may run at once.</summary>
    public SemaphoreSlim AppCheckPermits { get; } = new(AppStateCheck.MaxAtOnce);

    public string GasAddress => AddressOf(account: null);

    /// <param name="account">Null for the hub's gas account, which pays for everything but deposits.</param>
    public string AddressOf(AccountKey? account) => Signatures.AddressOf(SecretOf(account)).ToLowerInvariant();

    public (string Raw, string Hash) Sign(SentTransaction sent)
    {
        var call = sent.Call with { Input = Keys.Unseal(sent.Call.Input) };
        return Node.Sign(Id, sent.Nonce, call, sent.Price, SecretOf(sent.Key));
    }

    private byte[] SecretOf(AccountKey? account) => account is null ? GasSecret : Keys.SecretOf(account);
}
