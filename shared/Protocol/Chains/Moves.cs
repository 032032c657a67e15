namespace Tallyway.Protocol;

public enum RequestKind
{
    Open,
    Deposit,
    Withdraw,
    Close,
}

/// <param name="Expiry">When it lapses unless it was accepted, in Unix seconds.</param>
/// <param name="Own">What the asker deposits or withdraws.</param>
/// <param name="Other">What the other side deposits.</param>
/// <param name="Transfer">What the asker pays the other side once both deposits are in.</param>
public sealed record ChannelRequest(
    Guid Id,
    RequestKind Kind,
    long Expiry,
    Amount Own,
    Amount Other,
    Amount Transfer,
    ChannelTerms? Terms = null
)
{
    public bool BringsMoneyIn() => Kind is RequestKind.Open or RequestKind.Deposit;

    public bool Fits(OpenChannel? channel)
    {
        if (!Bounds.IsExpiry(Expiry))
            return false;
        if (channel is null)
            return Kind == RequestKind.Open && FitsOpening();

        // A channel keeps its terms for life, and only its opening has a first transfer.
        if (Terms is not null || !Transfer.IsZero)
            return false;
        return Kind switch
        {
            RequestKind.Deposit => AddsWhatFits(channel.Terms, held: channel.Total()),
            RequestKind.Withdraw => !Own.IsZero && Other.IsZero,
            RequestKind.Close => Own.IsZero && Other.IsZero,
            _ => false,
        };
    }

    /// <summary>The first transfer comes out of the asker's deposit, so it makes no debt.</summary>
    private bool FitsOpening() =>
        Terms is not null && Terms.IsWellFormed() && Transfer <= Own && AddsWhatFits(Terms, held: Amount.Zero);

    private bool AddsWhatFits(ChannelTerms terms, Balance held) =>
        !(Own.IsZero && Other.IsZero) && terms.CanHold(held + Own + Other);
}

public enum RequestStage
{
    Asked,
    Depositing,

    /// <summary>The line takes no new lock.</summary>
    Draining,

    /// <summary>There is no way back. For a withdrawal, this is the successor channel's first state.</summary>
    Prepared,

    /// <summary>The old channel's final state is signed.</summary>
    Final,
}

/// <param name="By">The side that asked.</param>
/// <param name="Generation">Of the channel that it would begin.</param>
/// <param name="Deposited">How many of its deposits both sides have seen confirmed.</param>
/// <param name="SeenBy">The side that has seen the next thing confirmed, while the other has not.</param>
public sealed record Underway(
    ChannelRequest Request,
    int By,
    long Generation,
    RequestStage Stage,
    int Deposited = 0,
    int? SeenBy = null
)
{
    /// <summary>They are made one at a time, the asker's first.</summary>
    public IReadOnlyList<(int Side, Amount Amount)> Deposits()
    {
        var asker = new Side(By);
        (int Side, Amount Amount)[] both = [(asker, Request.Own), (asker.Other, Request.Other)];
        return [.. both.Where(deposit => !deposit.Amount.IsZero)];
    }

    /// <summary>Those that are made or being made. Until the request ends they are only ever paid back.</summary>
    public IEnumerable<(int Side, Amount Amount)> Begun() =>
        Stage == RequestStage.Depositing ? Deposits().Take(Deposited + 1) : [];
}

public enum RequestEnd
{
    Done,
    Rejected,

    /// <summary>It was accepted, and could not be carried out.</summary>
    Failed,
}

public sealed record EndedRequest(Guid Id, RequestKind Kind, RequestEnd How);

public enum MoveKind
{
    Ask,
    Accept,
    Reject,

    /// <summary>The side has seen the deposit, or the successor's funding, at its own depth.</summary>
    Confirm,

    /// <summary>The depositor's transaction can no longer be mined.</summary>
    Drop,

    /// <summary>The line is drained, and the asker goes on with its withdrawal or close.</summary>
    Prepare,

    /// <summary>The asker proposes the old channel's final state.</summary>
    Seal,

    /// <summary>The channel has paid out. The line goes on with credit alone, no lock, and the given balance.</summary>
    Reset,
}

/// <summary>One side's step in a channel's life.</summary>
/// <param name="After">How many moves the line had seen, so that a late or repeated move fits nowhere.</param>
public sealed record Move(MoveKind Kind, long After, ChannelRequest? Request = null, Balance? Balance = null);
