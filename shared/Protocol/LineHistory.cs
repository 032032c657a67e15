namespace Tallyway.Protocol;

/// <summary>
/// From a hub that was restored from a backup: what happened on this line after the state that I have?
/// </summary>
/// <param name="After">The number of that state.</param>
/// <param name="Cursor">The <see cref="HistoryPage.Next"/> of the page before. Null for the first.</param>
public sealed record AskHistory(LineHeader Line, long After, long? Cursor = null) : PeerMessage;

/// <summary>A part of the answer. Pages go from the newest state backwards, and may be empty.</summary>
/// <param name="Proposals">Of both sides. Some may never have been agreed.</param>
/// <param name="Agreed">The numbers of those that were.</param>
/// <param name="Next">Null if nothing is older.</param>
public sealed record HistoryPage(
    AskHistory Question,
    IReadOnlyList<StateProposal> Proposals,
    IReadOnlyList<long> Agreed,
    long? Next = null
) : PeerMessage;
