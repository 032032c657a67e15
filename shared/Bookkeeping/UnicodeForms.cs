using System.Text;
using System.Text.RegularExpressions;
using ADRaffy.ENSNormalize;

namespace Tallyway.Bookkeeping;

/// <summary>
/// An é can be one character or two, and systems differ in which they save. <see cref="string.Normalize()"/> does
/// nothing without ICU, which the hub does not need, so the tables come from a library.
/// </summary>
public static partial class UnicodeForms
{
    /// <summary>NFC.</summary>
    public static string Composed(string text) => Ascii.IsValid(text) ? text : ENSNormalize.NF.NFC(text);

    /// <summary>NFD.</summary>
    public static string Decomposed(string text) => Ascii.IsValid(text) ? text : ENSNormalize.NF.NFD(text);

    /// <summary>
    /// Composed, and with ordinary spaces for those that only look like them. Keys of rows are made from it.
    /// </summary>
    public static string Plain(string text) => Ascii.IsValid(text) ? text : Composed(Spaces().Replace(text, " "));

    /// <summary>With ASCII for its twins of full width, which East Asian keyboards type.</summary>
    public static string Narrow(string text)
    {
        const int distance = '\uFF01' - '!';
        return Ascii.IsValid(text) ? text : FullWidth().Replace(text, wide => $"{(char)(wide.Value[0] - distance)}");
    }

    [GeneratedRegex(@"\p{Zs}")]
    private static partial Regex Spaces();

    [GeneratedRegex(@"[\uFF01-\uFF5E]")]
    private static partial Regex FullWidth();
}
