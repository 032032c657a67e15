using Tallyway.Csv.Tables;

namespace Tallyway.Csv;

/// <summary>A file of debts, of lines or of accounts, checked as far as it can be without the hub.</summary>
public abstract record ImportFile(string Name)
{
    /// <summary>The header says which kind it is.</summary>
    /// <param name="asset">It is not asked for if the file holds accounts.</param>
    /// <param name="isExport">It may have as many rows as a hub has lines or accounts, and is sent in parts.</param>
    public static async Task<ImportFile> ReadAsync(
        InputFile file,
        Func<Task<Asset>> asset,
        bool allowOverLimit,
        bool isExport = false
    )
    {
        var lines = isExport ? LinesFile.Layout with { MaxRows = Limits.LinesPerAsset } : LinesFile.Layout;
        var accounts = isExport ? AccountsFile.Layout with { MaxRows = Limits.Accounts } : AccountsFile.Layout;
        var table = new Table(file, DebtsFile.Layout, lines, accounts);
        if (table.Header.Layout == accounts)
            return AccountsFile.Read(table);
        return table.Header.Layout == lines
            ? LinesFile.Read(table, await asset(), allowOverLimit)
            : DebtsFile.Read(table, await asset());
    }

    /// <summary>The hub's refusal of a row, by the row's line in the file.</summary>
    public CsvException Refusal(int row, ApiProblem problem)
    {
        const string choices =
            " If the file has only grown, add --as-repeats. If all its debts are new, name them, "
            + "as in --batch 2027-02.";
        var advice = problem.Code == ProblemCode.UnclearRepeat ? choices : "";
        return InputFile.Refusal(Name, LineOf(row), problem.Detail + advice, problem.Code);
    }

    protected abstract int LineOf(int row);
}
