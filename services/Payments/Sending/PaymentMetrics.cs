using System.Diagnostics;
using System.Diagnostics.Metrics;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.Payments.Sending;

internal sealed class PaymentMetrics(Meter meter)
{
    private readonly Counter<long> _ended = meter.CreateCounter<long>(
        "tally.payments",
        "{payment}",
        "Payments that settled or failed."
    );

    private readonly Histogram<double> _seconds = meter.CreateHistogram(
        "tally.payment.duration",
        "s",
        "From a payment's acceptance to its verdict.",
        null,
        Instruments.Seconds
    );

    public void Record(Event happened)
    {
        if (!_ended.Enabled || happened is not PaymentEvent { Payment: { FinishedAt: { } finished } payment })
            return;
        var tags = new TagList
        {
            { "tally.asset", payment.Asset },
            { "tally.outcome", payment.Failure?.Code ?? "settled" },
        };
        _ended.Add(1, tags);
        _seconds.Record((finished - payment.CreatedAt).TotalSeconds, tags);
    }
}
