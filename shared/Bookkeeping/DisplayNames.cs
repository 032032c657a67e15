using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using AnyAscii;

namespace Tallyway.Bookkeeping;

/// <summary>What people call an account, in any script. Its ASCII name stays its identity.</summary>
public static partial class DisplayNames
{
    private const int StemLength = 40;
    private const int SuffixBytes = 4;

    /// <summary>How other kinds of reference to an account begin.</summary>
    private static readonly string[] ReservedPrefixes = ["contact:", "tag:", "house:"];

    /// <summary>As it is stored: composed, with single spaces, and without characters that show as nothing.</summary>
    public static string Tidy(string text)
    {
        var visible = Invisible().Replace(text, "");
        return UnicodeForms.Composed(OddSpace().Replace(visible, " ").Trim());
    }

    /// <summary>
    /// Equal for two spellings of one name, whatever their case or Unicode form. The keys of a file's rows and derived
    /// names are made from it, so the recipe must stay.
    /// </summary>
    public static string Fold(string text) =>
        UnicodeForms.Composed(UnicodeForms.Decomposed(UnicodeForms.Narrow(Tidy(text))).ToUpperInvariant());

    /// <summary>Whether a tidy text could name somebody at all.</summary>
    public static Problem? CheckText(string text)
    {
        if (text.Length == 0 || text.Length > Limits.DisplayNameLength)
            return Invalid(text, $"use 1 to {Limits.DisplayNameLength} characters");
        if (text.Any(char.IsControl))
            return Invalid(text, "it holds a control character");

        // U+FFFD stands where an earlier program could not read a letter, so two names may have become one.
        return text.Contains('\uFFFD') ? Invalid(text, "a letter of it was lost when the text was saved") : null;
    }

    /// <summary>
    /// Whether a tidy text can be a display name on a hub, where it must not shadow another reference.
    /// </summary>
    public static Problem? Check(string text)
    {
        if (CheckText(text) is { } problem)
            return problem;
        if (Rules.IsId(text, out _) || Rules.IsAddress(text) || Rules.IsGeoAddress(text))
            return Invalid(text, "it would be mistaken for an id or an address");
        if (text.Split('@') is [_, .., var hub] && Rules.CheckReference(hub) is null)
            return Invalid(text, "it would be mistaken for an account on another hub");

        var isReserved = ReservedPrefixes.Any(prefix => text.StartsWith(prefix, StringComparison.OrdinalIgnoreCase));
        if (isReserved)
            return Invalid(text, $"none begins with {string.Join(", ", ReservedPrefixes)}");

        // A URL could not tell these from a slash, or from its own steps.
        var confusesUrls = text is "." or ".." || text.Contains("%2F", StringComparison.OrdinalIgnoreCase);
        return confusesUrls ? Invalid(text, "it cannot be written in a URL") : null;
    }

    /// <summary>
    /// The ASCII name for a display name, such as <c>jose-4f1c0a7e</c>. The suffix keeps José apart from a Jose who
    /// joins later, and the same display name gives the same name on every hub.
    /// </summary>
    public static string DeriveName(string displayName)
    {
        var folded = Fold(displayName);
        var words = NotALetter().Replace(folded.Transliterate().ToLowerInvariant(), "-").Trim('-');
        var stem = words.Length == 0 ? "account" : words[..Math.Min(words.Length, StemLength)].TrimEnd('-');
        var hash = SHA256.HashData(Encoding.UTF8.GetBytes(folded));
        return $"{stem}-{Convert.ToHexStringLower(hash, 0, SuffixBytes)}";
    }

    private static Problem Invalid(string text, string reason) =>
        new(ProblemCode.InvalidRequest, $"{Rules.Quote(text)} cannot be an account's name: {reason}.");

    /// <summary>
    /// Soft hyphens, spaces of no width and marks of direction. Joiners stay, since scripts need them.
    /// </summary>
    [GeneratedRegex(@"[\u00AD\u061C\u200B\u200E\u200F\u202A-\u202E\u2060-\u2069\uFEFF]")]
    private static partial Regex Invisible();

    [GeneratedRegex(@"\s{2,}|[^\S ]")]
    private static partial Regex OddSpace();

    [GeneratedRegex("[^a-z0-9]+")]
    private static partial Regex NotALetter();
}
