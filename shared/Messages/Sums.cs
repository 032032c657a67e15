namespace Tallyway.Messages;

public static class Sums
{
    /// <summary>An exact sum, which may be larger than any one amount.</summary>
    public static Balance SumOf<T>(this IEnumerable<T> items, Func<T, Balance> amountOf) =>
        Balance.Sum(items.Select(amountOf));
}
