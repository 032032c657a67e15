namespace Tallyway.Client;

/// <summary>A bus command that could be neither carried out nor refused to anyone.</summary>
/// <param name="Body">Its first 1,024 bytes, as text.</param>
/// <param name="Code">The problem that it last met.</param>
public sealed record ParkedCommand(
    long Id,
    DateTimeOffset ParkedAt,
    string? Type,
    string MessageId,
    string Body,
    string Code,
    string Detail
);

/// <summary>The body of the event <c>lines.imported</c>. A large import makes many.</summary>
public sealed record ImportedLines(IReadOnlyList<Line> Lines);

/// <summary>The body of the events <c>account.disabled</c> and <c>account.enabled</c>.</summary>
public sealed record AccountStanding(string Name, bool Disabled);
