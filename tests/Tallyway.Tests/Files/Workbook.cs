using System.IO.Compression;
using System.Security;

namespace Tallyway.Tests.Files;

/// <summary>Writes the least that makes an .xlsx file.</summary>
internal static class Workbook
{
    private const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
    private const string Package = "http://schemas.openxmlformats.org/package/2006/relationships";
    private const string Relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

    private const string Formats =
        "<numFmts><numFmt numFmtId='164' formatCode='0.00 [$€-407]'/><numFmt numFmtId='165' formatCode='00000'/>"
        + "</numFmts>"
        + "<cellXfs><xf numFmtId='0'/><xf numFmtId='14'/><xf numFmtId='164'/><xf numFmtId='165'/></cellXfs>";

    /// <summary>
    /// Bars part the cells of a row. One that starts with = is a number, with @ a day's number, with € an amount in
    /// euros, and with 0 a number shown in five digits. A row that starts with ~ is hidden.
    /// </summary>
    public static byte[] Of(params (string Name, IEnumerable<string> Rows)[] sheets)
    {
        using var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            var listed = sheets.Select((sheet, i) => $"<sheet name='{sheet.Name}' sheetId='{i + 1}' r:id='r{i}'/>");
            var targets = sheets.Select(
                (_, i) => $"<Relationship Id='r{i}' Type='{Relations}/worksheet' Target='worksheets/{i}.xml'/>"
            );
            Add(
                zip,
                "xl/workbook.xml",
                $"<workbook xmlns='{Main}' xmlns:r='{Relations}'><sheets>{string.Concat(listed)}</sheets></workbook>"
            );
            Add(
                zip,
                "xl/_rels/workbook.xml.rels",
                $"<Relationships xmlns='{Package}'>{string.Concat(targets)}"
                    + $"<Relationship Id='s' Type='{Relations}/styles' Target='styles.xml'/></Relationships>"
            );
            Add(zip, "xl/styles.xml", $"<styleSheet xmlns='{Main}'>{Formats}</styleSheet>");
            foreach (var (i, sheet) in sheets.Index())
            {
                var rows = sheet.Rows.Select(RowOf);
                Add(
                    zip,
                    $"xl/worksheets/{i}.xml",
                    $"<worksheet xmlns='{Main}'><sheetData>{string.Concat(rows)}</sheetData></worksheet>"
                );
            }
        }
        return bytes.ToArray();
    }

    private static string RowOf(string row)
    {
        var cells = row.TrimStart('~').Split('|').Select(CellOf);
        return $"<row hidden='{(row.StartsWith('~') ? 1 : 0)}'>{string.Concat(cells)}</row>";
    }

    private static string CellOf(string cell) =>
        cell switch
        {
            ['=', .. var number] => $"<c><v>{number}</v></c>",
            ['@', .. var day] => $"<c s='1'><v>{day}</v></c>",
            ['€', .. var euros] => $"<c s='2'><v>{euros}</v></c>",
            ['0', .. var padded] => $"<c s='3'><v>{padded}</v></c>",
            ['#', ..] => $"<c t='e'><v>{cell}</v></c>",
            _ => $"<c t='inlineStr'><is><t>{SecurityElement.Escape(cell)}</t></is></c>",
        };

    private static void Add(ZipArchive zip, string name, string xml)
    {
        using var entry = new StreamWriter(zip.CreateEntry(name).Open());
        entry.Write(xml);
    }
}
