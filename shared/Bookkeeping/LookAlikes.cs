using System.Text;
using AnyAscii;

namespace Tallyway.Bookkeeping;

/// <summary>One of the names that an account goes by.</summary>
public readonly record struct KnownName(string Account, string Name);

/// <summary>Names of two different accounts that a reader could take for one.</summary>
public sealed record LookAlikePair(string Name, string Other);

/// <summary>
/// Finds names that differ only in accents, punctuation or script. They are reported and never merged, since only a
/// person knows whether Müller and Mueller are one member.
/// </summary>
public static class LookAlikes
{
    private const int MaxPairs = 1_000;

    // Cyrillic and Greek letters, and the Latin ones that they are drawn like.
    private const string Foreign = "АВЕКМНОРСТУХЅІЈаеорсухѕіјΑΒΕΖΗΙΚΜΝΟΡΤΥΧοινρυ";
    private const string DrawnLike = "ABEKMHOPCTYXSIJaeopcyxsijABEZHIKMNOPTYXoivpu";

    /// <summary>The pairs with at least one added name.</summary>
    public static List<LookAlikePair> Find(IEnumerable<KnownName> added, IEnumerable<KnownName> present)
    {
        var byOutline = new Dictionary<string, KnownName>();
        var pairs = new HashSet<LookAlikePair>();
        foreach (var name in added)
        {
            foreach (var outline in OutlinesOf(name.Name))
            {
                if (!byOutline.TryAdd(outline, name))
                    Note(name, byOutline[outline]);
            }
        }
        foreach (var name in present)
        {
            foreach (var outline in OutlinesOf(name.Name).Where(byOutline.ContainsKey))
                Note(byOutline[outline], name);
        }
        return [.. pairs];

        void Note(KnownName name, KnownName other)
        {
            if (name.Account != other.Account && pairs.Count < MaxPairs)
                pairs.Add(new LookAlikePair(name.Name, other.Name));
        }
    }

    /// <summary>The name as it sounds, as it looks, and as it is typed without umlauts.</summary>
    private static IEnumerable<string> OutlinesOf(string name)
    {
        string[] spellings = Ascii.IsValid(name) ? [name] : [name, AsItLooks(name), WithoutUmlauts(name)];
        return spellings.Select(LettersOf).Where(outline => outline != "").Distinct();
    }

    private static string AsItLooks(string name) =>
        string.Concat(name.Select(letter => Foreign.Contains(letter) ? DrawnLike[Foreign.IndexOf(letter)] : letter));

    private static string WithoutUmlauts(string name) => UnicodeForms.Decomposed(name).Replace('\u0308', 'e');

    private static string LettersOf(string name) =>
        string.Concat(name.Transliterate().Where(char.IsAsciiLetterOrDigit)).ToLowerInvariant();
}
