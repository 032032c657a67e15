using Tallyway.Accounting.PeerLines;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>Speaks for a hub on its one line, and signs only what a test tells it to.</summary>
internal sealed class ScriptedPeer
{
    private readonly Story _story;
    private readonly SimulatedHub _hub;
    private readonly PeerLine _line;
    private readonly byte[] _secret;
    private Statement _agreed;
    private LineState? _proposed;
    private StateProposal? _heard;
    private long _highest;

    public ScriptedPeer(Story story, string account)
    {
        _story = story;
        _hub = story.Hubs.HubOf(account);
        _line = _hub.Books.PeerLines.Lines.Single();
        _secret = _hub.Profile.Keys.SecretOf(_line.Setup.Key);
        _agreed = _line.ToStatement()!;
        _highest = _line.HighestSigned;

        World.MayCorrectBooks = true;
        _hub.IsDown = true;
        _hub.Impostor = (_, message) => Hear(message as LineSync);
    }

    public LineState State => _agreed.State;

    public Statement Agreed => _agreed;

    public long Now => World.Now.ToUnixTimeSeconds();

    public bool HasNewProposal => _heard?.Number > _highest;

    private World World => _story.World;

    /// <summary>The honest hub's next proposal, with the signature that it has not been sent.</summary>
    public Statement AwaitProposal()
    {
        _story.StepUntil(() => HasNewProposal);
        var heard = _heard!;
        _highest = heard.Number;
        return StatementOf(State.After(_line.PeerSide, heard.Number, heard.Changes), heard.Signature);
    }

    public void Accept(Statement proposal)
    {
        _agreed = proposal;
        Send(Sync());
        World.Pass(1);
    }

    /// <summary>Under a number above all that it has heard. It waits until the honest hub has signed.</summary>
    public void Propose(Changes changes)
    {
        _highest = Math.Max(_highest, _heard?.Number ?? 0);
        _highest += PeerLine.IsNumberOf(_line.OwnSide, _highest) ? 2 : 3;
        _proposed = State.After(_line.OwnSide, _highest, changes);
        Send(Sync() with { Proposal = new StateProposal(_highest, changes, Sign(_proposed)) });
        _story.StepUntil(() => _proposed is null);
    }

    public void Offer(params Offer[] offers) => Propose(Changes.None with { Offer = offers });

    public void Refuse(Guid settled) => Send(Sync() with { Refuses = [settled] });

    public void Publish(Pressure kind, Statement statement)
    {
        var under = statement.State.SignedIn(_line.Header).Channel;
        World.Chain!.Send(new Press(statement.ChannelId(), kind, under, Candidate.Of(statement)));
    }

    /// <summary>A lock that pays a new invoice of the honest account, whose hub settles it at once.</summary>
    public Offer PaymentOf(Amount amount)
    {
        var invoice = _story.InvoiceOf(_line.Peer, amount);
        string[] path = [_line.Header.PartyOf(_line.OwnSide).Name, _line.Peer];
        var part = new Part(World.NewKey().Id, amount, path, Invoice: invoice.Id);
        var box = _hub.Profile.Keys.Box(_story.Hubs.HubOf(_line.Peer).Profile.Keys.PublicKey, invoice.Hash, part);
        return LockOf(amount, invoice.Hash, World.Timing.Margin + Timing.LockSeconds) with { Box = box };
    }

    public Offer LockOf(Amount amount, string hash, int seconds) =>
        new(World.NewKey().Id, amount, hash, Now + seconds, Onward: [], _hub.Profile.Keys.PublicKey, Box: "");

    private void Hear(LineSync? sync)
    {
        if (sync is null)
            return;
        if (_proposed is { } mine && mine.Number == sync.Agreed)
            (_agreed, _proposed) = (StatementOf(mine, sync.Signature!), null);
        if (sync.Proposal is { } theirs && sync.Agreed == State.Number)
            _heard = theirs;
        if (sync.Asks)
            Send(Sync() with { Newest = sync.Agreed < State.Number ? _agreed : null });
    }

    private LineSync Sync() => new(_line.Header, State.Number, Sign(State));

    private void Send(LineSync sync) => World.Transmit(_hub, _story.Hubs.HubOf(_line.Peer), sync);

    private Statement StatementOf(LineState state, string theirs) =>
        new(_line.Header, state, _line.OwnSide == Side.First ? [Sign(state), theirs] : [theirs, Sign(state)]);

    private string Sign(LineState state) => Signatures.Sign(state.HashIn(_line.Header), _secret);
}
