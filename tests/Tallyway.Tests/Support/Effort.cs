namespace Tallyway.Tests.Support;

internal static class Effort
{
    /// <summary><c>./test AREA</c> has time for every repetition of a slow test. A run of all areas must fit into CI.</summary>
    public static bool IsFull { get; } = Environment.GetEnvironmentVariable("TEST_FULL") == "1";
}
