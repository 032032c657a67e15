using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace Tallyway.Csv;

/// <summary>
/// A payment's row is known by what it says and by how many equal rows precede it, not by its file or its line. So a
/// file can be renamed, sorted, corrected or extended and run again. Hubs store these keys: changing the recipe would
/// pay old files again.
/// </summary>
public sealed class RowKeys(string? batch, string asset)
{
    private const int DigestBytes = 18;

    /// <param name="occurrence">Counted from 1.</param>
    public static string KeyOf(string digest, int occurrence) => $"row:{digest}:{occurrence}";

    public string DigestOf(BatchedPayment row, string? memo)
    {
        string?[] content = [batch, asset, PartyOf(row.From), PartyOf(row.To), row.Amount.ToString(), memo];
        var hash = SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', content)));
        return Base64Url.EncodeToString(hash.AsSpan(0, DigestBytes));
    }

    private static string PartyOf(string party)
    {
        var folded = DisplayNames.Fold(party);
        return Ascii.IsValid(folded) ? folded.ToLowerInvariant() : folded;
    }
}
