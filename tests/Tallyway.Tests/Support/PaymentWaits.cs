using Tallyway.Client;

namespace Tallyway.Tests.Support;

/// <summary>
/// A hub answers a payment after five seconds at most, and on a busy machine it may still be pending then.
/// </summary>
internal static class PaymentWaits
{
    public static async Task<Payment> FinalAsync(this TallyClient hub, string payer, Payment payment)
    {
        await Wait.Until(async () =>
        {
            if (payment.Status == PaymentStatus.Pending)
                payment = await hub.GetPaymentAsync(payer, payment.Id);
            return payment.Status != PaymentStatus.Pending;
        });
        return payment;
    }

    /// <summary>Waits for the payment's end, which must be that it settled.</summary>
    public static async Task<Payment> SettleAsync(this TallyClient hub, string payer, Payment payment)
    {
        var ended = await hub.FinalAsync(payer, payment);
        Assert.Null(ended.Failure);
        return ended;
    }
}
