using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// Gives an account its line's newest signed state, with the secrets and vouchers that claim its locks. That is all
/// that a guard or <c>tally exit</c> needs.
/// </summary>
internal sealed class Statements(Books books, HubProfile hub)
{
    private readonly LocalStates _localStates = new(books, hub);
    private readonly VoucherClaims _vouchers = new(books, hub);

    public Decision Get(GetStatement get)
    {
        if (LineRules.FindOrdinary(books.Lines, get.Account, get.Peer).IsRefused(out var line, out var problem))
            return problem;

        var statement = get.Local is { } blank ? WithinHub(line, blank) : ToOtherHub(books.PeerLines[line.Id]);
        if (statement is null)
        {
            return Decision.Refuse(
                ProblemCode.PeerUnreachable,
                "The other hub has not signed a state of this line yet."
            );
        }

        var locks = statement.State.Locks;
        var claims = (statement.Claims ?? [])
            .Where(claim => locks.Exists(held => held.Id == claim.Lock))
            .Concat(_vouchers.For(locks))
            .OrderByDescending(claim => claim.Paid)
            .DistinctBy(claim => claim.Lock)
            .ToList();
        return Decision.Reply(new StatementAnswer(statement with { Claims = claims.Count > 0 ? claims : null }));
    }

    private static Statement? ToOtherHub(PeerLine line)
    {
        if (line.NewestKnown is not { } newest)
            return null;

        var claims = line.Claims().Select(claim => new Settlement(claim.Lock.Id, claim.Secret, claim.Paid));
        return newest with { Claims = [.. claims] };
    }

    /// <param name="blank">The line's parties and keys, in case it has never had a channel.</param>
    private Statement WithinHub(Line line, Backing blank)
    {
        // During a dispute no newer state is signed on request, since that would prolong it.
        var backing = books.Backings.Find(line.Id) ?? blank;
        return backing.Proof
            ?? _localStates.Sign(backing, line.SeenBy(backing.Seats[Side.First].Account), books.Version);
    }
}
