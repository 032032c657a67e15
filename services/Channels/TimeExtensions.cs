namespace Tallyway.Channels;

/// <summary>The protocol writes times as plain numbers. This service reads them through these.</summary>
internal static class TimeExtensions
{
    extension(AppTerms terms)
    {
        /// <summary>When the app must be funded.</summary>
        public UnixTime ExpiresAt => new(terms.Expiry);
    }

    extension(ChainStep step)
    {
        public UnixTime? WaitsUntil => step.Until is { } seconds ? new UnixTime(seconds) : null;
    }
}
