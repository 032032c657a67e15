using System.IO.Compression;
using System.Security;

namespace Tallyway.Tests.Files;

/// <summary>Writes the least that makes an .xlsx file.</summary>
internal static class Workbook
{
    private const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
    private const string Relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

    /// <summary>
    /// Bars part the cells of a row. One that starts with = is a number, and one with @ a day's number.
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
                $"<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>{string.Concat(targets)}"
                    + $"<Relationship Id='s' Type='{Relations}/styles' Target='styles.xml'/></Relationships>"
            );
            Add(
                zip,
                "xl/styles.xml",
                $"<styleSheet xmlns='{Main}'><cellXfs><xf numFmtId='0'/><xf numFmtId='14'/></cellXfs></styleSheet>"
            );
            foreach (var (i, sheet) in sheets.Index())
            {
                var rows = sheet.Rows.Select(row => $"<row>{string.Concat(row.Split('|').Select(CellOf))}</row>");
                Add(
                    zip,
                    $"xl/worksheets/{i}.xml",
                    $"<worksheet xmlns='{Main}'><sheetData>{string.Concat(rows)}</sheetData></worksheet>"
                );
            }
        }
        return bytes.ToArray();
    }

    private static string CellOf(string cell) =>
        cell switch
        {
            ['=', .. var number] => $"<c><v>{number}</v></c>",
            ['@', .. var day] => $"<c s='1'><v>{day}</v></c>",
            ['#', ..] => $"<c t='e'><v>{cell}</v></c>",
            _ => $"<c t='inlineStr'><is><t>{SecurityElement.Escape(cell)}</t></is></c>",
        };

    private static void Add(ZipArchive zip, string name, string xml)
    {
        using var entry = new StreamWriter(zip.CreateEntry(name).Open());
        entry.Write(xml);
    }
}
