namespace Tallyway.Protocol;

/// <summary>
/// The ranges that numbers from a peer or a file must be in before they are encoded or computed with.
/// </summary>
internal static class Bounds
{
    /// <summary>In Unix seconds. It is in the year 4147, which every date type can still hold.</summary>
    private const long LatestExpiry = 1L << 36;

    /// <summary>The adjudicator keeps a state's number in 48 bits.</summary>
    private const long HighestTurn = 1L << 48;

    public static bool IsExpiry(long seconds) => seconds is > 0 and < LatestExpiry;

    public static bool IsTurn(long number) => number is >= 0 and < HighestTurn;

    public static bool IsSide(int number) => number is 0 or 1;
}
