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
        if (!IsAsRequested(terms, asset, request))
            throw new WalletException("The hub offers a channel on other terms than were asked for.");

        var first = await SignAsync(terms, terms.StateAfter(Amount.Zero, WalletStep.Open, Amount.Zero, turn: 1));
        return await ExchangeAsync(terms, first, request, cancel);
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
        var cost = payment.Amount + maxFee;
        var lacking = Amount.Min(cost, Amount.Clamp(cost - funds.Owed + funds.Held));
        var fromCollateral = Amount.Min(lacking, funds.Collateral);
        if (!isRepeat && !fromCollateral.IsZero)
            await SpendAsync(payment.Asset, fromCollateral, cancel);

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

    /// <summary>The hub could name another key for the wallet, an old id, or a period too long ever to exit.</summary>
    private bool IsAsRequested(WalletTerms terms, string asset, NewWalletState request)
    {
        var joinsUsToTheHouse = terms.Wallet == Address && Hex.Is(terms.House, 20) && terms.House != Address;
        var isOnTheChain = request.Chain is null || terms.Channel.Chain == request.Chain;
        return joinsUsToTheHouse
            && isOnTheChain
            && terms.Generation == request.Generation
            && terms.Asset.Code.Equals(asset, StringComparison.OrdinalIgnoreCase)
            && terms.Channel.IsWellFormed()
            && terms.Channel.ChallengeSeconds == request.ChallengeSeconds;
    }

    private async Task<WalletKit> StepAsync(string asset, WalletStep step, Amount amount, CancellationToken cancel)
    {
        var kit = await WithLostAnswerAsync(KitOf(asset), asset, cancel);
        if (kit.State.IsFinal)
            return step == WalletStep.Close ? kit : throw new WalletException("The channel is closed.");

        var paid = kit.Terms.PaidIn(kit.State.Outcome);
        if (step == WalletStep.Secure && amount > paid)
        {
            throw new WalletException(
                $"At most the {paid} base units that the house has been paid in this channel can be secured."
            );
        }

        // A final state holds whatever its number, so nothing may follow one that the house could still sign.
        if (kit.Unanswered.FirstOrDefault(state => state.IsFinal) is { } final)
        {
            if (step != WalletStep.Close)
                throw new WalletException("The wallet has signed a close. Close again, or exit.");
            return await ExchangeAsync(kit.Terms, final, new NewWalletState(step, Turn: final.Turn), cancel);
        }

        // No number is signed twice, so the next state outranks every one that went unanswered.
        var turn = kit.Unanswered.Prepend(kit.State).Max(state => state.Turn) + 1;
        var next = await SignAsync(kit.Terms, kit.Terms.StateAfter(paid, step, amount, turn));
        await KeepAsync(kit with { Unanswered = [.. kit.Unanswered, next] });

        var request = new NewWalletState(step, step == WalletStep.Close ? (Amount?)null : amount, next.Turn);
        return await ExchangeAsync(kit.Terms, next, request, cancel);
    }

    /// <summary>The house may have signed a state of ours whose answer never reached us.</summary>
    private async Task<WalletKit> WithLostAnswerAsync(WalletKit kit, string asset, CancellationToken cancel)
    {
        if (kit.Unanswered.Count == 0 || (await GetFundsAsync(asset, cancel)).Channel is not { } theirs)
            return kit;
        var answered = kit.Unanswered.FirstOrDefault(state => state.Turn == theirs.Turn);
        return answered is null ? kit : await AcceptAsync(kit.Terms, answered, theirs);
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
    )
    {
        var withSignature = request with { Signature = signed.Signatures[0] };
        var answer = await Hub.StepWalletAsync(Address, terms.Asset.Code, withSignature, cancel);
        return await AcceptAsync(terms, signed, answer);
    }

    private Task<WalletKit> AcceptAsync(WalletTerms terms, Candidate signed, WalletChannel answer)
    {
        // A state without the house's signature is of no use on the chain.
        if (answer.Signatures is not [_, var house] || !Signatures.IsBy(terms.House, signed.HashIn(terms.Id()), house))
            throw new WalletException("The house has not signed the state that the wallet signed.");

        // The house can still sign those of our states that have a higher number.
        var earlier = _kits.GetValueOrDefault(terms.Asset.Code);
        var unanswered = earlier?.Terms == terms ? earlier.Unanswered.Where(state => state.Turn > signed.Turn) : [];
        var agreed = signed with { Signatures = [signed.Signatures[0], house] };
        return KeepAsync(new WalletKit(terms, agreed, [.. unanswered]));
    }

    private async Task<WalletKit> KeepAsync(WalletKit kit)
    {
        await _keep(kit);
        _kits[kit.Terms.Asset.Code] = kit;
        return kit;
    }
}
