using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Debts;

/// <summary>Debts that are imported from somebody's books, and the clearing of all debts.</summary>
internal sealed class DebtFeature(Books books) : IFeature
{
    private readonly DebtClearing _clearing = new(books);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            ImportDebts import => new DebtImporting(books, import).Decide(now),
            ClearDebts clear => _clearing.Clear(clear.Plan, now),
            PreviewClearing preview => _clearing.Preview(preview.Plan),
            _ => null,
        };
}
