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

    /// <summary>Its texts are made plain, so that a debt is the same in either Unicode form.</summary>
    public static Debt Read(ImportedDebt debt) =>
        new(debt.Debtor, debt.Creditor, debt.Amount)
        {
            Invoice = Plain(debt.Invoice),
            Date = debt.Date,
            Memo = Plain(debt.Memo),
        };

    private static string? Plain(string? text) => string.IsNullOrEmpty(text) ? null : UnicodeForms.Plain(text);
}
