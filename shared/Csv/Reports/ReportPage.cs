using System.Net;

namespace Tallyway.Csv.Reports;

/// <summary>
/// A report as one page of HTML that needs nothing else. Printed, each party's notice starts a new sheet.
/// </summary>
internal sealed class ReportPage(SetOffReport report, TextWriter page)
{
    private const string Head = """
        <!doctype html>
        <html lang="en">
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
        <title>Set-off report</title>
        <style>
        body { font: 11pt/1.4 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
        table { width: 100%; border-collapse: collapse; margin: 1rem 0 }
        caption { text-align: left; font-weight: 600 }
        th, td { text-align: left; vertical-align: top; padding: .25rem .5rem; border-bottom: 1px solid #ccc }
        td { overflow-wrap: anywhere }
        tr { break-inside: avoid }
        .n { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
        section { break-before: page; margin-top: 3rem }
        </style>
        """;

    private readonly Dictionary<string, string> _names = SetOffReports.NamesIn(report);

    private string Occasion =>
        report switch
        {
            { Id: { } id } => $"Clearing {id} of {report.Time:yyyy-MM-dd HH:mm} UTC.",
            { DryRun: true } => "A dry run: nothing has been set off yet.",
            _ => "A proposal, worked out from a list of debts.",
        };

    public void Write()
    {
        page.WriteLine(Head);
        page.WriteLine("<h1>Set-off report</h1>");
        page.WriteLine(
            $"<p>{Occasion} Of {Money(report.Was)} in the debts below, {Money(report.SetOff)} is set off "
                + $"and {Money(report.Left)} is left. Nobody's net position changes.</p>"
        );
        WriteTable("All debts", report.Debts);

        var payable = report.Debts.ToLookup(debt => debt.Debtor);
        var receivable = report.Debts.ToLookup(debt => debt.Creditor);
        foreach (var notice in report.Notices)
            WriteNotice(notice, [.. payable[notice.Account]], [.. receivable[notice.Account]]);
        page.WriteLine("</html>");
    }

    /// <summary>Somebody's words. They cannot become markup, nor turn the text around them the other way.</summary>
    private static string Text(string? words) => words is null ? "" : $"<bdi>{WebUtility.HtmlEncode(words)}</bdi>";

    private void WriteNotice(SetOffNotice notice, List<DebtSetOff> payable, List<DebtSetOff> receivable)
    {
        page.WriteLine($"<section><h2>Notice to {Text(_names[notice.Account])}</h2>");
        page.WriteLine(
            $"<p>{Occasion} {Money(notice.SetOffAsDebtor)} of what you owe is set off against "
                + $"{Money(notice.SetOffAsCreditor)} of what you are owed. On the debts below, you still owe "
                + $"{Money(notice.Payable - notice.SetOffAsDebtor)} and are still owed "
                + $"{Money(notice.Receivable - notice.SetOffAsCreditor)}.</p>"
        );
        WriteTable("What you owe", payable);
        WriteTable("What you are owed", receivable);
        page.WriteLine("</section>");
    }

    private void WriteTable(string caption, IReadOnlyList<DebtSetOff> debts)
    {
        if (debts.Count == 0)
            return;

        page.WriteLine(
            $"<table><caption>{caption}</caption><thead><tr><th>Debtor<th>Creditor<th>Invoice<th class=n>Date<th>Memo"
        );
        page.WriteLine("<th class=n>Was<th class=n>Set off<th class=n>Left<tbody>");
        foreach (var debt in debts)
        {
            page.Write($"<tr><td>{Text(_names[debt.Debtor])}<td>{Text(_names[debt.Creditor])}");
            page.Write($"<td>{Text(debt.Invoice)}<td class=n>{debt.Date:yyyy-MM-dd}<td>{Text(debt.Memo)}");
            page.WriteLine(
                $"<td class=n>{Number(debt.Was)}<td class=n>{Number(debt.SetOff)}<td class=n>{Number(debt.Left)}"
            );
        }
        page.WriteLine("</table>");
    }

    private string Number(Balance amount) => Units.Format(amount, report.Decimals);

    private string Money(Balance amount) => $"{Number(amount)} {WebUtility.HtmlEncode(report.Asset)}".TrimEnd();
}
