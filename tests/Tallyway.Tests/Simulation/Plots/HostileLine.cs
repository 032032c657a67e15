using Tallyway.Accounting.PeerLines;
using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// A hostile hub's side of one line. Every step that it takes is legal. It withholds signatures, stalls, repeats
/// itself, and takes any state that it has to the chain.
/// </summary>
internal sealed class HostileLine(Stage stage, SimulatedHub hub, PeerLine line) : Plot(stage)
{
    private readonly byte[] _secret = hub.Profile.Keys.SecretOf(line.Setup.Key);
    private readonly Tactic _tactic = (Tactic)stage.Random.Next(Enum.GetValues<Tactic>().Length);
    private readonly List<Statement> _states = line.ToStatement() is { } agreed ? [agreed] : [];
    private readonly List<LineSync> _sent = [];
    private readonly List<Register> _secrets = [];
    private LineState _state = line.Agreed;
    private StateProposal? _proposed = line.Proposed.LastOrDefault() is { } last
        ? last with
        {
            Changes = last.Changes.WithSecrets(hub.Profile.Keys.Unseal),
        }
        : null;
    private long _highest = line.HighestSigned;
    private StateProposal? _refused;

    private enum Tactic
    {
        Anything,
        AskAndRejectInADispute,
        FloodWithLocks,
        PayAndNeverSign,
        RefuseAndThenSign,
    }

    public LineHeader Header => line.Header;

    private SimulatedHub Victim => Hubs.HubOf(line.Peer);

    private long Now => World.Now.ToUnixTimeSeconds();

    public void Hear(LineSync sync)
    {
        if (_proposed is { } mine && mine.Number == sync.Agreed)
            Agree(_state.After(line.OwnSide, mine.Number, mine.Changes), sync.Signature!);
        if (sync.Newest is { } newest && newest.State.Number > _state.Number)
            Agree(newest.State, newest.Signatures[line.PeerSide]);

        if (sync.Proposal is { } theirs && sync.Agreed == _state.Number)
        {
            var next = _state.After(line.PeerSide, theirs.Number, theirs.Changes);
            LearnSecrets(theirs.Changes);
            if (Signs(theirs.Changes) && theirs.Number > _highest)
                Agree(next, theirs.Signature);
            else if (_states.LastOrDefault()?.State.Number != next.Number)
                _states.Add(StatementOf(next, theirs.Signature));
            if (_tactic == Tactic.RefuseAndThenSign && theirs.Number > _state.Number)
                RefuseOrSignTheEarlier(theirs);
        }
        if (sync.Asks || sync.Agreed != _state.Number || sync.Proposal?.Number == _state.Number)
            Send(proposal: null);
    }

    public override void Act()
    {
        switch (_tactic)
        {
            case Tactic.AskAndRejectInADispute when _states.Count > 0:
                if (OneIn(4))
                    Publish(Pressure.Checkpoint, _states[^1]);
                else if (OneIn(10))
                    Publish(Pressure.Challenge, _states[0]);
                Propose(WithMove(_state.Funding?.Underway is null ? MoveKind.Ask : MoveKind.Reject));
                break;

            case Tactic.FloodWithLocks:
                Propose(WithOffers(Enumerable.Range(0, ChannelTerms.MaxLocksPerSide).Select(_ => JunkLock())));
                break;

            case Tactic.RefuseAndThenSign when _states.MaxBy(state => state.State.Number)?.State.Number > _state.Number:
                if (OneIn(World.Timing.Margin))
                    Publish(Pressure.Challenge, _states.MaxBy(state => state.State.Number)!);
                break;

            case Tactic.PayAndNeverSign
            or Tactic.RefuseAndThenSign:
                Propose(WithOffers(PaymentsOfInvoices()));
                break;

            default:
                DoAnything();
                break;
        }
    }

    private bool Signs(Changes changes) =>
        _tactic switch
        {
            Tactic.FloodWithLocks => _state.Locks.IsEmpty,
            Tactic.PayAndNeverSign => changes.Settle.Count == 0,
            Tactic.RefuseAndThenSign => _refused is null && changes.Settle.Count == 0,
            Tactic.Anything => OneIn(2),
            _ => true,
        };

    /// <summary>That leaves it with a higher state in which the settled lock is still open.</summary>
    private void RefuseOrSignTheEarlier(StateProposal theirs)
    {
        if (_refused is null && theirs.Changes.Settle.Count > 0)
        {
            _refused = theirs;
            World.Transmit(
                hub,
                Victim,
                new LineSync(Header, _state.Number, Sign(_state)) { Refuses = [theirs.Changes.Settle[0].Lock] }
            );
        }
        else if (theirs.Number > _refused?.Number && _refused.Number > _state.Number)
        {
            Agree(_state.After(line.PeerSide, _refused.Number, _refused.Changes), _refused.Signature);
        }
    }

    private void DoAnything()
    {
        switch (Random.Next(16))
        {
            case 0 when _states.Count > 0:
                Publish(OneIn(2) ? Pressure.Challenge : Pressure.Checkpoint, AnyOf(_states));
                break;
            case 1 when _secrets.Count > 0:
                World.Chain!.Send(AnyOf(_secrets));
                break;
            case 2 when _sent.Count > 0:
                World.Transmit(hub, Victim, AnyOf(_sent));
                break;
            case 3 or 4:
                Propose(WithOffers(PaymentsOfInvoices()));
                break;
            case 5:
                var received = _state.Locks.Where(held => held.Payer == line.PeerSide);
                Propose(
                    Changes.None with
                    {
                        HandBack = [.. received.Select(held => new HandBack(held.Id, new(ProblemCode.NoRoute)))],
                    }
                );
                break;
            case > 9:
                Propose(WithMove(AnyOf(Enum.GetValues<MoveKind>())));
                break;
        }
    }

    private Changes WithMove(MoveKind kind)
    {
        var asked = _tactic == Tactic.Anything ? AnyOf(Enum.GetValues<RequestKind>()) : RequestKind.Close;
        Amount own = asked == RequestKind.Close ? 0 : Random.Next(1, 50);
        var request = new ChannelRequest(World.NewKey().Id, asked, Now + 60, own, Other: 0, Transfer: 0);
        return Changes.None with
        {
            Move = new Move(kind, _state.Funding?.Moves ?? 0, request, Balance: _state.Balance),
        };
    }

    /// <summary>As many of them as the rules let into a state.</summary>
    private Changes WithOffers(IEnumerable<Offer> offers)
    {
        if (_proposed is not null || _state.Locks.Exists(held => held.Payer == line.OwnSide))
            return Changes.None;

        var changes = Changes.None with { Offer = [.. offers] };
        while (changes.Check(_state, line.OwnSide) is not null && changes.Offer.Count > 0)
            changes = changes with { Offer = [.. changes.Offer.Take(changes.Offer.Count * 3 / 4)] };
        return changes;
    }

    private Offer JunkLock() =>
        new(
            World.NewKey().Id,
            Hubs.Dust + 1,
            Hex.LockOf(Hex.Of(Hex.Word(Random.Next()))),
            Now + 5,
            [],
            hub.Profile.Keys.PublicKey,
            Box: ""
        );

    /// <summary>The victim's hub settles them at once. Each is dust, or just above it.</summary>
    private IEnumerable<Offer> PaymentsOfInvoices()
    {
        var payee = Hubs.NameAt(line.Peer, line.Peer);
        Amount amount = Hubs.Dust.IsZero || OneIn(3) ? Hubs.Dust + 1 : Hubs.Dust - 1;
        for (var count = Random.Next(1, 60); count > 0; count--)
        {
            // The invoice is sent ahead of the lock, and its id follows from its key and the time.
            var issue = new IssueInvoice(World.NewKey(), payee, Federation.Usd, amount, Memo: null, Seconds: 600);
            var answer = Victim.Read(issue, World.Now);
            if (answer is Refused { Problem.Code: ProblemCode.LimitReached })
                yield break;

            var invoice = ((InvoiceIssued)answer!).Invoice;
            Victim.Send(Service.Accounting, issue);

            var part = new Part(
                World.NewKey().Id,
                amount,
                [Header.PartyOf(line.OwnSide).Name, line.Peer],
                Invoice: invoice.Id
            );
            var box = hub.Profile.Keys.Box(Victim.Profile.Keys.PublicKey, invoice.Hash, part);
            var expiry = Now + World.Timing.Margin + 4;
            yield return new Offer(
                World.NewKey().Id,
                amount,
                invoice.Hash,
                expiry,
                [],
                hub.Profile.Keys.PublicKey,
                box
            );
        }
    }

    private void Propose(Changes changes)
    {
        var isLegal =
            (changes.Move is not null || !changes.IsAtMostAMove) && changes.Check(_state, line.OwnSide) is null;
        if (isLegal && (_proposed is null || OneIn(10)))
        {
            _highest += PeerLine.IsNumberOf(line.OwnSide, _highest) ? 2 : 3;
            _proposed = new StateProposal(_highest, changes, Sign(_state.After(line.OwnSide, _highest, changes)));
        }
        if (_proposed is not null)
            Send(_proposed);
    }

    private void Send(StateProposal? proposal)
    {
        _sent.Add(new LineSync(Header, _state.Number, _state.Number == 0 ? null : Sign(_state), proposal));
        World.Transmit(hub, Victim, _sent[^1]);
    }

    private void Publish(Pressure kind, Statement statement)
    {
        if (statement.State.Funding?.Channel is null)
            return;

        var signed = statement.State.SignedIn(Header);
        var press = new Press(
            statement.ChannelId(),
            signed.IsFinal ? Pressure.Conclude : kind,
            signed.Channel,
            Candidate.Of(statement)
        );
        World.Chain!.Send(press);
    }

    private void LearnSecrets(Changes changes) =>
        _secrets.AddRange(
            changes.Settle.Select(claim => new Register(
                _state.Locks.Find(held => held.Id == claim.Lock)!,
                claim.Secret
            ))
        );

    private void Agree(LineState state, string theirs)
    {
        _state = state;
        _proposed = null;
        _highest = Math.Max(_highest, state.Number);
        _states.Add(StatementOf(state, theirs));
    }

    private Statement StatementOf(LineState state, string theirs) =>
        new(Header, state, line.OwnSide == Side.First ? [Sign(state), theirs] : [theirs, Sign(state)]);

    private string Sign(LineState state) => Signatures.Sign(state.HashIn(Header), _secret);
}
