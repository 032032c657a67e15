using Tallyway.Protocol;

namespace Tallyway.Client;

/// <summary>
/// An account whose key the hub never sees. It builds each state itself from its own last one, so it signs only what it
/// was asked to do, whatever the hub says. Make one call at a time.
/// </summary>
public sealed class Wallet : IDisposable
{
    private const int Day = 86_400;

    private readonly string _hubKey;
    private readonly SignDigest _sign;
    private readonly Func<WalletKit, Task> _keep;
    private readonly Dictionary<string, WalletKit> _kits;

    private Wallet(
        TallyClient hub,
        string hubKey,
        Login login,
        SignDigest sign,
        Func<WalletKit, Task> keep,
        IEnumerable<WalletKit> kits
    )
    {
        Hub = hub;
        _hubKey = hubKey;
        Login = login;
        _sign = sign;
        _keep = keep;
        _kits = kits.ToDictionary(kit => kit.Terms.Asset.Code, StringComparer.OrdinalIgnoreCase);
    }

    /// <summary>With the wallet's token, for all that needs no signature.</summary>
    public TallyClient Hub { get; }

    public Login Login { get; }

    private string Address => Login.Wallet;

    /// <param name="hubKey">
    /// As its operator has published it. A hub that could name another's key could use the wallet's permits there.
    /// </param>
    /// <param name="keep">
    /// Stores a kit durably, in place of the last one for its channel. It is called before a signature leaves.
    /// </param>
    /// <param name="kits">The newest that was stored for each asset.</param>
    public static async Task<Wallet> LogInAsync(
        Uri url,
        string hubKey,
        string address,
        SignDigest sign,
        Func<WalletKit, Task> keep,
        IEnumerable<WalletKit>? kits = null,
        CancellationToken cancel = default
    )
    {
        var login = await DelegateAsync(
            url,
            new LoginPolicy("Tallyway", "", "", address, address, Now() + Day, []),
            sign,
            cancel
        );
        return new Wallet(
            new TallyClient(url, login.Token),
            hubKey,
            login with
            {
                Wallet = address.ToLowerInvariant(),
            },
            sign,
            keep,
            kits ?? []
        );
    }

    /// <summary>Signs a policy for a session key, under a new challenge.</summary>
    public static async Task<Login> DelegateAsync(
        Uri url,
        LoginPolicy policy,
        SignDigest sign,
        CancellationToken cancel = default
    )
    {
        using var stranger = new TallyClient(url, token: "none");
        policy = policy with { Challenge = (await stranger.GetChallengeAsync(cancel)).Challenge };
        return await stranger.LogInAsync(new NewLogin(policy, await sign(policy.Digest())), cancel);
    }

    public void Dispose() => Hub.Dispose();

    public WalletKit KitOf(string asset) =>
        _kits.GetValueOrDefault(asset)
        ?? throw new WalletException($"This wallet holds no state of a channel in {asset}.");

    public async Task<WalletFunds> GetFundsAsync(string asset, CancellationToken cancel = default) =>
        (await Hub.ListFundsAsync(Address, cancel)).Items.FirstOrDefault(funds =>
            funds.Asset.Equals(asset, StringComparison.OrdinalIgnoreCase)
        ) ?? new(asset, 0, 0, 0, null);

    /// <summary>
    /// Opens a channel with no transaction. Check the kit's chain, token and scale before you deposit into it.
    /// </summary>
    public async Task<WalletKit> OpenAsync(
        string asset,
        int challengeSeconds = Day,
        long? chain = null,
        CancellationToken cancel = default
    )
    {
        var request = new NewWalletState(
            WalletStep.Open,
            Turn: 1,
            Generation: Now(),
            Chain: chain,
            ChallengeSeconds: challengeSeconds
        );
        var terms = (await Hub.StepWalletAsync(Address, asset, request, cancel)).Terms;
        if (
            terms.Wallet != Address
            || !Hex.Is(terms.House, 20)
            || terms.House == Address
            || terms.Generation != request.Generation
            || !terms.Asset.Code.Equals(asset, StringComparison.OrdinalIgnoreCase)
            || !terms.Channel.IsWellFormed()
            || terms.Channel.ChallengeSeconds != challengeSeconds
            || terms.Channel.Chain != (chain ?? terms.Channel.Chain)
        )
        {
            throw new WalletException("The hub offers a channel on other terms than were asked for.");
        }

        return await ExchangeAsync(
            terms,
            await SignAsync(terms, terms.StateAfter(0, WalletStep.Open, 0, turn: 1)),
            request,
            cancel
        );
    }

    /// <summary>Turns collateral into a balance that the house owes.</summary>
    public Task<WalletKit> SpendAsync(string asset, Amount amount, CancellationToken cancel = default) =>
        StepAsync(asset, WalletStep.Spend, amount, cancel);

    /// <summary>
    /// Turns what the house owes back into collateral, up to what the house has been paid in this channel.
    /// </summary>
    public Task<WalletKit> SecureAsync(string asset, Amount amount, CancellationToken cancel = default) =>
        StepAsync(asset, WalletStep.Secure, amount, cancel);

    /// <summary>Gets the final state, with which <see cref="WalletKit.ExitAsync"/> needs no challenge period.</summary>
    public Task<WalletKit> CloseAsync(string asset, CancellationToken cancel = default) =>
        StepAsync(asset, WalletStep.Close, 0, cancel);

    /// <summary>
    /// Pays anyone that the network reaches, out of what the house owes and, for what that lacks, out of collateral.
    /// </summary>
    /// <param name="payment">Its limit on fees is zero unless it says otherwise.</param>
    public async Task<Payment> PayAsync(NewPayment payment, string? key = null, CancellationToken cancel = default)
    {
        var funds = await GetFundsAsync(payment.Asset, cancel);
        var maxFee = payment.MaxFee ?? Amount.Zero;
        var isRepeat =
            key is not null
            && (await Hub.ListPaymentsAsync(Address, new HistoryQuery { Key = key }, cancel: cancel)).Items.Count > 0;
        if (
            !isRepeat
            && Amount.Min(payment.Amount + maxFee, Amount.Clamp(payment.Amount + maxFee - funds.Owed + funds.Held))
                is { IsZero: false } lacking
            && !funds.Collateral.IsZero
        )
        {
            await SpendAsync(payment.Asset, Amount.Min(lacking, funds.Collateral), cancel);
        }
        var permit = new PaymentPermit(
            _hubKey,
            payment.To,
            payment.Asset,
            payment.Amount,
            maxFee,
            payment.Memo ?? "",
            key ?? $"{Guid.NewGuid()}",
            Now() + 600
        );
        return await Hub.PayFromWalletAsync(Address, new WalletPayment(permit, await _sign(permit.Digest())), cancel);
    }

    private static long Now() => DateTimeOffset.UtcNow.ToUnixTimeSeconds();

    private async Task<WalletKit> StepAsync(string asset, WalletStep step, Amount amount, CancellationToken cancel)
    {
        var kit = KitOf(asset);
        if (
            kit.Unanswered.Count > 0
            && (await GetFundsAsync(asset, cancel)).Channel is { } theirs
            && kit.Unanswered.FirstOrDefault(state => state.Turn == theirs.Turn) is { } answered
        )
        {
            kit = await AcceptAsync(kit.Terms, answered, theirs);
        }
        var paid = kit.Terms.PaidIn(kit.State.Outcome);
        if (kit.State.IsFinal && step == WalletStep.Close)
            return kit;
        if (kit.State.IsFinal || (step == WalletStep.Secure && amount > paid))
        {
            throw new WalletException(
                kit.State.IsFinal
                    ? "The channel is closed."
                    : $"At most the {paid} base units that the house has been paid in this channel can be secured."
            );
        }

        // A final state holds whatever its number, so nothing may follow one that the house could still sign.
        if (kit.Unanswered.FirstOrDefault(state => state.IsFinal) is { } final)
        {
            return step == WalletStep.Close
                ? await ExchangeAsync(kit.Terms, final, new NewWalletState(step, Turn: final.Turn), cancel)
                : throw new WalletException("The wallet has signed a close. Close again, or exit.");
        }

        // No number is signed twice, so the next state outranks every one that went unanswered.
        var next = await SignAsync(
            kit.Terms,
            kit.Terms.StateAfter(paid, step, amount, kit.Unanswered.Prepend(kit.State).Max(state => state.Turn) + 1)
        );
        await KeepAsync(kit with { Unanswered = [.. kit.Unanswered, next] });
        return await ExchangeAsync(
            kit.Terms,
            next,
            new NewWalletState(step, step == WalletStep.Close ? (Amount?)null : amount, next.Turn),
            cancel
        );
    }

    private async Task<Candidate> SignAsync(WalletTerms terms, Candidate state) =>
        state with
        {
            Signatures = [await _sign(Signatures.Prefixed(state.HashIn(terms.Id())))],
        };

    private async Task<WalletKit> ExchangeAsync(
        WalletTerms terms,
        Candidate signed,
        NewWalletState request,
        CancellationToken cancel
    ) =>
        await AcceptAsync(
            terms,
            signed,
            await Hub.StepWalletAsync(
                Address,
                terms.Asset.Code,
                request with
                {
                    Signature = signed.Signatures[0],
                },
                cancel
            )
        );

    private Task<WalletKit> AcceptAsync(WalletTerms terms, Candidate signed, WalletChannel answer) =>
        answer.Signatures is [_, var house] && Signatures.IsBy(terms.House, signed.HashIn(terms.Id()), house)
            ? KeepAsync(
                new WalletKit(
                    terms,
                    signed with
                    {
                        Signatures = [signed.Signatures[0], house],
                    },
                    [
                        .. _kits.GetValueOrDefault(terms.Asset.Code) is { } old && old.Terms == terms
                            ? old.Unanswered.Where(state => state.Turn > signed.Turn)
                            : [],
                    ]
                )
            )
            : throw new WalletException("The house has not signed the state that the wallet signed.");

    private async Task<WalletKit> KeepAsync(WalletKit kit)
    {
        await _keep(kit);
        return _kits[kit.Terms.Asset.Code] = kit;
    }
}
