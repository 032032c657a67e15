using Tallyway.Csv.Tables;

namespace Tallyway.Csv;

public sealed record AccountRow(int Number, ImportedAccount Account);

/// <summary>A list of members: each with a name, a display name, or both.</summary>
public sealed record AccountsFile(string Name, IReadOnlyList<AccountRow> Rows) : ImportFile(Name)
{
    private static readonly Column AccountName = new("name", ColumnKind.Party);
    private static readonly Column DisplayName = new("display_name", ColumnKind.Party);

    public static object?[] Titles => [AccountName.Name, DisplayName.Name, "balance"];

    internal static Layout Layout { get; } =
        new("accounts", [AccountName, DisplayName], Optional: [], Limits.LinesPerImport)
        {
            MayBeEmpty = [AccountName, DisplayName],
            Unread = ["balance"],
        };

    public AccountImport ToImport() => new([.. Rows.Select(row => row.Account)]);

    internal static AccountsFile Read(Table table)
    {
        var rows = table.Read(table.AssetShown).Select(row => new AccountRow(row.Number, AccountOf(row)));
        return new AccountsFile(table.File.Name, [.. rows]);
    }

    protected override int LineOf(int row) => Rows[row].Number;

    private static ImportedAccount AccountOf(Row row) =>
        new() { Name = NullIfEmpty(row.Party(AccountName)), DisplayName = NullIfEmpty(row.Party(DisplayName)) };

    private static string? NullIfEmpty(string text) => text == "" ? null : text;
}
