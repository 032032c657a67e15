using Tallyway.Bookkeeping;

namespace Tallyway.Tally.Commands;

/// <summary>
/// The first release took a memo only from a column of that name, and in the Unicode form that the file had. So it gave
/// some rows other keys than they get now. This asks the hub for the payments under those keys. A row that one of them
/// has paid takes its key and memo, and is then a repeat like any other.
/// </summary>
internal sealed class EarlierRuns(TallyClient hub, Asset asset, string? batch, PaymentsFile file)
{
    private readonly RowKeys _keys = new(batch, asset.Code);
    private readonly PaymentRow[] _rows = [.. file.Rows];
    private readonly Dictionary<PaymentKey, Payment> _found = [];

    /// <param name="asRepeats">A row that may or may not be an earlier payment is taken for it.</param>
    public async Task<PaymentsFile> MatchAsync(bool asRepeats)
    {
        var affected = Enumerable.Range(0, _rows.Length).Where(row => _rows[row].Earlier is not null).ToList();
        var keyed = affected.FindAll(row => EarlierOf(row).HasOwnKey);
        var unkeyed = affected.Except(keyed).ToList();
        var groups = unkeyed
            .GroupBy(row => (_keys.DigestOf(_rows[row].Payment, SharedMemoOf(row)), EarlierOf(row).MissedMemo))
            .Select(group => group.ToList())
            .ToList();

        await LookUpAsync(affected.Select(KeyOf).Concat(groups.SelectMany(EarlierKeysOf)));
        keyed.ForEach(MatchOwnKey);
        foreach (var group in groups)
            MatchGroup(group, asRepeats);
        return file with { Rows = _rows };
    }

    private static string? Composed(string? memo) => memo is null ? null : UnicodeForms.Composed(memo);

    private EarlierReading EarlierOf(int row) =>
        _rows[row].Earlier ?? throw new InvalidOperationException("The row has one reading.");

    /// <summary>
    /// Rows that agree in this and in their other cells were all one to the first release, but for the form.
    /// </summary>
    private string? SharedMemoOf(int row) => Composed(EarlierOf(row).Memo);

    private PaymentKey KeyOf(int row) => new(_rows[row].Payment.From, _rows[row].Payment.Key);

    /// <summary>All that the first release can have given these rows, in any form of their memo.</summary>
    private IEnumerable<PaymentKey> EarlierKeysOf(List<int> group)
    {
        var payment = _rows[group[0]].Payment;
        var composed = SharedMemoOf(group[0]);
        string?[] forms =
        [
            composed,
            composed is null ? null : UnicodeForms.Decomposed(composed),
            .. group.Select(row => EarlierOf(row).Memo),
        ];
        var digests = forms.Distinct().Select(memo => _keys.DigestOf(payment, memo));
        return digests.SelectMany(
            _ => Enumerable.Range(1, group.Count),
            (digest, occurrence) => new PaymentKey(payment.From, RowKeys.KeyOf(digest, occurrence))
        );
    }

    private async Task LookUpAsync(IEnumerable<PaymentKey> keys)
    {
        foreach (var some in keys.Distinct().Chunk(Limits.PaymentsPerBatch))
        {
            var answer = await hub.FindPaymentsAsync(new PaymentLookup(asset.Code, some));
            foreach (var (key, payment) in some.Zip(answer.Payments))
            {
                if (payment is not null)
                    _found[key] = payment;
            }
        }
    }

    /// <summary>
    /// The key says that it is the same payment. With another memo, the hub would refuse the key as reused.
    /// </summary>
    private void MatchOwnKey(int row)
    {
        if (_found.GetValueOrDefault(KeyOf(row)) is { } paid && Composed(paid.Memo) == SharedMemoOf(row))
            TakeFor(row, KeyOf(row));
    }

    /// <summary>
    /// Rows are matched by their number and not by their place, since the file may have been sorted since.
    /// </summary>
    private void MatchGroup(List<int> group, bool asRepeats)
    {
        var known = group.FindAll(row => _found.ContainsKey(KeyOf(row)));
        var claimed = known.Select(row => _rows[row].Payment.Key).ToHashSet();
        var unclaimed = EarlierKeysOf(group).Where(key => !claimed.Contains(key.Key) && HasMovedMoney(key));
        foreach (var (row, key) in group.Except(known).Zip(unclaimed))
        {
            if (EarlierOf(row).MissedMemo && !asRepeats)
                throw Unclear(_rows[row], _found[key]);
            TakeFor(row, key);
        }
    }

    private bool HasMovedMoney(PaymentKey key) => _found.GetValueOrDefault(key) is { Status: not PaymentStatus.Failed };

    private void TakeFor(int row, PaymentKey key) =>
        _rows[row] = _rows[row] with { Payment = _rows[row].Payment with { Key = key.Key, Memo = _found[key].Memo } };

    private CsvException Unclear(PaymentRow row, Payment earlier) =>
        InputFile.Refusal(
            file.Name,
            row.Number,
            $"{row.Payment.From} paid {asset.WithCode(earlier.Amount)} to {row.Payment.To} on {earlier.CreatedAt:yyyy-MM-dd} "
                + $"from a file that was read without the column that holds {Rules.Quote(row.Payment.Memo ?? "")}. "
                + "So this row could be that payment again, or a new one. If such rows have been paid, add --as-repeats, "
                + "and only the others are paid. If all rows are new, name the run, as in --batch 2027-02.",
            ProblemCode.UnclearRepeat
        );
}
