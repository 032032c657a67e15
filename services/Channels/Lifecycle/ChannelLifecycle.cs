namespace Tallyway.Channels.Lifecycle;

/// <summary>
/// Finds a channel's next step, from its saga, the chain and the time alone. This file picks the phase and has what all
/// phases share. Each phase is in a file of its own beside it.
/// </summary>
/// <param name="sight">What the chain shows. Null until the ChainWatcher has answered.</param>
internal sealed partial class ChannelLifecycle(
    ChannelSaga saga,
    Sight? sight,
    ClosingMode closingMode,
    ChannelRules rules,
    DateTimeOffset now
)
{
    private readonly Backing _backing = saga.Backing;
    private readonly Funding _funding = saga.Backing.Funding;
    private readonly Side _ownSide = saga.Backing.OwnSide();

    /// <summary>
    /// The counterparty gets as long as we do for its transaction, and as long again to report on it.
    /// </summary>
    private DateTimeOffset GiveUpAt => saga.Since + (2 * rules.Patience);

    private OpenChannel Channel => _funding.Channel ?? throw new InvalidOperationException("The line has no channel.");

    /// <summary>The newest state that both sides have signed.</summary>
    private Statement Proof =>
        _backing.Proof ?? throw new InvalidOperationException("The ledger gave no signed state.");

    /// <summary>The Nitro channel that holds the collateral. During a withdrawal, that is the old one.</summary>
    private string ChannelId => Channel.IdIn(_backing.Header);

    private List<int> HostedSides => [.. Side.Both.Select(side => side.Number).Where(_backing.Hosts)];

    public static List<string> ChannelsToWatch(ChannelSaga saga)
    {
        var ids = saga.Backing.Funding.IdsIn(saga.Backing.Header).ToList();
        if (UndoneWithdrawalOf(saga) is { } final)
            ids.Add(OldChannelOf(final));
        return ids;
    }

    /// <summary>Null if the channel waits for nothing.</summary>
    public Step? Next() => NextOfOwnChannel() is { } step ? AlsoRepeatUndoneWithdrawal(step) : null;

    private Step? NextOfOwnChannel()
    {
        // Every step would rest on a backup. The ledger answers a challenge meanwhile.
        if (_backing.IsFrozen)
            return new Step("the operator to accept the recovery");
        if (_backing.Standing == ChannelStanding.Closed)
            return new Step("the peer to sign that the channel is closed");
        if (_backing.Standing == ChannelStanding.Halted)
            return Dispute();
        if (_backing.LacksFunds && saga.CloseBy is null)
            return new Step("the channel to get back the money that a reorganisation took out of it");

        // A counterparty that does not agree to close must not keep our collateral locked up.
        if (saga.CloseBy <= now && !_funding.IsFinal)
            return Halt();

        return _funding.Underway is { } underway ? Continue(underway) : Begin();
    }

    /// <summary>Puts our next request into the line's signed state, which holds one at a time.</summary>
    private Step? Begin()
    {
        if (saga.CloseBy is { } closeBy)
            return AskToClose(closeBy);
        if (saga.UnsignedRequests is not [var (side, request), ..])
            return null;
        return new Step(
            "the peer to sign the request",
            request.ExpiresAt.ToDateTime(),
            MoveFor(side, MoveKind.Ask, request)
        );
    }

    private Step Continue(Underway underway) =>
        underway.Stage switch
        {
            RequestStage.Asked => Answer(underway),
            RequestStage.Depositing => Deposit(underway),
            RequestStage.Draining => Drain(underway),
            RequestStage.Prepared => HaltIfOverdue(SignFinalState(underway)),
            _ => HaltIfOverdue(Conclude(underway)),
        };

    /// <summary>Only the side that was asked can accept a request, but either side can reject it.</summary>
    private Step Answer(Underway asked)
    {
        var askedSide = asked.Asker.Other;
        if (saga.Consent is not { } consent || consent.Request != asked.Request.Id)
        {
            return new Step(
                $"'{_backing.Seats[askedSide].Account}' to accept or reject",
                asked.Request.ExpiresAt.ToDateTime()
            );
        }

        var answer = consent.Given ? MoveFor(askedSide, MoveKind.Accept) : MoveFor(_ownSide, MoveKind.Reject);
        return new Step("the peer to sign the answer", ToLedger: answer);
    }

    /// <summary>
    /// A peer hub that stalls must not tie up our money for ever, so the channel then goes to the chain.
    /// </summary>
    private Step HaltIfOverdue(Step step)
    {
        var isWithinHub = _backing.Hosts(Side.First) && _backing.Hosts(Side.Second);
        if (isWithinHub || now <= GiveUpAt)
            return step;
        return Halt() with { Reason = $"The wait for {step.WaitsFor} was too long." };
    }

    /// <summary>The ledger stops the line's payments, and the channel goes on in <see cref="Dispute"/>.</summary>
    private Step Halt() => new("the ledger to halt the line", ToLedger: new HaltChannel(_backing.Id, _funding.Moves));

    /// <summary>
    /// Each side confirms that it has seen the money on the chain. This is for a side that has not yet.
    /// </summary>
    private MakeMove? Confirm(Underway underway)
    {
        var side = underway.SeenBy is { } confirmed ? new Side(confirmed).Other : _ownSide;
        return MoveFor(side, MoveKind.Confirm);
    }

    /// <summary>Null if the side's account is on the peer hub, which then makes the move.</summary>
    private MakeMove? MoveFor(Side side, MoveKind kind, ChannelRequest? request = null) =>
        _backing.Hosts(side)
            ? new MakeMove(_backing.Header, _backing.Seats, side, new Move(kind, _funding.Moves, request))
            : null;

    private string Sign(byte[] hash)
    {
        var key = _backing.Seats[_ownSide].Key ?? throw new InvalidOperationException("This hub hosts neither side.");
        return Signatures.Sign(hash, rules.Keys.SecretOf(key));
    }
}
