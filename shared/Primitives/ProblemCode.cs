namespace Tallyway.Primitives;

/// <summary>The values of a problem's <c>code</c>. Programs match on them, so none is ever renamed.</summary>
public static class ProblemCode
{
    public const string InvalidRequest = "invalid_request";
    public const string InvalidAmount = "invalid_amount";
    public const string Unauthorized = "unauthorized";
    public const string Forbidden = "forbidden";
    public const string NotFound = "not_found";
    public const string AccountNotFound = "account_not_found";
    public const string AssetNotFound = "asset_not_found";
    public const string LineNotFound = "line_not_found";
    public const string PaymentNotFound = "payment_not_found";
    public const string AccountExists = "account_exists";
    public const string AssetExists = "asset_exists";
    public const string LineExists = "line_exists";
    public const string KeyReused = "idempotency_key_reused";
    public const string UnclearRepeat = "unclear_repeat";
    public const string CreditRefused = "credit_refused";
    public const string LineNotSettled = "line_not_settled";
    public const string HubConflict = "hub_conflict";
    public const string AssetMismatch = "asset_mismatch";
    public const string TooLateToCancel = "too_late_to_cancel";
    public const string LockNotExpired = "lock_not_expired";
    public const string ChannelConflict = "channel_conflict";

    public const string TooLarge = "too_large";
    public const string AccountDisabled = "account_disabled";
    public const string InsufficientCapacity = "insufficient_capacity";
    public const string NoRoute = "no_route";
    public const string LimitReached = "limit_reached";
    public const string FeeTooHigh = "fee_too_high";
    public const string FeeTooLow = "fee_too_low";
    public const string ExpiryTooSoon = "expiry_too_soon";
    public const string ExpiryTooFar = "expiry_too_far";
    public const string Expired = "expired";
    public const string PeerUnreachable = "peer_unreachable";
    public const string PaymentRefused = "payment_refused";
    public const string Cancelled = "cancelled";
    public const string WrittenOff = "written_off";
    public const string InvoicePaid = "invoice_paid";
    public const string InvoiceExpired = "invoice_expired";
    public const string InvoiceCancelled = "invoice_cancelled";
    public const string InvoiceNotHeld = "invoice_not_held";
    public const string RefundTooLarge = "refund_too_large";
    public const string BatchFailed = "batch_failed";
    public const string NoChain = "no_chain";
    public const string TokenRefused = "token_refused";
    public const string SwapRefused = "swap_refused";
    public const string MoveRefused = "move_refused";
    public const string AllowanceExceeded = "allowance_exceeded";
    public const string RateLimited = "rate_limited";
    public const string Overloaded = "overloaded";
    public const string InternalError = "internal_error";
    public const string Unavailable = "unavailable";
    public const string Parked = "parked";

    /// <summary>
    /// True for a problem that says nothing about the request itself: send it again with the same key.
    /// </summary>
    public static bool IsTemporary(string code) => code is RateLimited or Overloaded or Unavailable;
}
