using Tallyway.Payments.Sending;
using Tallyway.Payments.Wallets;

namespace Tallyway.Payments;

/// <summary>
/// Sees each payment, and each order of a wallet, through from its acceptance to its one final state.
/// </summary>
public static class PaymentsService
{
    public static void AddTo(ServiceHost host) =>
        host.AddService(Service.Payments, _ => new ServiceDefinition(self =>
            self == Address.Wallets ? new WalletInstructions() : new PaymentSagas(self)
        )
        {
            FixedPartitions = [Partition.HubWide],
            Measure = meter => new PaymentMetrics(meter).Record,
        });
}
