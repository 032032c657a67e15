using System.Globalization;

namespace Tallyway.Gateway.Imports;

/// <summary>
/// A debt is known by its parties and its invoice number, or by all that it says if it has none. Rows that agree in
/// that are counted, so a file can be renamed, sorted or extended. Ledgers store these keys: changing the recipe would
/// add old files again.
/// </summary>
internal static class DebtKeys
{
    public static List<ListedDebt> List(List<Debt> debts, string asset, string? batch)
    {
        var listed = new ListedDebt[debts.Count];
        foreach (var alike in debts.Index().GroupBy(row => IdentityOf(row.Item, asset, batch)))
        {
            // The rows of one invoice are counted in an order that sorting the file does not change.
            var inOrder = alike.OrderBy(row => row.Item.Date).ThenBy(row => row.Item.Amount).ToList();
            var fingerprint = FingerprintOf(inOrder.ConvertAll(row => row.Item));
            foreach (var (occurrence, (index, debt)) in inOrder.Index())
            {
                var id = Wire.IdOf($"{alike.Key}", $"{occurrence}");
                listed[index] = new ListedDebt(new CommandKey(id, fingerprint), debt);
            }
        }
        return [.. listed];
    }

    private static Guid IdentityOf(Debt debt, string asset, string? batch)
    {
        var invoice = debt.Invoice is null ? null : DisplayNames.Fold(debt.Invoice);
        string?[] content = debt.HasInvoiceNumber ? [invoice] : [$"{debt.Amount}", DayOf(debt), debt.Memo];
        return Wire.IdOf(["debt", asset, batch, debt.Debtor, debt.Creditor, .. content]);
    }

    /// <summary>An invoice stands with all its rows, so a further one is a correction and not a new debt.</summary>
    private static Guid FingerprintOf(List<Debt> alike) =>
        alike[0].HasInvoiceNumber
            ? Wire.IdOf(alike.SelectMany(debt => new[] { $"{debt.Amount}", DayOf(debt) }))
            : Guid.Empty;

    private static string? DayOf(Debt debt) => debt.Date?.ToString("O", CultureInfo.InvariantCulture);
}
