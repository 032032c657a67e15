using Tallyway.Gateway.History;
using Tallyway.Gateway.Payments;

namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>GEO's history lists, read from an account's statement.</summary>
internal sealed class GeoHistory(Resolver resolver, GeoNodes nodes, GeoLines lines, HistoryOperations history)
{
    /// <summary>GEO pages by offset, so every record before a window has to be read.</summary>
    private const int MaxRecords = 100_000;

    private static readonly EntryKind[] OfLines =
    [
        EntryKind.LineOpened,
        EntryKind.LineChanged,
        EntryKind.LineClosed,
        EntryKind.LineImported,
    ];
    private static readonly EntryKind[] OfPayments = [EntryKind.Sent, EntryKind.Received];

    public Task<GeoAnswer> ListLinesAsync(GeoCall call, Window window, HistoryFilter filter, uint equivalent) =>
        ListAsync(call, window, filter with { Kinds = OfLines }, equivalent, (entry, who) =>
            Edits(call.Node, entry)
                .Select(edit => (object[])[.. Heading(entry, edit.Word), who, edit.Word, edit.Amount])
        );

    /// <param name="uuid">A command's UUID, which overrides every other filter.</param>
    public Task<GeoAnswer> ListPaymentsAsync(
        GeoCall call,
        Window window,
        HistoryFilter filter,
        string? uuid,
        uint equivalent
    ) =>
        ListAsync(
            call,
            uuid is null ? window : new Window(0, 1),
            (uuid is null ? filter : new HistoryFilter("", 0) { Key = uuid, PaymentOfKey = PaymentOf(call, uuid) }) with
            {
                Kinds = OfPayments,
            },
            equivalent,
            (entry, who) =>
                [
                    [.. Heading(entry), who, .. Payment(entry)],
                ]
        );

    public Task<GeoAnswer> ListPassedAsync(GeoCall call, Window window, HistoryFilter filter, uint equivalent) =>
        ListAsync(
            call,
            window,
            filter with
            {
                Kinds = [EntryKind.Forwarded, EntryKind.Cleared, EntryKind.ClosedCircle],
            },
            equivalent,
            (entry, _) =>
                [
                    [
                        .. Heading(entry),
                        entry.Kind switch
                        {
                            EntryKind.Forwarded => "intermediate",
                            EntryKind.Cleared => "cycle_intermediate",
                            _ => "cycle_closer",
                        },
                        entry.Amount,
                    ],
                ]
        );

    public async Task<GeoAnswer> ListWithAsync(GeoCall call, Window window, List<string> addresses, uint equivalent)
    {
        var filter = new HistoryFilter("", 0)
        {
            Counterparty = (await nodes.FindAsync(addresses))?.Name ?? "",
            Kinds = [.. OfLines, .. OfPayments],
        };
        return await ListAsync(call, window, filter, equivalent, (entry, _) => entry.Terms is null
                ?
                [
                    ["payment", .. Heading(entry), .. Payment(entry)],
                ]
                : Edits(call.Node, entry)
                    .Select(edit => (object[])["trustline", .. Heading(entry, edit.Word), edit.Word, edit.Amount]));
    }

    public async Task<GeoAnswer> FindPaymentAsync(GeoCall call, string uuid) =>
        (
            await history.GetPaymentAsync(
                call.Caller,
                call.Node.Name,
                PaymentOf(call, uuid),
                Payments.PaymentViews.SeenBy
            )
        ).Body switch
        {
            Api.Payment { Status: Api.PaymentStatus.Settled } payment => GeoAnswer.List([
                [payment.Id],
            ]),
            Api.ApiProblem { Code: not ProblemCode.PaymentNotFound } problem => GeoAnswer.Of(
                new Problem(problem.Code, problem.Detail)
            ),
            _ => GeoAnswer.List([]),
        };

    private static Guid PaymentOf(GeoCall call, string uuid) =>
        Caller.IdOf(call.Node, PaymentOperations.KeyScope, uuid);

    private static object[] Heading(Entry entry, string? word = null) =>
        [
            entry.Payment ?? Wire.IdOf(entry.Asset, $"{entry.Version}", entry.Counterparty, word),
            (entry.At - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond,
        ];

    private static object[] Payment(Entry entry) =>
        [entry.Kind == EntryKind.Sent ? "outgoing" : "incoming", entry.Amount, entry.Balance];

    /// <summary>
    /// The newest first. A line that was opened with credit is two steps to GEO, and a change of settings none.
    /// </summary>
    private static IEnumerable<(string Word, Amount Amount)> Edits(Account node, Entry entry)
    {
        var terms = entry.Terms!;
        var mine = terms.Actor is null || terms.Actor == node.Name;
        if (terms.Edit == LineEdit.DroppedCredit)
            yield return (mine ? "closing_incoming" : "rejecting_outgoing", Amount.Zero);
        if (terms.Actor is null && !terms.Received.IsZero)
            yield return ("updating", terms.Received);
        if (terms.Edit is LineEdit.Granted or LineEdit.Opened && !entry.Amount.IsZero)
            yield return (mine ? "setting" : "updating", entry.Amount);
        if (terms.Edit == LineEdit.Granted && entry.Amount.IsZero)
            yield return (mine ? "closing" : "rejecting", Amount.Zero);
        if (terms.Edit == LineEdit.Opened)
            yield return (mine ? "opening" : "accepting", Amount.Zero);
    }

    private async Task<GeoAnswer> ListAsync(
        GeoCall call,
        Window window,
        HistoryFilter filter,
        uint equivalent,
        Func<Entry, string, IEnumerable<object[]>> recordsOf
    )
    {
        if (await lines.ReadAsync(call.Node, equivalent) is not var (asset, _))
            return GeoCode.NoEquivalent;

        var selection = await history
            .SelectAsync(call.Caller, call.Node.Name, Filters.None with { Asset = asset.Code }, new Paging(null, null))
            .Surely();
        var records = new List<object[]>();
        var wanted = (long)window.Skip + window.Take;
        filter = filter with
        {
            Account = call.Node.Name,
            Asset = asset.Code,
            Limit = (int)Math.Clamp(wanted, 1, Limits.PageSize),
        };
        do
        {
            if (records.Count >= MaxRecords)
            {
                return new GeoAnswer(
                    GeoCode.Malformed,
                    $"The offset and the count may reach {MaxRecords} records back. Narrow the times."
                );
            }
            var (entries, next) = await history
                .ReadAsync(selection.Scope.Assets, filter, page => new ListEntries(page))
                .Surely();
            var accounts = (
                await resolver
                    .LookUpAsync(entries.Select(entry => entry.Counterparty ?? call.Node.Name), asset: null)
                    .Surely()
            ).Accounts;

            // A payer whose hub is not known here has no account, and is shown as its entry names it.
            records.AddRange(
                entries
                    .Zip(accounts)
                    .SelectMany(pair =>
                        recordsOf(
                            pair.First,
                            GeoAnswer.Who(
                                pair.Second is { } account ? GeoAnswer.AddressesOf(account) : [pair.First.Counterparty!]
                            )
                        )
                    )
            );
            filter = filter with { After = next };
        } while (filter.After is not null && records.Count < wanted);
        return GeoAnswer.List(records.Skip(window.Skip).Take(window.Take));
    }
}
