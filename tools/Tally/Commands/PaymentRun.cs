namespace Tallyway.Tally.Commands;

internal sealed record RowOutcome(PaymentRow Row, PaymentResult Result)
{
    /// <summary>A row that the hub was too busy for has no outcome yet, and so counts as pending.</summary>
    public PaymentStatus Status =>
        Result.Payment?.Status
        ?? (ProblemCode.IsTemporary(Result.Problem!.Code) ? PaymentStatus.Pending : PaymentStatus.Failed);

    public PaymentFailure? Failure =>
        Result.Problem is { } problem
            ? new PaymentFailure(problem.Code, problem.Detail, null)
            : Result.Payment?.Failure;
}

/// <summary>Pays rows in batches, one batch at a time, so that a row can spend what an earlier row paid in.</summary>
internal static class PaymentRun
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    /// <param name="terms">What every batch is like, apart from its payments.</param>
    public static async IAsyncEnumerable<IReadOnlyList<RowOutcome>> PayAsync(
        TallyClient hub,
        PaymentBatch terms,
        IReadOnlyList<PaymentRow> rows
    )
    {
        using var progress = new Progress($"Paying {rows.Count:N0} rows");
        var done = 0;
        foreach (var batch in rows.Chunk(Limits.PaymentsPerBatch))
        {
            yield return await SettleAsync(hub, terms, batch);
            progress.Status = $"Paid {done += batch.Length:N0} of {rows.Count:N0} rows";
        }
    }

    /// <summary>Sends a batch, and then its undecided rows again until they are decided or patience runs out.</summary>
    private static async Task<RowOutcome[]> SettleAsync(TallyClient hub, PaymentBatch terms, PaymentRow[] rows)
    {
        var outcomes = await SendAsync(hub, terms, rows);

        // The rows of an atomic batch have their keys by now, and sending some again only asks how they went.
        terms = terms with { Atomic = false };
        for (var deadline = DateTime.UtcNow + Patience; DateTime.UtcNow < deadline; )
        {
            var open = Enumerable
                .Range(0, rows.Length)
                .Where(index => outcomes[index].Status == PaymentStatus.Pending)
                .ToList();
            if (open.Count == 0)
                break;
            await Task.Delay(TimeSpan.FromMilliseconds(250));
            foreach (
                var (index, outcome) in open.Zip(await SendAsync(hub, terms, [.. open.Select(index => rows[index])]))
            )
            {
                // That our own second try is a repeat says nothing about earlier runs.
                outcomes[index] = outcome with
                {
                    Result = outcome.Result with { Repeated = outcomes[index].Result.Repeated },
                };
            }
        }
        return outcomes;
    }

    private static async Task<RowOutcome[]> SendAsync(TallyClient hub, PaymentBatch terms, PaymentRow[] rows)
    {
        var answer = await hub.PayBatchAsync(terms with { Payments = [.. rows.Select(row => row.Payment)] });
        return [.. rows.Zip(answer.Results, (row, result) => new RowOutcome(row, result))];
    }
}
