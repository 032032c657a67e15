using System.ComponentModel;
using System.Globalization;
using System.Numerics;

namespace Tallyway.Gateway.Http;

/// <summary>The parameters that every list takes.</summary>
internal sealed record Paging(
    [property: Description("How many items at most: 100 by default, and up to 1,000.")] int? Limit,
    [property: Description("The `next` of the page before.")] string? After
)
{
    public static Problem BadCursor { get; } =
        new(ProblemCode.InvalidRequest, "'after' must be the 'next' of an earlier page of this list.");

    public int Size => Limit ?? 100;

    public Problem? Check() =>
        Size >= 1 && Size <= Limits.PageSize
            ? null
            : new Problem(ProblemCode.InvalidRequest, $"'limit' is from 1 to {Limits.PageSize}, not {Size}.");

    /// <summary>For a list whose cursors are whole numbers. The first page is after 0.</summary>
    public bool TryAfter<T>(out T after)
        where T : struct, IBinaryInteger<T> =>
        T.TryParse(After ?? "0", NumberStyles.None, CultureInfo.InvariantCulture, out after);

    /// <summary>A page of items that are already in the order of their cursors.</summary>
    public Api.Page<T> Cut<T>(IEnumerable<T> items, Func<T, string> cursor) =>
        Trim(items.Where(item => string.CompareOrdinal(cursor(item), After) > 0), cursor);

    /// <summary>
    /// A page of items that begin after the cursor. One more than it holds shows that there is a next.
    /// </summary>
    public Api.Page<T> Trim<T>(IEnumerable<T> items, Func<T, string> cursor)
    {
        var page = items.Take(Size + 1).ToList();
        return page.Count > Size ? new(page[..Size], cursor(page[Size - 1])) : new(page, null);
    }
}
