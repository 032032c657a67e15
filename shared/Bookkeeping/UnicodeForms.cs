using System.Text;
using ADRaffy.ENSNormalize;

namespace Tallyway.Bookkeeping;

/// <summary>
/// An é can be one character or two, and systems differ in which they save. <see cref="string.Normalize()"/> does
/// nothing without ICU, which the hub does not need, so the tables come from a library.
/// </summary>
public static class UnicodeForms
{
    /// <summary>NFC.</summary>
    public static string Composed(string text) => Ascii.IsValid(text) ? text : ENSNormalize.NF.NFC(text);

    /// <summary>NFD.</summary>
    public static string Decomposed(string text) => Ascii.IsValid(text) ? text : ENSNormalize.NF.NFD(text);
}
