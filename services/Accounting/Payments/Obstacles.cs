namespace Tallyway.Accounting.Payments;

/// <summary>
/// What a payer makes of the reason for which a lock came back. Any hub on the way could have written it.
/// </summary>
internal static class Obstacles
{
    /// <summary>Whether the payment must not be tried on another route.</summary>
    public static bool IsFinal(Obstacle obstacle) =>
        obstacle.Code switch
        {
            // The lock's receiver may have been paid all the same, and the payee must not be paid a second time.
            ProblemCode.WrittenOff => true,

            // These come from the payee, whom every route leads to.
            ProblemCode.InvoicePaid or ProblemCode.InvoiceExpired or ProblemCode.InvoiceCancelled => true,
            ProblemCode.PaymentRefused or ProblemCode.SwapRefused or ProblemCode.LimitReached => true,
            ProblemCode.AccountDisabled => obstacle.From is null,
            _ => false,
        };

    public static Failure Explain(Obstacle obstacle) =>
        DetailOf(obstacle) is { } detail
            ? new Failure(obstacle.Code, detail)
            : new Failure(ProblemCode.PaymentRefused, "The payee's hub, or one on the way, refused the payment.");

    private static string? DetailOf(Obstacle obstacle)
    {
        var line = obstacle is { From: { } from, To: { } to }
            ? $"the line from '{from}' to '{to}'"
            : "a line on the way";
        return obstacle.Code switch
        {
            ProblemCode.InsufficientCapacity => $"There was not enough room on {line}.",
            ProblemCode.NoRoute => $"Payments may not pass {line}.",
            ProblemCode.FeeTooLow => $"The fee for {line} has risen.",
            ProblemCode.ExpiryTooSoon =>
                $"The lock on {line} expired too soon for its receiver to pass it on safely. Check both hubs' clocks.",
            ProblemCode.ExpiryTooFar => $"The lock on {line} would have lasted too long.",
            ProblemCode.PeerUnreachable => $"The link for {line} is down.",
            ProblemCode.AccountDisabled when obstacle.From is null => "The payee is disabled.",
            ProblemCode.AccountDisabled => $"An account of {line} is disabled.",
            ProblemCode.Expired => "The payee's hub did not get all the parts and the secret in time.",
            ProblemCode.Cancelled => "The payment was cancelled.",
            ProblemCode.WrittenOff => $"An operator wrote off the lock on {line}.",
            ProblemCode.SwapRefused => "The maker's offer has changed, or it could not pay the payee.",
            ProblemCode.InvoicePaid => "The invoice has been paid already.",
            ProblemCode.InvoiceExpired => "The invoice has expired.",
            ProblemCode.InvoiceCancelled => "The payee has cancelled the invoice.",
            ProblemCode.LimitReached => "Too many payments of hold invoices are open between two hubs on its way.",
            _ => null,
        };
    }
}
