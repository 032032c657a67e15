using Tallyway.History.Searching;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Audits;

/// <summary>
/// Adds up an asset's double-entry rows for Accounting to check, and checks History's other tables against those rows.
/// </summary>
internal sealed record HistoryAudit(Address Ledger) : Query
{
    private const string Settled = nameof(PaymentState.Settled);
    private const string Sent = nameof(EntryKind.Sent);

    // One statement, so that every part sees the same commit. It has no joins, which stale statistics could make
    // quadratic.
    private const string Sql = $"""
        with reached as (
            select coalesce((select (positions ->> $2)::bigint from partitions where name = $1), 0) as version),
        rows as not materialized (select * from entries where asset = $1),
        lines as (
            select account, peer collate "C", sum(moved::numeric) as balance
            from rows, json_each_text(legs) as leg(peer, moved) group by 1, 2)

        select 'version', '', '', version::numeric from reached
        union all select 'line', account, peer, balance from lines where account < peer
        union all (
            select 'fault', format(
                'the debits and credits between %s and %s differ.', least(account, peer), greatest(account, peer)
            ), '', 0
            from lines group by least(account, peer), greatest(account, peer) having sum(balance) <> 0 limit 5)
        union all (
            select 'fault', format('the balance of %s is not the sum of its lines.', account), '', 0
            from (
                select account, balance from balances where asset = $1
                union all select account, -balance from lines) sums
            group by account having sum(balance) <> 0 limit 5)
        union all (
            select 'fault', format('the running balance of %s is wrong at event %s.', account, version), '', 0
            from (
                select account, version, balance, sum(change) over (partition by account order by sequence) as due
                from rows) running
            where balance <> due limit 5)
        union all (
            select 'fault', format(
                'the payment %s is on record with %s base units, and the ledger booked %s.', id, sum(due), sum(booked)
            ), '', 0
            from (
                select id, case state when '{Settled}' then spent else 0 end as due, 0 as booked, true as known
                from payments where asset = $1 and ledger_version <= (select version from reached)
                union all select payment, 0, amount, false from rows where kind = '{Sent}') sides
            group by id having bool_or(known) and sum(due) <> sum(booked) limit 5)
        union all (
            select 'fault', format('the refunds of the payment %s come to more than it paid.', refund_of), '', 0
            from payments refund where asset = $1 and refund_of is not null and state = '{Settled}'
            group by refund_of, payer, payee having sum(amount) > coalesce((
                select amount from payments paid
                where paid.id = refund.refund_of and paid.state = '{Settled}' and paid.payee = refund.payer), 0)
            limit 5)
        """;

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var version = 0L;
        var digest = default(BalanceDigest);
        var faults = new List<string>();
        await database.ScanAsync(
            Sql,
            [Ledger.Partition.Name, Ledger.ToString()],
            row =>
            {
                var kind = row.GetString(0);
                var number = Search.ReadBalance(row, 3);
                if (kind == "version")
                    version = (long)number.BaseUnits;
                else if (kind == "line")
                    digest = digest.Add(new LineId(row.GetString(1), row.GetString(2)), number);
                else
                    faults.Add(row.GetString(1));
            },
            cancel
        );
        return new Attestation(Service.History, version, digest, faults);
    }
}
