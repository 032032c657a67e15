namespace Tallyway.Payments.Sending;

/// <summary>Why a payment is not even begun. None of these refusals uses up its key.</summary>
internal static class Admission
{
    public static Problem? CheckPendingLimit(int pending, int more, string asset) =>
        pending + more > Limits.PendingPaymentsPerAsset
            ? new Problem(
                ProblemCode.Overloaded,
                $"{pending} payments in {asset} are pending, and {Limits.PendingPaymentsPerAsset} is the most. "
                    + "Nothing was done; try again shortly."
            )
            : null;

    /// <summary>Held payments stay for days, and must not use up the room for all pending ones.</summary>
    public static Problem? CheckHoldLimit(SendPayment send, IEnumerable<Payment> pending)
    {
        if (send.Invoice is not { HoldsPayment: true })
            return null;

        var held = pending.Where(payment => payment.Invoice is { HoldsPayment: true }).ToList();
        var ofPayer = held.Count(payment => payment.From == send.From);
        if (held.Count < Limits.HeldPaymentsPerAsset && ofPayer < Limits.HeldPaymentsPerAccount)
            return null;
        return new Problem(
            ProblemCode.LimitReached,
            $"An account has at most {Limits.HeldPaymentsPerAccount} payments of hold invoices pending in an asset, "
                + $"and an asset {Limits.HeldPaymentsPerAsset}."
        );
    }

    /// <summary>A payee never pays back more than it was paid.</summary>
    public static Problem? CheckRefund(SendPayment send)
    {
        if (send.Refund is not { } refund)
            return null;
        if (refund.Left.IsZero)
            return new Problem(ProblemCode.RefundTooLarge, "All of this payment has been refunded, or is being.");
        if (send.Amount > refund.Left)
        {
            return new Problem(
                ProblemCode.RefundTooLarge,
                $"{refund.Left} base units of this payment are left to refund, not {send.Amount}."
            );
        }
        return refund.Number >= Limits.RefundsPerPayment
            ? new Problem(ProblemCode.LimitReached, $"A payment has at most {Limits.RefundsPerPayment} refunds.")
            : null;
    }
}
