using System.Net.ServerSentEvents;
using System.Runtime.CompilerServices;
using System.Text.Json;
using static Tallyway.Client.Connection;

namespace Tallyway.Client;

// Wallets as the API has them, and the live stream. The class Wallet adds the signing and the checks.
public sealed partial class TallyClient
{
    public Task<LoginChallenge> GetChallengeAsync(CancellationToken cancel = default) =>
        CommandAsync<LoginChallenge>(HttpMethod.Post, "v1/logins/challenge", null, null, cancel);

    public Task<Login> LogInAsync(NewLogin login, CancellationToken cancel = default) =>
        CommandAsync<Login>(HttpMethod.Post, "v1/logins", login, null, cancel);

    public Task<Page<WalletFunds>> ListFundsAsync(string wallet, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<WalletFunds>>(Url($"v1/accounts/{wallet}/wallet/funds"), cancel);

    public Task<WalletChannel> StepWalletAsync(
        string wallet,
        string asset,
        NewWalletState state,
        CancellationToken cancel = default
    ) =>
        CommandAsync<WalletChannel>(
            HttpMethod.Post,
            Url($"v1/accounts/{wallet}/wallet/funds/{asset}/states"),
            state,
            null,
            cancel
        );

    /// <summary>Has the house close a wallet's channel through the chain.</summary>
    public Task<WalletChannel> ForceWalletChannelAsync(
        string wallet,
        string asset,
        CancellationToken cancel = default
    ) =>
        CommandAsync<WalletChannel>(
            HttpMethod.Post,
            Url($"v1/accounts/{wallet}/wallet/funds/{asset}/challenge"),
            null,
            null,
            cancel
        );

    /// <summary>As <see cref="PayAsync"/>.</summary>
    public Task<Payment> PayFromWalletAsync(string wallet, WalletPayment payment, CancellationToken cancel = default) =>
        SendPaymentAsync(Url($"v1/accounts/{wallet}/wallet/payments"), payment, null, cancel);

    public Task<Page<SessionKey>> ListSessionKeysAsync(string wallet, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<SessionKey>>(Url($"v1/accounts/{wallet}/wallet/session-keys"), cancel);

    public Task<RevokedKey> RevokeSessionKeyAsync(string wallet, string address, CancellationToken cancel = default) =>
        CommandAsync<RevokedKey>(
            HttpMethod.Delete,
            Url($"v1/accounts/{wallet}/wallet/session-keys/{address}"),
            null,
            null,
            cancel
        );

    public Task<Page<AppSession>> ListAppSessionsAsync(
        string wallet,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) =>
        _hub.GetAsync<Page<AppSession>>(Url($"v1/accounts/{wallet}/wallet/app-sessions", Paging(limit, after)), cancel);

    public Task<Application> RegisterApplicationAsync(
        string name,
        ApplicationTerms terms,
        CancellationToken cancel = default
    ) => CommandAsync<Application>(HttpMethod.Put, Url($"v1/applications/{name}"), terms, null, cancel);

    public Task<Page<Application>> ListApplicationsAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Application>>("v1/applications", cancel);

    public Task<ActionLimit> LimitActionAsync(string action, LimitTerms terms, CancellationToken cancel = default) =>
        CommandAsync<ActionLimit>(HttpMethod.Put, Url($"v1/action-limits/{action}"), terms, null, cancel);

    /// <summary>With a wallet's token, also how much of each it has used.</summary>
    public Task<Page<ActionLimit>> ListActionLimitsAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<Page<ActionLimit>>("v1/action-limits", cancel);

    /// <summary>
    /// The account's history as it happens. If the connection ends, call again with the last cursor: nothing is missed
    /// or repeated.
    /// </summary>
    /// <param name="after">Null begins now, and <c>0</c> with the account's first event.</param>
    public async IAsyncEnumerable<AccountEvent> FollowAsync(
        string account,
        string? after = null,
        [EnumeratorCancellation] CancellationToken cancel = default
    )
    {
        using var response = await _hub.RespondAsync(
                HttpMethod.Get,
                Url($"v1/accounts/{account}/events", ("after", after)),
                null,
                null,
                cancel
            )
            .ConfigureAwait(false);
        var events = SseParser.Create(
            await response.Content.ReadAsStreamAsync(cancel).ConfigureAwait(false),
            (_, json) => JsonSerializer.Deserialize<AccountEvent>(json, TallyJson.Options)!
        );
        await foreach (var next in events.EnumerateAsync(cancel).ConfigureAwait(false))
            yield return next.Data;
    }
}
