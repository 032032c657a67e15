using System.Text.RegularExpressions;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Tests.Structure;

/// <summary>
/// Which of the ledger's features may use which. A feature's books and records are its state, and its other classes
/// are its rules. Books are read in every direction, since one writer decides on all of them. Rules are called only
/// downwards.
/// </summary>
[Trait("Area", "core")]
public partial class LedgerFeatureTests
{
    private static readonly Feature[] Features =
    [
        new("Lines", Calls: "", Reads: "PeerLines Collateral"),
        new("Debts", Calls: "Lines", Reads: "Lines PeerLines Collateral"),
        new("Locks", Calls: "Lines", Reads: "Lines PeerLines Collateral Payments Recovery"),
        new("PeerLines", Calls: "Lines Locks", Reads: "Lines Locks Collateral"),
        new("Collateral", Calls: "Lines Locks PeerLines", Reads: "Lines Locks PeerLines VirtualChannels Wallets"),
        new("Payments", Calls: "Lines Locks", Reads: "Lines Locks PeerLines Swaps Recovery"),
        new("Swaps", Calls: "Locks Payments", Reads: "Locks Payments"),
        new("VirtualChannels", Calls: "Lines Locks", Reads: "Lines Locks PeerLines Collateral"),
        new("Wallets", Calls: "Lines", Reads: "Lines Locks"),
        new("Recovery", Calls: "Locks", Reads: "Lines Locks PeerLines Collateral Payments"),
    ];

    private static readonly Type[] Types = [.. typeof(Ledger).Assembly.GetTypes().Where(type => !type.IsNested)];

    [Fact]
    public void Every_feature_is_listed_and_has_a_folder_a_book_and_a_file_of_messages()
    {
        var implemented = Types.Where(type => type.IsClass && type.IsAssignableTo(typeof(IFeature))).Select(FolderOf);

        Assert.Equal(Features.Select(feature => feature.Name).Order(), implemented.Order());
        Assert.All(Features, feature =>
        {
            Assert.Contains(typeof(Books).GetProperties(), book => FolderOf(book.PropertyType) == feature.Name);
            Assert.True(File.Exists(Path.Combine(Programs.Checkout, $"shared/Messages/Ledger/{feature.Name}.cs")));
        });
    }

    [Fact]
    public void A_feature_calls_only_the_rules_that_it_is_allowed() =>
        Assert.All(Features, feature =>
            Assert.Equal(Sorted(feature.Calls), OthersUsedBy(feature, type => !IsState(type)))
        );

    [Fact]
    public void A_feature_reads_only_the_books_that_it_is_allowed() =>
        Assert.All(Features, feature => Assert.Equal(Sorted(feature.Reads), OthersUsedBy(feature, IsState)));

    [Fact]
    public void Calls_go_only_to_features_earlier_in_the_list() => Assert.All(Features.Index(), entry =>
        {
            var earlier = Features[..entry.Index].Select(feature => feature.Name);
            Assert.Empty(Sorted(entry.Item.Calls).Except(earlier));
        });

    private static bool IsState(Type type) =>
        type.Name.EndsWith("Book", StringComparison.Ordinal) || type.GetMethod("<Clone>$") is not null;

    private static string FolderOf(Type type) => (type.Namespace ?? "").Split('.')[^1];

    private static List<string> Sorted(string names) =>
        [.. names.Split(' ', StringSplitOptions.RemoveEmptyEntries).Order()];

    private static List<string> OthersUsedBy(Feature feature, Func<Type, bool> kind)
    {
        var used = TypesUsedBy(feature).Where(kind).Select(FolderOf);
        return [.. Features.Select(other => other.Name).Where(name => name != feature.Name).Intersect(used).Order()];
    }

    /// <summary>The types that its code names, and the books that it reaches through <see cref="Books"/>.</summary>
    private static IEnumerable<Type> TypesUsedBy(Feature feature)
    {
        var files = Directory.GetFiles(Path.Combine(Programs.Checkout, "services/Accounting", feature.Name));
        var code = CommentsAndStrings().Replace(string.Concat(files.Select(File.ReadAllText)), "");

        var named = Types.Where(type => Regex.IsMatch(code, $@"(?<![.\w]){Regex.Escape(type.Name)}\b"));
        var books = typeof(Books).GetProperties().Where(book => Regex.IsMatch(code, $@"\bbooks\s*\.{book.Name}\b"));
        return named.Concat(books.Select(book => book.PropertyType));
    }

    [GeneratedRegex("//.*|\"[^\"\n]*\"")]
    private static partial Regex CommentsAndStrings();

    private sealed record Feature(string Name, string Calls, string Reads);
}
