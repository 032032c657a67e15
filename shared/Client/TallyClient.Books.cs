using static Tallyway.Client.Connection;

namespace Tallyway.Client;

/// <summary>The files of an asset's export.</summary>
public enum ExportPart
{
    /// <summary>CSV that an import reads back.</summary>
    Accounts,

    /// <summary>CSV that an import reads back.</summary>
    Lines,

    /// <summary>CSV of the lines that no import can open: those of wallets, and those to other hubs.</summary>
    OtherLines,

    /// <summary>Every change of a balance, in the plain-text format of hledger.</summary>
    Journal,
}

// Imports, reports and exports.
public sealed partial class TallyClient
{
    public Task<Account> CreateNamedAccountAsync(
        NewAccount account,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<Account>(HttpMethod.Post, "v1/accounts", account, key, cancel);

    /// <summary>The account's earlier display names go on finding it.</summary>
    public Task<Account> SetDisplayNameAsync(
        string account,
        string displayName,
        string? key = null,
        CancellationToken cancel = default
    ) =>
        CommandAsync<Account>(
            HttpMethod.Put,
            Url($"v1/accounts/{account}/display-name"),
            new NewDisplayName(displayName),
            key,
            cancel
        );

    public Task<ImportResult> ImportAccountsAsync(AccountImport import, CancellationToken cancel = default) =>
        CommandAsync<ImportResult>(HttpMethod.Post, "v1/accounts/import", import, key: null, cancel);

    public Task<ImportResult> ImportDebtsAsync(
        string asset,
        DebtImport import,
        string? key = null,
        CancellationToken cancel = default
    ) => CommandAsync<ImportResult>(HttpMethod.Post, Url($"v1/assets/{asset}/debts"), import, key, cancel);

    public Task<Page<ClearingSummary>> ListClearingsAsync(
        string asset,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<ClearingSummary>>(Url($"v1/assets/{asset}/clearings", Paging(limit, after)), cancel);

    /// <param name="clearing">Null for what a clearing would do now.</param>
    public Task<SetOffReport> GetSetOffReportAsync(string asset, long? clearing, CancellationToken cancel = default) =>
        _hub.GetAsync<SetOffReport>(Url($"v1/assets/{asset}/set-offs", ("clearing", clearing)), cancel);

    public Task<FoundPayments> FindPaymentsAsync(PaymentLookup lookup, CancellationToken cancel = default) =>
        _hub.SendAsync<FoundPayments>(HttpMethod.Post, "v1/payments/lookup", lookup, key: null, cancel);

    /// <summary>For the operator. The newest come first.</summary>
    public Task<Page<Payment>> SearchPaymentsAsync(
        PaymentQuery query,
        int? limit = null,
        string? after = null,
        CancellationToken cancel = default
    ) => _hub.GetAsync<Page<Payment>>(Url($"v1/payments", [.. ParametersOf(query), .. Paging(limit, after)]), cancel);

    /// <summary>Writes all matching payments as CSV, with amounts in their asset's units.</summary>
    public Task ExportPaymentsAsync(PaymentQuery query, Stream csv, CancellationToken cancel = default) =>
        DownloadAsync(Url($"v1/payments.csv", ParametersOf(query)), csv, cancel);

    public Task ExportAsync(string asset, ExportPart part, Stream target, CancellationToken cancel = default)
    {
        var file = part switch
        {
            ExportPart.Accounts => "accounts.csv",
            ExportPart.Lines => "lines.csv",
            ExportPart.OtherLines => "other-lines.csv",
            _ => "books.journal",
        };
        return DownloadAsync(Url($"v1/assets/{asset}/{file}"), target, cancel);
    }

    private static (string, object?)[] ParametersOf(PaymentQuery query) =>
        [
            ("asset", query.Asset),
            ("account", query.Account),
            ("since", query.Since),
            ("until", query.Until),
            ("minAmount", query.MinAmount),
            ("maxAmount", query.MaxAmount),
            ("status", query.Status?.ToString().ToLowerInvariant()),
            ("memo", query.Memo),
        ];
}
