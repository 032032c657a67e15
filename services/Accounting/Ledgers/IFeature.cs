namespace Tallyway.Accounting.Ledgers;

/// <summary>
/// One part of what a ledger does. Each has a folder with its book, which is its state, and its rules. Its messages are
/// in the file of the same name in <c>shared/Messages/Ledger</c>.
/// </summary>
internal interface IFeature
{
    /// <summary>Null for a message that belongs to another feature.</summary>
    Decision? Decide(Message message, DateTimeOffset now);
}
