using System.Globalization;

namespace Tallyway.Gateway.Imports;

/// <summary>
/// A debt is known by its parties and its invoice number, or by all that it says if it has none. Rows that agree in that
/// are counted, so a file can be renamed, sorted or extended. Ledgers store these keys: changing the recipe would add
/// old files again.
/// </summary>
internal static class DebtKeys
{
    public static List<ListedDebt> List(List<Debt> debts, string asset, string? batch)
    {
        var listed = new ListedDebt[debts.Count];
        foreach (var alike in debts.Index().GroupBy(row => IdentityOf(row.Item, asset, batch)))
        {
            // The rows of one invoice are counted in an order that sorting the file does not change.
            var inOrder = alike.OrderBy(row => row.Item.Date).ThenBy(row => row.Item.Amount);
            foreach (var (occurrence, (index, debt)) in inOrder.Index())
            {
                var id = Wire.IdOf($"{alike.Key}", $"{occurrence}");
                listed[index] = new ListedDebt(new CommandKey(id, Wire.IdOf($"{debt.Amount}", DayOf(debt))), debt);
            }
        }
        return [.. listed];
    }

    private static Guid IdentityOf(Debt debt, string asset, string? batch)
    {
        string?[] content = debt.Invoice is { } invoice
            ? [DisplayNames.Fold(invoice)]
            : [$"{debt.Amount}", DayOf(debt), debt.Memo];
        return Wire.IdOf(["debt", asset, batch, debt.Debtor, debt.Creditor, .. content]);
    }

    private static string? DayOf(Debt debt) => debt.Date?.ToString("O", CultureInfo.InvariantCulture);
}
