namespace Tallyway.Messages;

/// <summary>
/// Stands for a state of a ledger. Bookings give the same balances in any order, and so does their checksum here.
/// Routing can therefore name the state that it expects once the routes it has handed out are booked, and Accounting
/// can tell if it is right.
/// </summary>
/// <param name="Edits">How many events changed something other than by booking a payment.</param>
/// <param name="Bookings">The exclusive or of the checksums of all booked routes.</param>
public readonly record struct LedgerMark(long Edits, long Bookings)
{
    public static long ChecksumOf(Guid payment, IReadOnlyList<PaymentPath> paths) =>
        Wire.ChecksumOf(paths.SelectMany(FieldsOf).Append(payment.ToString()));

    public LedgerMark After(Event happened) =>
        happened switch
        {
            PaymentBooked booked => With(ChecksumOf(booked.Payment, booked.Paths)),
            MoneyEvent or LineChanged or LinesImported or LineClosed or AccountStatusNoted => this with
            {
                Edits = Edits + 1,
            },
            _ => this,
        };

    public LedgerMark With(long bookings) => this with { Bookings = Bookings ^ bookings };

    /// <summary>The null ends the path, so that no two routes give the same list.</summary>
    private static IEnumerable<string?> FieldsOf(PaymentPath path)
    {
        var fees = (path.Fees ?? []).Select(fee => fee.ToString());
        return path.Accounts.Append(path.Amount.ToString()).Concat(fees).Append(null);
    }
}
