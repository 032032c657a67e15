namespace Tallyway.Messages;

/// <summary>
/// Changes the account's own terms on a line, and opens the line if need be. Null leaves a term as it is.
/// </summary>
/// <param name="CallerKey">The idempotency key as the caller wrote it, for the account's history.</param>
[Named("line.set")]
public sealed record SetLine(
    CommandKey Key,
    string? CallerKey,
    string Account,
    string Peer,
    Amount? Granted,
    bool? Forwards,
    bool? AcceptsCredit
) : Command<LineAnswer>(Key)
{
    public Amount? FlatFee { get; init; }

    public int? FeePerMillion { get; init; }

    public bool? Withheld { get; init; }

    public bool? Approves { get; init; }

    public bool? ForwardsUnenforced { get; init; }

    public Amount? MaxInFlight { get; init; }

    /// <summary>Needed to open a line to another hub.</summary>
    public PeerLineSetup? Opening { get; init; }

    public LineMust Must { get; init; }

    /// <summary>Gives up the credit received, without refusing what the peer may grant later.</summary>
    public bool DropsCredit { get; init; }
}

/// <summary>What a line must be for a change to go ahead.</summary>
public enum LineMust
{
    BeAnything,
    BeAbsentOrSpent,
    BeInUse,
}

/// <summary>The chief thing that a change did to a line.</summary>
public enum LineEdit
{
    Opened,
    Granted,
    DroppedCredit,
    Settings,

    /// <summary>Its channel changed its collateral, or paused or resumed it.</summary>
    Channel,
}

[Named("line.close")]
public sealed record CloseLine(CommandKey Key, string? CallerKey, string Account, string Peer)
    : Command<LineAnswer>(Key);

/// <summary>Opens all the lines or none. Those that already stand exactly so are left alone.</summary>
[Named("line.import")]
public sealed record ImportLines(CommandKey Key, IReadOnlyList<Line> Lines) : Command<ImportAnswer>(Key)
{
    public override int Weigh() => Lines.Count;
}

/// <summary>Answers as <see cref="ImportLines"/> would, and changes nothing.</summary>
[Named("line.check_import")]
public sealed record CheckImport(IReadOnlyList<Line> Lines) : Request<ImportAnswer>
{
    public override int Weigh() => Math.Max(1, Lines.Count);
}

[Named("line.get")]
public sealed record GetLine(string Account, string Peer) : Request<LineAnswer>;

/// <summary>An account's lines, ordered by the peer's name.</summary>
[Named("line.list")]
public sealed record ListLines(string Account, string? After, int Limit) : Request<LineList>;

/// <summary>A page of all the asset's lines, as they stood at one version.</summary>
/// <param name="Version">Null for the first page, and then that of its answer.</param>
[Named("line.export")]
public sealed record ExportLines(long? Version, int After) : Request<LinePage>;

/// <param name="Next">Null on the last page.</param>
[Named("line.exported")]
public sealed record LinePage(long Version, IReadOnlyList<Line> Lines, int? Next) : Message
{
    public override int Weigh() => Math.Max(1, Lines.Count);
}

[Named("line.total")]
public sealed record GetTotals(string Account) : Request<Totals>;

/// <param name="Signing">For a line to another hub.</param>
[Named("line.answer")]
public sealed record LineAnswer(Line Line, Signing? Signing = null) : Message;

[Named("line.listed")]
public sealed record LineList(IReadOnlyList<LineAnswer> Lines) : Message
{
    public override int Weigh() => Math.Max(1, Lines.Count);
}

[Named("line.totals")]
public sealed record Totals(
    int Lines,
    Balance Granted,
    Balance Received,
    Balance Receivable,
    Balance Payable,
    Balance CanSend
) : Message;

/// <param name="Row">The index of the line that stopped the import, with its <paramref name="Problem"/>.</param>
[Named("line.import_answer")]
public sealed record ImportAnswer(int Opened, int? Row = null, Problem? Problem = null) : Message
{
    /// <summary>Only for an import of debts.</summary>
    public DebtCounts? Debts { get; init; }
}

/// <param name="Total">Of those added.</param>
public sealed record DebtCounts(int Added, int Repeated, Balance Total);

/// <summary>An account opened a line or changed its terms. The line is as that account sees it afterwards.</summary>
[Named("line.changed")]
public sealed record LineChanged(Line Line, LineEdit Edit, string? Key, DateTimeOffset At) : Event, ITimed;

/// <summary>An account closed a line on which nothing was owed.</summary>
[Named("line.closed")]
public sealed record LineClosed(string Account, string Peer, string? Key, DateTimeOffset At) : Event, ITimed;

[Named("lines.imported")]
public sealed record LinesImported(IReadOnlyList<Line> Lines, DateTimeOffset At) : Event, ITimed
{
    public override int Weigh() => Lines.Count;
}

/// <summary>The directory disabled or enabled an account, and from here on this ledger acts on it.</summary>
[Named("ledger.standing_noted")]
public sealed record AccountStatusNoted(string Account, bool Disabled) : Event;

[Named("line.send_message")]
public sealed record SendMessage(CommandKey Key, string Account, string Peer, string Text) : Command<MessageSent>(Key);

[Named("line.message_sent")]
public sealed record MessageSent(string From, string To, string Text, DateTimeOffset At) : Event, ITimed;
