namespace Tallyway.Client;

/// <param name="Addresses">As in the node's conf.json, such as <c>127.0.0.1:2001</c>.</param>
/// <param name="Account">
/// The account to give them to. Without it, the one that has any of them, or else a new one.
/// </param>
public sealed record GeoNode(IReadOnlyList<string> Addresses, string? Account = null);

/// <param name="Events">What a node writes to events.fifo when it starts.</param>
public sealed record GeoAttachment(Account Account, IReadOnlyList<string> Events);

/// <param name="Command">One line of commands.fifo, without its line feed.</param>
public sealed record GeoCommand(string Command);

/// <param name="Result">The line for results.fifo.</param>
/// <param name="Events">The lines for events.fifo.</param>
public sealed record GeoResult(string Result, IReadOnlyList<string> Events);
