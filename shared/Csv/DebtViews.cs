namespace Tallyway.Csv;

/// <summary>Between a debt and the API's form of it.</summary>
public static class DebtViews
{
    public static ImportedDebt View(Debt debt) =>
        new(debt.Debtor, debt.Creditor, debt.Amount)
        {
            Invoice = debt.Invoice,
            Date = debt.Date,
            Memo = debt.Memo,
        };

    /// <summary>Its texts are composed, so that a debt is the same in either Unicode form.</summary>
    public static Debt Read(ImportedDebt debt) =>
        new(debt.Debtor, debt.Creditor, debt.Amount)
        {
            Invoice = Composed(debt.Invoice),
            Date = debt.Date,
            Memo = Composed(debt.Memo),
        };

    private static string? Composed(string? text) => string.IsNullOrEmpty(text) ? null : UnicodeForms.Composed(text);
}
