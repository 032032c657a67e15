namespace Tallyway.Channels.Lifecycle;

// Closing by agreement: ask, let the payments in flight end, sign a final state, and send that to the chain.
// A withdrawal closes its old channel by the same steps.
internal sealed partial class ChannelLifecycle
{
    /// <summary>Asks only once. If the counterparty says no, we close alone when the time is up.</summary>
    private Step AskToClose(DateTimeOffset until)
    {
        var id = Wire.IdOf("close", $"{Channel.Generation}", $"{_ownSide.Number}", $"{saga.CloseBy?.UtcTicks}");
        var expiry = UnixTime.Of(until) + TimeSpan.FromSeconds(1);
        var request = new ChannelRequest(
            id,
            RequestKind.Close,
            expiry.Seconds,
            Own: Amount.Zero,
            Other: Amount.Zero,
            Transfer: Amount.Zero
        );
        var wasAsked = _funding.Last?.Id == id;
        return new Step(
            "the peer to agree to close",
            until,
            wasAsked ? null : MoveFor(_ownSide, MoveKind.Ask, request)
        );
    }

    /// <summary>
    /// The line takes no payments while it drains, so a lock that does not end must not pause it for ever.
    /// </summary>
    private Step Drain(Underway underway)
    {
        if (now > GiveUpAt)
        {
            return new Step(
                "the peer to sign",
                ToLedger: MoveFor(_ownSide, MoveKind.Reject),
                Reason: "Payments in flight did not end in time."
            );
        }

        return new Step("payments in flight to end", GiveUpAt, MoveFor(underway.Asker, MoveKind.Prepare));
    }

    private Step SignFinalState(Underway underway) =>
        new("the final state to be signed", GiveUpAt, MoveFor(underway.Asker, MoveKind.Seal));

    /// <summary>The side that asked sends the final state to the chain, and so pays the gas.</summary>
    private Step Conclude(Underway underway)
    {
        var awaitAsker = new Step("the peer to send the final state to the chain", GiveUpAt, Jobs: []);
        if (sight is null)
            return awaitAsker;
        if (!_backing.Hosts(underway.Asker) && !sight.ViewOf(ChannelId).IsClosed)
            return awaitAsker;

        return _funding.HasSuccessor ? MoveToSuccessor(underway, sight) : Enforce(sight);
    }
}
