using System.CommandLine;
using System.Globalization;

namespace Tallyway.Tally.Commands;

internal static class HistoryCommands
{
    private static readonly Option<string?> Since = Verb.Text(
        "--since",
        "TIME",
        "From this day or time on, such as 2027-01-31 or 2027-01-31T09:30. UTC unless it has an offset."
    );
    private static readonly Option<string?> Until = Verb.Text(
        "--until",
        "TIME",
        "Up to this time, or to the end of this day."
    );
    private static readonly Option<string?> Min = Verb.Text("--min", "AMOUNT", "Of this amount or more.");
    private static readonly Option<string?> Max = Verb.Text("--max", "AMOUNT", "Of this amount or less.");
    private static readonly Option<string?> Counterparty = Verb.Text("--with", "ACCOUNT", "With this counterparty.");
    private static readonly Option<string?> Key = Verb.Text("--key", "KEY", "Made with this idempotency key.");
    private static readonly Option<string?> Status = Verb.Text(
            "--status",
            "STATUS",
            "Only pending, settled or failed ones."
        )
        .AcceptOnlyFromAmong("pending", "settled", "failed");
    private static readonly Option<bool> Csv = Verb.Flag("--csv", "Print every matching row as CSV.");

    public static Command Payments()
    {
        var id = new Argument<Guid?>("id")
        {
            Description = "Show this one payment, with its paths.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        return Filtered(
                new Command("payments", "List the payments that an account sent and received, newest first.")
                {
                    Verb.Account,
                    id,
                    Status,
                }
            )
            .Does(async session =>
            {
                var account = session.Get(Verb.Account);
                if (session.Get(id) is { } one)
                {
                    var payment = await session.Hub.GetPaymentAsync(account, one);
                    var asset = await session.Hub.GetAssetAsync(payment.Asset);
                    session.Output.Result(payment, () => PayCommand.Show(payment, asset));
                    return;
                }

                var page = await session.Hub.ListPaymentsAsync(
                    account,
                    await QueryAsync(session),
                    StatusOf(session),
                    session.Get(Verb.Limit),
                    session.Get(Verb.After)
                );
                await ShowAsync(session, page);
            });
    }

    public static Command Search()
    {
        var memo = new Argument<string?>("text")
        {
            Description = "Only payments whose memo has this in it.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var party = Verb.Text("--with", "ACCOUNT", "From or to this account.");
        return new Command("search", "Search all of the hub's payments, newest first.")
        {
            memo,
            Verb.Asset,
            party,
            Since,
            Until,
            Min,
            Max,
            Status,
            Csv,
            Verb.Limit,
            Verb.After,
        }.Does(async session =>
        {
            var bounds = await QueryAsync(session);
            var query = new PaymentQuery
            {
                Asset = bounds.Asset,
                Account = session.Get(party),
                Since = bounds.Since,
                Until = bounds.Until,
                MinAmount = bounds.MinAmount,
                MaxAmount = bounds.MaxAmount,
                Status = StatusOf(session),
                Memo = session.Get(memo),
            };
            if (session.Get(Csv))
            {
                await using var output = Console.OpenStandardOutput();
                await session.Hub.ExportPaymentsAsync(query, output);
                return;
            }
            await ShowAsync(
                session,
                await session.Hub.SearchPaymentsAsync(query, session.Get(Verb.Limit), session.Get(Verb.After))
            );
        });
    }

    public static Command History() =>
        Listing(
            "history",
            "Show an account's payments and line changes with its running balance, newest first.",
            (hub, account, query, csv) => hub.ExportHistoryAsync(account, csv, query),
            (hub, account, query, limit, after) => hub.ListHistoryAsync(account, query, limit, after),
            money =>
                [
                    new("time (UTC)", item => item.Time),
                    new("what", item =>
                        item is { Kind: HistoryKind.LineImported, Line: null } ? "debt imported" : item.Kind
                    ),
                    new("with", item => item.Counterparty),
                    new("asset", item => item.Asset),
                    new("change", item => item.Change.IsZero ? "" : money(item.Asset, item.Change), IsNumber: true),
                    new("balance", item => money(item.Asset, item.Balance), IsNumber: true),
                    new("note", item => Note(item, money)),
                ]
        );

    public static Command Entries() =>
        Listing(
            "entries",
            "Show an account's double-entry rows, newest first.",
            (hub, account, query, csv) => hub.ExportEntriesAsync(account, csv, query),
            (hub, account, query, limit, after) => hub.ListEntriesAsync(account, query, limit, after),
            money =>
                [
                    new("time (UTC)", entry => entry.Time),
                    new("asset", entry => entry.Asset),
                    new("transaction", entry => entry.Transaction, IsNumber: true),
                    new("peer", entry => entry.Peer),
                    new("debit", entry => entry.Debit.IsZero ? "" : money(entry.Asset, entry.Debit), IsNumber: true),
                    new("credit", entry => entry.Credit.IsZero ? "" : money(entry.Asset, entry.Credit), IsNumber: true),
                ]
        );

    private static PaymentStatus? StatusOf(Session session) =>
        session.Get(Status) is { } word ? Enum.Parse<PaymentStatus>(word, ignoreCase: true) : null;

    private static async Task ShowAsync(Session session, Page<Payment> page)
    {
        var money = await session.MoneyAsync();
        session.Output.List(
            page,
            "No payments.",
            new("time (UTC)", payment => payment.CreatedAt),
            new("from", payment => payment.From),
            new("to", payment => payment.To),
            new("amount", payment => $"{money(payment.Asset, payment.Amount)} {payment.Asset}", IsNumber: true),
            new("status", payment => payment.Failure is { } failure ? $"failed: {failure.Code}" : payment.Status),
            new("id", payment => payment.Id),
            new("memo", payment => payment.Memo)
        );
    }

    private static Command Listing<T>(
        string name,
        string description,
        Func<TallyClient, string, HistoryQuery, Stream, Task> export,
        Func<TallyClient, string, HistoryQuery, int, string?, Task<Page<T>>> list,
        Func<Func<string, Balance, string>, Column<T>[]> columns
    ) =>
        Filtered(new Command(name, description) { Verb.Account, Csv })
            .Does(async session =>
            {
                var account = session.Get(Verb.Account);
                var query = await QueryAsync(session);
                if (session.Get(Csv))
                {
                    await using var output = Console.OpenStandardOutput();
                    await export(session.Hub, account, query, output);
                    return;
                }
                var page = await list(session.Hub, account, query, session.Get(Verb.Limit), session.Get(Verb.After));
                session.Output.List(page, "Nothing to show.", columns(await session.MoneyAsync()));
            });

    private static string? Note(HistoryItem item, Func<string, Balance, string> money) =>
        item switch
        {
            { Kind: HistoryKind.Forwarded } => $"{money(item.Asset, item.Amount)} passed through",
            { Kind: HistoryKind.Cleared } => $"owes and is owed {money(item.Asset, item.Amount)} less",
            { Kind: HistoryKind.LineClosed, Line: { } line } => $"by {line.ChangedBy}",
            { Line: { } line } => (line.Collateral.IsZero ? "" : $"collateral {money(item.Asset, line.Collateral)}, ")
                + $"credit granted {money(item.Asset, line.CreditGranted)}, "
                + (line.AcceptCredit ? $"received {money(item.Asset, line.CreditReceived)}" : "refused")
                + (line.Forwarding ? "" : ", no forwarding"),
            { RefundOf: { } refunded } => $"refund of {refunded} {item.Memo}".TrimEnd(),
            _ => item.Memo,
        };

    private static Command Filtered(Command command)
    {
        foreach (
            var option in new Option[] { Verb.Asset, Since, Until, Min, Max, Counterparty, Key, Verb.Limit, Verb.After }
        )
        {
            command.Add(option);
        }
        return command;
    }

    private static async Task<HistoryQuery> QueryAsync(Session session)
    {
        // An amount means nothing without its asset.
        var asset = (session.Get(Min) ?? session.Get(Max)) is null ? null : await session.AssetAsync();
        return new HistoryQuery
        {
            Asset = asset?.Code ?? session.Get(Verb.Asset),
            Since = ParseTime(session.Get(Since), endOfDay: false),
            Until = ParseTime(session.Get(Until), endOfDay: true),
            MinAmount = session.Get(Min) is { } min ? asset?.Parse(min) : null,
            MaxAmount = session.Get(Max) is { } max ? asset?.Parse(max) : null,
            Counterparty = session.Get(Counterparty),
            Key = session.Get(Key),
        };
    }

    /// <summary>Year first only, since 01/02/2027 is another day in another country.</summary>
    private static DateTimeOffset? ParseTime(string? text, bool endOfDay)
    {
        if (text is null)
            return null;
        if (
            text is not [_, _, _, _, '-', _, _, '-', _, _, ..]
            || !DateTimeOffset.TryParse(
                text,
                CultureInfo.InvariantCulture,
                DateTimeStyles.AssumeUniversal,
                out var time
            )
        )
        {
            throw new UserError($"{Rules.Quote(text)} is not a time such as 2027-01-31 or 2027-01-31T09:30.");
        }
        return endOfDay && text.Length == 10 ? time.AddTicks(TimeSpan.TicksPerDay - 1) : time;
    }
}
