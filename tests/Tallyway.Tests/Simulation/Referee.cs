using Tallyway.Accounting.Audits;
using Tallyway.Messages;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// Checks one hub's promises at every commit and every answer, so that a broken one fails where it breaks.
/// </summary>
internal sealed class Referee(World world)
{
    private readonly Dictionary<Guid, Payment> _payments = [];
    private readonly HashSet<(Address, string, string, long)> _signed = [];
    private readonly Dictionary<(Address, LineId), long> _recovered = [];
    private readonly Dictionary<(Address, LineId), ChannelStanding> _standings = [];

    public Recount Recount { get; } = new();

    public IEnumerable<Payment> Finished => _payments.Values.Where(payment => payment.State != PaymentState.Pending);

    public void Committed(Address partition, Recorded recorded)
    {
        if (partition == World.Ledger)
            Recount.Take(recorded);
        Assert.Empty(Recount.Faults);
        CheckDisputesByNewestState(partition, recorded.Event);

        switch (recorded.Event)
        {
            case PaymentEvent { Payment: var payment } when partition.Service == Service.Payments:
                var before = _payments.GetValueOrDefault(payment.Id);
                Assert.False(before is not null && recorded.Event is PaymentAccepted, "One key started two payments.");
                Assert.False(before is { State: not PaymentState.Pending }, "A final payment changed.");
                _payments[payment.Id] = payment;
                break;
            case LegsHeld held:
                Assert.False(
                    held.Legs.Any(leg =>
                        !leg.IsVirtual && leg.In?.Expiry.Seconds - leg.Out?.Expiry < world.Timing.Margin
                    ),
                    "A lock was passed on without a margin."
                );
                break;
            case StateProposed proposed:
                NoteSigned(partition, proposed, proposed.Proposal.Number);
                break;
            case StateCountersigned countersigned:
                NoteSigned(partition, countersigned, countersigned.Proposal.Number);
                break;
            case BackingChanged
            {
                Backing:
                {
                    Standing: ChannelStanding.Live,
                    LacksFunds: false,
                    Funding: { Underway: null, Channel: { } channel }
                } backing
            }:
                Assert.True(
                    world.Chain!.WasEverConfirmed(channel.IdIn(backing.Header), channel.Total()),
                    "A line counts collateral that the chain has not confirmed."
                );
                break;
            case BalanceCorrected or StateRecovered when !world.MayCorrectBooks:
                Assert.Fail("A hub's books had to be corrected from a peer's state.");
                break;
        }
    }

    public void Answered(Payment told) =>
        Assert.True(
            _payments.GetValueOrDefault(told.Id) is { } stored
                && (told.State == PaymentState.Pending || told.State == stored.State),
            "A caller was told what is not stored."
        );

    /// <summary>
    /// A restored hub has its backup's state too, and a dispute that it began by that would be a cheat.
    /// </summary>
    private void CheckDisputesByNewestState(Address ledger, Event happened)
    {
        if (happened is StateRecovered recovered)
            _recovered[(ledger, LineId.Of(recovered.Account, recovered.Peer))] = recovered.Statement.State.Number;
        if (happened is not BackingChanged { Backing: var backing })
            return;

        var line = (ledger, backing.Id);
        var begins =
            backing.Standing == ChannelStanding.Halted && _standings.GetValueOrDefault(line) != backing.Standing;
        _standings[line] = backing.Standing;
        Assert.False(
            begins && backing.Proof?.State.Number < _recovered.GetValueOrDefault(line),
            "A hub began a dispute with a state that it knew to be old."
        );
    }

    private void NoteSigned(Address ledger, PeerLineEvent happened, long number) =>
        Assert.True(
            _signed.Add((ledger, happened.Account, happened.Peer, number)),
            "An account signed two states with one number."
        );
}
