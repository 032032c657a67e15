using Tallyway.Accounting.Ledgers;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Accounting.Audits;

/// <summary>
/// Reads a journal from its first event and compares the outcome with the live ledger and the read models. Each is
/// compared at the version that it had reached, so an audit is exact while payments go on.
/// </summary>
internal sealed record LedgerAudit(
    Partition Partition,
    LedgerState Live,
    List<string> LiveFaults,
    IReadOnlyList<Attestation> Attestations
) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var recount = new Recount();
        CompareAttested(recount, version: 0);
        await foreach (var recorded in database.ReadJournalAsync(Partition, after: 0, Live.Version, only: null, cancel))
        {
            recount.Take(recorded);
            CompareAttested(recount, recorded.Version);
        }
        recount.CompareWith(Live.Lines);
        recount.CompareHolds(Live.Lines, Live.Holds.Legs);
        foreach (var fault in LiveFaults.Concat(recount.UnbackedDebts()))
            recount.Report(fault);

        foreach (var attestation in Attestations)
        {
            if (attestation.Version > Live.Version)
            {
                recount.Report(
                    $"{attestation.Service} has seen event {attestation.Version}, "
                        + $"but the journal ends at {Live.Version}."
                );
            }
            foreach (var fault in attestation.Faults)
                recount.Report($"{attestation.Service}: {fault}");
        }
        return new AuditAnswer(
            Live.Version,
            Live.Lines.Count(),
            recount.Payments,
            recount.Digest().Total,
            recount.Faults
        )
        {
            Ended = recount.EndedChannels,
        };
    }

    private void CompareAttested(Recount recount, long version)
    {
        foreach (var attestation in Attestations.Where(attestation => attestation.Version == version))
        {
            var counted = recount.Digest();
            var attested = attestation.Balances;
            if (counted == attested)
                continue;
            recount.Report(
                $"{attestation.Service} has other balances than the journal at event {version}: "
                    + $"{attested.Debts} debts of {attested.Total} base units in all, "
                    + $"where the journal has {counted.Debts} of {counted.Total}."
            );
        }
    }
}
