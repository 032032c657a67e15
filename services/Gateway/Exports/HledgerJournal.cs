using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Tallyway.Gateway.Exports;

/// <summary>
/// The plain-text format of hledger. Its account <c>ann:bob</c> is ann's balance on her line to bob, so <c>ann</c> sums
/// up to her balance on the hub. Accounts go by their ASCII names, which cannot break a line of the format.
/// </summary>
internal sealed partial class HledgerJournal(Asset asset)
{
    /// <summary>The quotes let a code have digits and dashes.</summary>
    private readonly string _commodity = $"\"{asset.Code}\"";

    public string Preamble => $"decimal-mark .\ncommodity 1000.{new string('0', asset.Decimals)} {_commodity}\n\n";

    public static string Introduce(IReadOnlyDictionary<string, string> displayNames) =>
        string.Concat(displayNames.Select(account => $"; {account.Key} is {Text(account.Value)}\n\n"));

    public string Entry(Transaction transaction, string? paymentsMemo)
    {
        var entry = new StringBuilder();
        entry.Append(
            CultureInfo.InvariantCulture,
            $"{transaction.At.UtcDateTime:yyyy-MM-dd} ({transaction.Version}) {transaction.What}"
        );
        if ((transaction.Memo ?? paymentsMemo) is { } memo)
            entry.Append(" | ").Append(Text(memo));
        if (transaction.Payment is { } id)
            entry.Append("  ; payment:").Append(id);
        entry.Append('\n');

        foreach (var (from, to, amount) in transaction.Transfers)
            entry.Append(Posting(to, from, amount)).Append(Posting(from, to, -amount));
        return entry.Append('\n').ToString();
    }

    /// <summary>A line break would begin a posting, and a semicolon a comment whose tags hledger acts on.</summary>
    private static string Text(string words) => Breaks().Replace(words, " ").Replace(';', ',');

    /// <summary>A colon would nest the sessions' account under the house's own.</summary>
    private static string NameOf(string account) => account.Replace(':', '/');

    [GeneratedRegex(@"[\p{Cc}\u2028\u2029]+")]
    private static partial Regex Breaks();

    private string Posting(string account, string peer, Balance change) =>
        $"    {NameOf(account)}:{NameOf(peer)}  {Units.Format(change, asset.Decimals)} {_commodity}\n";
}
