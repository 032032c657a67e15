using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Tallyway.Csv.Reports;

public enum ReportFormat
{
    Csv,
    Json,
    Html,
}

/// <summary>Makes a clearing's report, and writes it as a file. A hub and <c>tally net</c> both do it here.</summary>
public static class SetOffReports
{
    private static readonly JsonSerializerOptions Json = new(TallyJson.Options)
    {
        WriteIndented = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    /// <param name="displayNames">By account, for those that have one.</param>
    public static SetOffReport Of(
        Asset asset,
        IReadOnlyList<SetOff> setOffs,
        IReadOnlyDictionary<string, string> displayNames
    )
    {
        var debts = setOffs.Select(View).ToList();
        var notices = new Dictionary<string, Sums>();
        foreach (var debt in debts)
        {
            SumsOf(debt.Debtor).AddPayable(debt);
            SumsOf(debt.Creditor).AddReceivable(debt);
        }

        var was = Balance.Sum(debts.Select(debt => (Balance)debt.Was));
        var setOff = Balance.Sum(debts.Select(debt => (Balance)debt.SetOff));
        var parties = notices.Select(party =>
            party.Value.NoticeTo(party.Key, displayNames.GetValueOrDefault(party.Key))
        );
        var byName = parties.OrderBy(notice => notice.DisplayName ?? notice.Account, StringComparer.OrdinalIgnoreCase);
        return new SetOffReport(asset.Code, asset.Decimals, was, setOff, was - setOff, debts, [.. byName]);

        Sums SumsOf(string party)
        {
            if (!notices.TryGetValue(party, out var sums))
            {
                sums = new Sums();
                notices[party] = sums;
            }
            return sums;
        }
    }

    /// <summary>What to call each party: by its display name if it has one.</summary>
    public static Dictionary<string, string> NamesIn(SetOffReport report) =>
        report.Notices.ToDictionary(notice => notice.Account, notice => notice.DisplayName ?? notice.Account);

    public static void Write(SetOffReport report, ReportFormat format, Stream target)
    {
        if (format == ReportFormat.Json)
        {
            JsonSerializer.Serialize(target, report, Json);
            return;
        }

        using var text = new StreamWriter(target, new UTF8Encoding(), bufferSize: 1 << 16, leaveOpen: true);
        if (format == ReportFormat.Html)
            new ReportPage(report, text).Write();
        else
            WriteCsv(report, text);
    }

    private static DebtSetOff View(SetOff setOff)
    {
        var debt = setOff.Debt;
        return new DebtSetOff(debt.Debtor, debt.Creditor, debt.Amount, setOff.Amount, debt.Amount - setOff.Amount)
        {
            Invoice = debt.Invoice,
            Date = debt.Date,
            Memo = debt.Memo,
        };
    }

    private static void WriteCsv(SetOffReport report, TextWriter text)
    {
        var names = NamesIn(report);
        using var csv = new CsvText(text);
        csv.Write(["debtor", "creditor", "invoice", "date", "memo", "was", "set_off", "left"]);
        foreach (var debt in report.Debts)
        {
            csv.Write(
                [
                    names[debt.Debtor],
                    names[debt.Creditor],
                    debt.Invoice,
                    debt.Date,
                    debt.Memo,
                    debt.Was,
                    debt.SetOff,
                    debt.Left,
                ],
                report.Decimals
            );
        }
    }

    private sealed class Sums
    {
        private Balance _payable;
        private Balance _receivable;
        private Balance _setOffAsDebtor;
        private Balance _setOffAsCreditor;

        public void AddPayable(DebtSetOff debt)
        {
            _payable += debt.Was;
            _setOffAsDebtor += debt.SetOff;
        }

        public void AddReceivable(DebtSetOff debt)
        {
            _receivable += debt.Was;
            _setOffAsCreditor += debt.SetOff;
        }

        public SetOffNotice NoticeTo(string account, string? displayName) =>
            new(account, displayName, _payable, _receivable, _setOffAsDebtor, _setOffAsCreditor);
    }
}
