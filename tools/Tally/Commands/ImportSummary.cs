namespace Tallyway.Tally.Commands;

/// <summary>Tells what an import did, or would do.</summary>
internal static class ImportSummary
{
    private const int LookAlikesShown = 20;

    public static void OfDebts(Output output, ImportResult result, DebtsFile file)
    {
        var added = $"{Output.Counted(result.DebtsAdded, "debt")} of {file.Asset.WithCode(result.AmountAdded)} in all";
        Show(
            output,
            result,
            result.DryRun
                ? $"Would add {added}, open {LinesOf(result)} and create {AccountsOf(result)}."
                : $"Added {added}, opened {LinesOf(result)} and created {AccountsOf(result)}."
        );
        if (result.DebtsRepeated > 0)
        {
            Output.Note(
                $"Left out {Output.Counted(result.DebtsRepeated, "debt")} that an earlier import added. "
                    + "To add such debts anew, name a batch that you have not used, as in --batch 2027-02."
            );
        }
        if (result.DebtsRepeated > 0 && file.IgnoredColumns is [var ignored, ..])
        {
            Output.Note(
                $"Rows are not told apart by the column {Rules.Quote(ignored)}. If it shows that those debts are new, "
                    + "import them from a file of their own, with --batch."
            );
        }
    }

    public static void OfLines(Output output, ImportResult result, Asset asset)
    {
        var opened = result.DryRun
            ? $"Would open {LinesOf(result)} in {asset.Code} and create {AccountsOf(result)}."
            : $"Opened {LinesOf(result)} in {asset.Code} and created {AccountsOf(result)}.";
        var unchanged = result.LinesUnchanged > 0 ? $" {result.LinesUnchanged:N0} lines were there already." : "";
        Show(output, result, opened + unchanged);
    }

    public static void OfAccounts(Output output, ImportResult result) =>
        Show(output, result, $"{(result.DryRun ? "Would create" : "Created")} {AccountsOf(result)}.");

    public static void NoteLookAlikes(IReadOnlyList<LookAlike>? pairs)
    {
        if (pairs is not { Count: > 0 })
            return;

        Output.Note(
            "These names could be confused. They count as different parties, so spell them alike if they are one:"
        );
        foreach (var pair in pairs.Take(LookAlikesShown))
            Output.Note($"  {Rules.Quote(pair.Name)} and {Rules.Quote(pair.Other)}");
        if (pairs.Count > LookAlikesShown)
            Output.Note($"  and {pairs.Count - LookAlikesShown:N0} more, which --json lists.");
    }

    private static string LinesOf(ImportResult result) => Output.Counted(result.LinesOpened, "line");

    private static string AccountsOf(ImportResult result) => Output.Counted(result.AccountsCreated, "account");

    private static void Show(Output output, ImportResult result, string summary)
    {
        output.Result(result, () =>
        {
            Output.Say(summary);
            if (result.DryRun)
                Output.Say("Nothing was changed.");
            else if (result.AccountsCreated > 0)
                Output.Say("The new accounts have no token yet: 'tally account rotate-token NAME' makes one.");
        });
        NoteLookAlikes(result.LookAlikes);
    }
}
