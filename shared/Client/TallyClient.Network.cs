using static Tallyway.Client.Connection;

namespace Tallyway.Client;

// Peers, invoices, contacts, messages and keys.
public sealed partial class TallyClient
{
    public Task<Peer> AddPeerAsync(NewPeer peer, string? key = null, CancellationToken cancel = default) =>
        CommandAsync<Peer>(HttpMethod.Post, "v1/peers", peer, key, cancel);

    public Task<Page<Peer>> ListPeersAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Peer>>("v1/peers", cancel);

    /// <param name="hub">Its name or its address.</param>
    public Task<Peer> RemovePeerAsync(string hub, CancellationToken cancel = default) =>
        CommandAsync<Peer>(HttpMethod.Delete, Url($"v1/peers/{hub}"), null, null, cancel);

    public Task<Page<Evidence>> ListEvidenceAsync(
        string hub,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<Evidence>>(Url($"v1/peers/{hub}/evidence", Paging(null, after)), cancel);

    public Task<Page<OpenLock>> ListLocksAsync(
        string asset,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<OpenLock>>(Url($"v1/assets/{asset}/locks", Paging(limit, after)), cancel);

    public Task<OpenLock> WriteOffAsync(string asset, Guid id, CancellationToken cancel = default) =>
        CommandAsync<OpenLock>(HttpMethod.Post, Url($"v1/assets/{asset}/locks/{id}/write-off"), null, null, cancel);

    public Task<Page<FrozenLine>> ListFrozenAsync(CancellationToken cancel = default) =>
        _hub.GetAsync<Page<FrozenLine>>("v1/recovery", cancel);

    public Task<Page<FrozenLine>> AcceptRecoveryAsync(CancellationToken cancel = default) =>
        CommandAsync<Page<FrozenLine>>(HttpMethod.Post, "v1/recovery/accept", null, null, cancel);

    /// <summary>Accepts every frozen line, also those whose peer has not answered.</summary>
    public Task<Page<FrozenLine>> AcceptUnansweredRecoveryAsync(CancellationToken cancel = default) =>
        CommandAsync<Page<FrozenLine>>(
            HttpMethod.Post,
            "v1/recovery/accept",
            new RecoveryAcceptance(Unanswered: true),
            null,
            cancel
        );

    public Task<IssuedInvoice> IssueInvoiceAsync(
        string account,
        NewInvoice invoice,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<IssuedInvoice>(HttpMethod.Post, Url($"v1/accounts/{account}/invoices"), invoice, key, cancel);

    public Task<IssuedInvoice> GetInvoiceAsync(string account, Guid id, CancellationToken cancel = default) =>
        _hub.GetAsync<IssuedInvoice>(Url($"v1/accounts/{account}/invoices/{id}"), cancel);

    public Task<Page<IssuedInvoice>> ListInvoicesAsync(
        string account,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<IssuedInvoice>>(Url($"v1/accounts/{account}/invoices", Paging(limit, after)), cancel);

    /// <summary>As <see cref="PayAsync"/>.</summary>
    public Task<Payment> PayInvoiceAsync(
        string from,
        InvoicePayment payment,
        string? key = null,
        CancellationToken cancel = default
    ) => SendPaymentAsync(Url($"v1/accounts/{from}/invoice-payments"), payment, key, cancel);

    public Task<Contact> SetContactAsync(
        string account,
        string alias,
        string target,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Contact>(
            HttpMethod.Put,
            Url($"v1/accounts/{account}/contacts/{alias}"),
            new NewContact(target),
            null,
            cancel
        );

    public Task<Contact> RemoveContactAsync(string account, string alias, CancellationToken cancel = default) =>
        CommandAsync<Contact>(HttpMethod.Delete, Url($"v1/accounts/{account}/contacts/{alias}"), null, null, cancel);

    public Task<Page<Contact>> ListContactsAsync(string account, CancellationToken cancel = default) =>
        _hub.GetAsync<Page<Contact>>(
            Url($"v1/accounts/{account}/contacts", Paging(Limits.ContactsPerAccount, null)),
            cancel
        );

    public Task<LineMessage> SendMessageAsync(
        string account,
        string peer,
        string asset,
        string text,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<LineMessage>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/lines/{peer}/{asset}/messages"),
            new NewMessage(text),
            key,
            cancel
        );

    public Task<Page<LineMessage>> ListMessagesAsync(
        string account,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<LineMessage>>(Url($"v1/accounts/{account}/messages", Paging(limit, after)), cancel);

    public Task<Protocol.Statement> GetStatementAsync(
        string account,
        string peer,
        string asset,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Protocol.Statement>(Url($"v1/accounts/{account}/lines/{peer}/{asset}/statement"), cancel);

    public Task<Account> ImportKeystoreAsync(
        KeystoreImport import,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Account>(HttpMethod.Post, "v1/accounts/keystore", import, key, cancel);

    public Task<ExportedKey> ExportKeystoreAsync(string account, string password, CancellationToken cancel = default) =>
        CommandAsync<ExportedKey>(
            HttpMethod.Post,
            Url($"v1/accounts/{account}/keystore"),
            new KeystoreExport(password),
            null,
            cancel
        );
}
