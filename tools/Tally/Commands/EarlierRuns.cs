using Tallyway.Bookkeeping;

namespace Tallyway.Tally.Commands;

/// <summary>What to do with a row that may or may not be an earlier payment.</summary>
internal enum IfUnclear
{
    Stop,
    TakeForRepeat,
    TakeForNew,
}

/// <summary>
/// The first release took a memo only from a column of that name, and in the Unicode form that the file had. So it gave
/// some rows other keys than they get now. This asks the hub for the payments under those keys. A row that stands for
/// one of them takes its key and memo, and is then a repeat like any other.
/// </summary>
internal sealed class EarlierRuns(TallyClient hub, Asset asset, string? batch, PaymentsFile file)
{
    private readonly RowKeys _keys = new(batch, asset.Code);
    private readonly PaymentRow[] _rows = [.. file.Rows];
    private readonly Dictionary<PaymentKey, Payment> _found = [];

    public async Task<PaymentsFile> MatchAsync(IfUnclear ifUnclear)
    {
        var affected = Enumerable.Range(0, _rows.Length).Where(row => _rows[row].Earlier is not null).ToList();
        if (affected.Count == 0)
            return file;

        var groups = affected
            .Where(row => !EarlierOf(row).HasOwnKey)
            .GroupBy(row => (_keys.DigestOf(_rows[row].Payment, Plain(EarlierOf(row).Memo)), EarlierOf(row).MissedMemo))
            .Select(rows => GroupOf([.. rows]))
            .ToList();
        await LookUpAsync(affected.Select(KeyOf));
        await LookUpEarlierAsync(groups);

        // A payment stands for one row only.
        var claimed = _rows.Select(row => row.Payment.Key).ToHashSet();
        foreach (var row in affected.Where(row => EarlierOf(row).HasOwnKey))
            MatchOwnKey(row);
        foreach (var group in groups.OrderBy(group => EarlierOf(group.Rows[0]).MissedMemo))
            Match(group, claimed, ifUnclear);
        return file with { Rows = _rows };
    }

    private static string? Plain(string? memo) => memo is null ? null : UnicodeForms.Plain(memo);

    private static IEnumerable<string?> FormsOf(string? memo) =>
        memo is null
            ? [null]
            : [UnicodeForms.Plain(memo), memo, UnicodeForms.Composed(memo), UnicodeForms.Decomposed(memo)];

    private EarlierReading EarlierOf(int row) =>
        _rows[row].Earlier ?? throw new InvalidOperationException("The row has one reading.");

    private PaymentKey KeyOf(int row) => new(_rows[row].Payment.From, _rows[row].Payment.Key);

    private Group GroupOf(List<int> rows)
    {
        var payment = _rows[rows[0]].Payment;
        var forms = rows.SelectMany(row => FormsOf(EarlierOf(row).Memo)).Distinct();
        return new Group(rows, [.. forms.Select(memo => new Series(payment.From, _keys.DigestOf(payment, memo)))]);
    }

    /// <summary>
    /// An earlier file may have had more equal rows than this one, so each series is read to its end.
    /// </summary>
    private async Task LookUpEarlierAsync(List<Group> groups)
    {
        var open = groups.SelectMany(group => group.Series).Distinct().ToList();
        for (var first = 1; open.Count > 0; first *= 2)
        {
            var occurrences = Enumerable.Range(first, count: first).ToList();
            await LookUpAsync(open.SelectMany(series => occurrences.Select(series.KeyAt)));
            open = open.FindAll(series => _found.ContainsKey(series.KeyAt(occurrences[^1])));
        }
    }

    private async Task LookUpAsync(IEnumerable<PaymentKey> keys)
    {
        foreach (var some in keys.Chunk(Limits.PaymentsPerBatch))
        {
            var answer = await hub.FindPaymentsAsync(new PaymentLookup(asset.Code, some));
            foreach (var (key, result) in some.Zip(answer.Results))
            {
                if (result.Payment is { } payment)
                    _found[key] = payment;
            }
        }
    }

    /// <summary>
    /// The key says that it is the same payment. With another memo, the hub would refuse it as reused.
    /// </summary>
    private void MatchOwnKey(int row)
    {
        if (_found.GetValueOrDefault(KeyOf(row)) is { } paid && Plain(paid.Memo) == Plain(EarlierOf(row).Memo))
            TakeFor(row, KeyOf(row));
    }

    /// <summary>
    /// Rows are matched by their number and not by their place, since the file may have been sorted since. A payment
    /// that failed counts too: its row may have been paid in a later batch.
    /// </summary>
    private void Match(Group group, HashSet<string> claimed, IfUnclear ifUnclear)
    {
        var unknown = group.Rows.Where(row => !_found.ContainsKey(KeyOf(row))).ToList();
        var unclaimed = group
            .Series.SelectMany(series =>
                Enumerable.Range(1, int.MaxValue).Select(series.KeyAt).TakeWhile(_found.ContainsKey)
            )
            .Where(key => !claimed.Contains(key.Key))
            .OrderBy(key => _found[key].Status == PaymentStatus.Failed);
        foreach (var (row, key) in unknown.Zip(unclaimed))
        {
            var isUnclear = EarlierOf(row).MissedMemo;
            if (isUnclear && ifUnclear == IfUnclear.Stop)
                throw Unclear(_rows[row], _found[key]);
            if (isUnclear && ifUnclear == IfUnclear.TakeForNew)
                continue;

            claimed.Add(key.Key);
            TakeFor(row, key);
        }
    }

    private void TakeFor(int row, PaymentKey key) =>
        _rows[row] = _rows[row] with { Payment = _rows[row].Payment with { Key = key.Key, Memo = _found[key].Memo } };

    private CsvException Unclear(PaymentRow row, Payment earlier) =>
        InputFile.Refusal(
            file.Name,
            row.Number,
            $"A payment of {asset.WithCode(earlier.Amount)} from {row.Payment.From} to {row.Payment.To} was sent on "
                + $"{earlier.CreatedAt:yyyy-MM-dd}, from a file that was read without its descriptions. "
                + $"So {Rules.Quote(row.Payment.Memo ?? "")} could be that payment again, or a new one. "
                + "If this file still has the rows of such payments, add --as-repeats, and only the others are paid. "
                + "If it has none of them, add --as-new.",
            ProblemCode.UnclearRepeat
        );

    /// <summary>The keys of equal rows.</summary>
    private sealed record Series(string From, string Digest)
    {
        public PaymentKey KeyAt(int occurrence) => new(From, RowKeys.KeyOf(Digest, occurrence));
    }

    /// <summary>
    /// Rows that were equal to the first release but for their memo's form, with a series for each form.
    /// </summary>
    private sealed record Group(List<int> Rows, List<Series> Series);
}
