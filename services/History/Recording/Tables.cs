using System.Text.Json;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Recording;

/// <summary>History's tables, and the statements that add a whole batch to each at once.</summary>
internal static class Tables
{
    public const string Migration = """
        create table payments (
            id uuid primary key,
            sequence bigint generated always as identity,
            asset text not null,
            payer text collate "C" not null,
            payee text collate "C" not null,
            amount numeric not null,
            at timestamptz not null,
            state text not null,
            ledger_version bigint,
            memo text,
            key text,
            spent numeric not null,
            body bytea not null);
        create index on payments (payer, sequence);
        create index on payments (payee, sequence);

        create table entries (
            account text collate "C",
            sequence bigint generated always as identity,
            asset text not null,
            version bigint not null,
            at timestamptz not null,
            kind text not null,
            counterparty text,
            amount numeric not null,
            change numeric not null,
            balance numeric not null,
            payment uuid,
            key text,
            legs json not null,
            terms json,
            text text,
            primary key (account, sequence));

        create table invoices (
            id uuid primary key, sequence bigint generated always as identity, account text collate "C" not null, body bytea not null, payment uuid);
        create index on invoices (account, sequence);

        create table balances (
            asset text collate "C", account text collate "C", balance numeric not null, primary key (asset, account))
            with (fillfactor = 80);
        """;

    public const string RefundsAndHolds = """
        alter table payments add column refund_of uuid;
        create index on payments (refund_of) where refund_of is not null;
        alter table invoices add column held_until bigint, add column stopped text;
        """;

    public const string ClearingsAndSearch = """
        create table clearings (
            asset text collate "C", id bigint, at timestamptz not null, debts int not null, set_off numeric not null,
            primary key (asset, id));
        create index on payments (sequence);
        """;

    public static IEnumerable<Sql> Write(Partition asset, IReadOnlyList<object> rows)
    {
        // A payment that begins and ends within the batch keeps its place and is written once.
        if (
            rows.OfType<Payment>().GroupBy(payment => payment.Id, (_, states) => states.Last()).ToList() is
            { Count: > 0 } payments
        )
        {
            yield return WritePayments(asset.Name, payments);
        }
        if (rows.OfType<EntryRow>().ToList() is { Count: > 0 } entries)
            yield return WriteEntries(asset.Name, entries);
        if (rows.OfType<InvoiceIssued>().ToList() is { Count: > 0 } issued)
        {
            yield return new Sql(
                "insert into invoices (id, account, body) select * from unnest(?, ?, ?)",
                Column(issued, e => e.Invoice.Id),
                Column(issued, e => e.Account),
                Column(issued, e => JsonSerializer.SerializeToUtf8Bytes(e, Wire.Json))
            );
        }
        foreach (var parts in rows.OfType<DebtsSetOff>().GroupBy(part => part.Clearing))
            yield return WriteClearing(asset.Name, [.. parts]);
        foreach (var held in rows.OfType<InvoiceHeld>())
        {
            yield return new Sql(
                "update invoices set held_until = ? where id = ?",
                held.Until.Seconds,
                held.Invoice.Id
            );
        }
        foreach (var stopped in rows.OfType<InvoiceStopped>())
            yield return new Sql("update invoices set stopped = ? where id = ?", stopped.Code, stopped.Invoice);
        foreach (var paid in rows.OfType<InvoicePaid>())
            yield return new Sql("update invoices set payment = ? where id = ?", paid.Payment, paid.Invoice);
    }

    /// <summary>The parts of a large report come in several batches.</summary>
    private static Sql WriteClearing(string asset, List<DebtsSetOff> parts)
    {
        var setOffs = parts.SelectMany(part => part.SetOffs).Where(setOff => !setOff.Amount.IsZero).ToList();
        return new Sql(
            """
            insert into clearings values (?, ?, ?, ?, ?::numeric)
            on conflict (asset, id) do update
                set debts = clearings.debts + excluded.debts, set_off = clearings.set_off + excluded.set_off
            """,
            asset,
            parts[0].Clearing,
            parts[0].At,
            setOffs.Count,
            setOffs.SumOf(setOff => setOff.Amount).ToString()
        );
    }

    private static Sql WritePayments(string asset, List<Payment> payments) =>
        new(
            """
            insert into payments (
                asset, id, payer, payee, amount, at, state, ledger_version, memo, key, spent, body, refund_of)
            select ?, * from unnest(?, ?, ?, ?::numeric[], ?, ?, ?, ?, ?, ?::numeric[], ?, ?::uuid[])
            on conflict (id) do update set amount = excluded.amount, spent = excluded.spent, state = excluded.state,
                ledger_version = excluded.ledger_version, body = excluded.body
            """,
            asset,
            Column(payments, payment => payment.Id),
            Column(payments, payment => payment.From),
            Column(payments, payment => payment.To),
            Column(payments, payment => payment.Amount.ToString()),
            Column(payments, payment => payment.CreatedAt),
            Column(payments, payment => payment.State.ToString()),
            Column(payments, payment => payment.LedgerVersion),
            Column(payments, payment => payment.Memo),
            Column(payments, payment => payment.Key),
            Column(payments, payment =>
                (
                    Balance.Sum(payment.Paths.Select(path => (Balance)path.Amount)) + PaymentPath.FeeOf(payment.Paths)
                ).ToString()
            ),
            Column(payments, payment => JsonSerializer.SerializeToUtf8Bytes(payment, Wire.Json)),
            Column(payments, payment => payment.RefundOf)
        );

    /// <summary>
    /// A row's running balance is the account's balance after the batch, less what the batch's later rows add to it.
    /// </summary>
    private static Sql WriteEntries(string asset, List<EntryRow> entries)
    {
        var changes = Column(entries, entry => Balance.Sum(entry.Legs.Values));
        var totals = new Dictionary<string, Balance>();
        var later = new Balance[entries.Count];
        for (var i = entries.Count - 1; i >= 0; i--)
        {
            later[i] = totals.GetValueOrDefault(entries[i].Account);
            totals[entries[i].Account] = later[i] + changes[i];
        }

        return new Sql(
            """
            with moved as (
                insert into balances select ?, * from unnest(?, ?::numeric[])
                on conflict (asset, account) do update set balance = balances.balance + excluded.balance
                returning account, balance),
            after as materialized (select jsonb_object_agg(account, balance) as balances from moved)
            insert into entries (
                asset, account, version, at, kind, counterparty, amount, change, balance, payment, key, legs, terms, text)
            select ?, account, version, at, kind, counterparty, amount, change,
                ((select balances from after) -> account)::numeric - later, payment, key, legs, terms, text
            from unnest(?, ?, ?, ?, ?, ?::numeric[], ?::numeric[], ?::numeric[], ?, ?, ?::json[], ?::json[], ?)
                as row(account, version, at, kind, counterparty, amount, change, later, payment, key, legs, terms, text)
            """,
            asset,
            totals.Keys.ToArray(),
            totals.Values.Select(total => total.ToString()).ToArray(),
            asset,
            Column(entries, entry => entry.Account),
            Column(entries, entry => entry.Version),
            Column(entries, entry => entry.At),
            Column(entries, entry => entry.Kind.ToString()),
            Column(entries, entry => entry.Counterparty),
            Column(entries, entry => entry.Amount.ToString()),
            Column(changes, change => change.ToString()),
            Column(later, change => change.ToString()),
            Column(entries, entry => entry.Payment),
            Column(entries, entry => entry.Key),
            Column(entries, entry => JsonSerializer.Serialize(entry.Legs, Wire.Json)),
            Column(entries, entry => entry.Terms is null ? null : JsonSerializer.Serialize(entry.Terms, Wire.Json)),
            Column(entries, entry => entry.Text)
        );
    }

    private static TValue[] Column<TRow, TValue>(IEnumerable<TRow> rows, Func<TRow, TValue> value) =>
        [.. rows.Select(value)];
}
