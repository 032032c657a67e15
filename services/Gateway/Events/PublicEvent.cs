using Tallyway.Csv;
using Tallyway.Gateway.Accounts;
using Tallyway.Gateway.Assets;
using Tallyway.Gateway.Channels;
using Tallyway.Gateway.Lines;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.Events;

/// <summary>A kind of event on <c>tally.events</c>, and how it comes from a journal's event.</summary>
/// <param name="Bodies">Takes the event and its asset's code.</param>
internal sealed record PublicEvent(
    string Key,
    string Summary,
    Service Journal,
    bool OfDirectory,
    Type Stored,
    Type Body,
    Func<Event, string, IEnumerable<object>> Bodies
)
{
    public static IReadOnlyList<PublicEvent> All { get; } =
    [
        Of<PaymentSettled, Api.Payment>(Service.Payments, "payment.settled", "A payment settled.", (e, _) =>
            [PaymentViews.View(e.Payment)]
        ),
        Of<PaymentFailed, Api.Payment>(Service.Payments, "payment.failed", "A payment failed.", (e, _) =>
            [PaymentViews.View(e.Payment)]
        ),
        Of<PaymentReceived, Api.Payment>(
            Service.Accounting,
            "payment.received",
            "A payment from another hub settled here.",
            (e, _) => [PaymentViews.View(e.Payment)]
        ),
        Of<MessageSent, Api.LineMessage>(
            Service.Accounting,
            "message.sent",
            "One account of a line wrote to the other.",
            (e, asset) => [LineOperations.View(e, asset)]
        ),
        Of<LineChanged, Api.Line>(
            Service.Accounting,
            "line.changed",
            "An account opened a line or changed its terms.",
            (e, asset) => [LineOperations.View(e.Line, asset)]
        ),
        Of<LineClosed, Api.Line>(Service.Accounting, "line.closed", "An account closed a line.", (e, asset) =>
            [LineOperations.View(Line.Empty(e.Account, e.Peer), asset)]
        ),
        Of<LinesImported, Api.ImportedLines>(
            Service.Accounting,
            "lines.imported",
            "An import opened lines.",
            (e, asset) => [new([.. e.Lines.Select(line => LineOperations.View(line, asset))])]
        ),
        Of<DebtsImported, Api.ImportedDebts>(
            Service.Accounting,
            "debts.imported",
            "An import added debts.",
            (e, asset) => [new(asset, [.. e.Debts.Select(DebtViews.View)])]
        ),
        Of<DebtsCleared, Api.Clearing>(
            Service.Accounting,
            "debts.cleared",
            "Circles of debt were cleared.",
            (e, asset) => [ClearingOperation.View(e.Plan, asset)]
        ),
        Of<ChannelChanged, Api.Channel>(Service.Channels, "channel.changed", "A channel took a step.", (e, _) =>
            ChannelViews.Views(e.Saga)
        ),
        InDirectory<AssetCreated, Api.Asset>("asset.created", "An asset was created.", e =>
            [AssetOperations.View(e.Asset)]
        ),
        InDirectory<AccountsCreated, Api.Account>("account.created", "An account was created.", e =>
            e.Accounts.Select(AccountOperations.View)
        ),
        InDirectory<AccountStatusChanged, Api.AccountStanding>("account.disabled", "An account was disabled.", e =>
            e.Disabled ? [new(e.Name, true)] : []
        ),
        InDirectory<AccountStatusChanged, Api.AccountStanding>("account.enabled", "An account was enabled.", e =>
            e.Disabled ? [] : [new(e.Name, false)]
        ),
    ];

    private static PublicEvent Of<TStored, TBody>(
        Service journal,
        string key,
        string summary,
        Func<TStored, string, IEnumerable<TBody>> bodies
    )
        where TStored : Event
        where TBody : class =>
        new(key, summary, journal, OfDirectory: false, typeof(TStored), typeof(TBody), (stored, asset) =>
            bodies((TStored)stored, asset)
        );

    private static PublicEvent InDirectory<TStored, TBody>(
        string key,
        string summary,
        Func<TStored, IEnumerable<TBody>> bodies
    )
        where TStored : Event
        where TBody : class =>
        Of<TStored, TBody>(Service.Accounting, key, summary, (stored, _) => bodies(stored)) with
        {
            OfDirectory = true,
        };
}
