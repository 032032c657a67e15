using System.Globalization;

namespace Tallyway.Tests.Support;

/// <summary>
/// A line over which one account can send another so much, and what it keeps for forwarding that way.
/// </summary>
public sealed record Arrow(string From, string To, long Room, long Fee)
{
    /// <summary>Reads "ann>cy>bob 60; dee>bob 100 fee 90". A fee is for the last line of its chain.</summary>
    public static IEnumerable<Arrow> Parse(string text)
    {
        foreach (var words in text.Split("; ").Select(chain => chain.Split(' ')))
        {
            var accounts = words[0].Split('>');
            var room = long.Parse(words[1], CultureInfo.InvariantCulture);
            var fee = words is [_, _, "fee", var amount] ? long.Parse(amount, CultureInfo.InvariantCulture) : 0;
            foreach (var (from, to) in accounts.Zip(accounts.Skip(1)))
                yield return new Arrow(from, to, room, to == accounts[^1] ? fee : 0);
        }
    }
}
