using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>Which lines may be opened, and which an account may change or sign.</summary>
internal static class LineRules
{
    public static Problem NotFound(string account, string peer) =>
        new(ProblemCode.LineNotFound, $"'{account}' has no line to '{peer}' in this asset.");

    /// <summary>The line as the account sees it, unless it is missing or is a wallet's.</summary>
    public static Result<Line> FindOrdinary(LineBook lines, string account, string peer)
    {
        if (CheckNotFixed(account, peer) is { } problem)
            return problem;
        if (lines.Find(account, peer) is not { } line)
            return NotFound(account, peer);
        return line;
    }

    /// <summary>The hub must not give a wallet credit, or sign for it.</summary>
    public static Problem? CheckNotFixed(string account, string peer)
    {
        if (!House.HasFixedLine(account) && !House.HasFixedLine(peer))
            return null;
        return new Problem(
            ProblemCode.InvalidRequest,
            "A wallet's only line is to the house. Its terms are fixed, and the wallet signs its own states."
        );
    }

    /// <param name="alongWith">How many other lines the same command opens.</param>
    public static Problem? CheckOpening(Books books, string account, string peer, int alongWith = 0)
    {
        if (CheckNotFixed(account, peer) is { } problem)
            return problem;
        if (account == peer)
            return new Problem(ProblemCode.InvalidRequest, $"'{account}' cannot have a line to itself.");

        return CheckEnabled(books.Lines, account)
            ?? CheckEnabled(books.Lines, peer)
            ?? CheckPeerLineLimit(books, peer)
            ?? CheckLineLimit(books.Lines, alongWith);
    }

    /// <summary>Credit lets payments put an account in debt, so the account may refuse it.</summary>
    /// <param name="line">As the account that grants sees it.</param>
    public static Problem? CheckCreditIsAccepted(Line line, Amount? granted) =>
        granted is { IsZero: false } && !line.Peer.AcceptsCredit
            ? new Problem(
                ProblemCode.CreditRefused,
                $"'{line.Peer.Account}' refuses credit from '{line.Me.Account}' on this line."
            )
            : null;

    public static Problem? CheckEnabled(LineBook lines, string account) =>
        lines.IsDisabled(account)
            ? new Problem(ProblemCode.AccountDisabled, $"The account '{account}' is disabled.")
            : null;

    public static Problem? CheckLineLimit(LineBook lines, int alongWith) =>
        lines.Count + lines.Closed.Count + alongWith >= Limits.LinesPerAsset
            ? new Problem(ProblemCode.LimitReached, $"An asset has at most {Limits.LinesPerAsset} lines.")
            : null;

    private static Problem? CheckPeerLineLimit(Books books, string peer) =>
        Names.IsRemote(peer) && books.PeerLines.Count >= Limits.LinesToOtherHubs
            ? new Problem(
                ProblemCode.LimitReached,
                $"An asset has at most {Limits.LinesToOtherHubs} lines to other hubs."
            )
            : null;
}
