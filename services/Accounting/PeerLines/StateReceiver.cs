using System.Text;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// Takes in what a peer says about a line, and countersigns a proposal that passes the <see cref="SigningRules"/>. The
/// peer may lie, replay and vanish; only its signatures count.
/// </summary>
internal sealed class StateReceiver(Books books, Address self, HubProfile hub)
{
    private readonly SigningRules _rules = new(books, hub);

    public Decision Receive(FromPeer message, LineSync sync, DateTimeOffset now)
    {
        if (!JoinsTheTwoHubs(sync.Line, message.Hub))
            return Accuse(message, Violation.ForeignLine);

        var (mine, theirs) = PartiesOf(sync.Line);
        var id = LineId.Of(books.Lines.NameOf(mine.Name, hub.Name), theirs.Name);
        if (books.PeerLines.Find(id) is not { } line)
        {
            return Decision.None.AndSend(
                Address.Directory,
                new ResolvePeerLine(self, mine.Name.Split('@')[0], message)
            );
        }
        if (sync.Line != line.Header)
            return Accuse(message, Violation.ChangedHeader, line);

        books.PeerLines.ToSync.Add(line.Id);
        books.Sync[line.Id].OwesSync |= sync.Asks;

        if (sync.Refuses is { } refused && sync.Agreed == line.Agreed.Number)
        {
            books.Sync[line.Id].RefusedClaims =
            [
                .. books.Sync[line.Id].RefusedClaims.Union(refused).Where(line.Endings.ContainsKey),
            ];
        }

        if (sync.Newest is { } newest)
            return ReceiveWholeState(message, line, WithoutClaims(newest));
        if (sync.Agreed < line.Agreed.Number)
            return ReceiveFromBehind(message, line, sync.Proposal);
        if (sync.Agreed > line.Agreed.Number)
            return ReceiveFromAhead(message, line, sync, now);
        return ReceiveInStep(message, line, sync.Proposal, now);
    }

    /// <summary>The peer's line opens here with no credit from our side, so it needs nobody's consent.</summary>
    public Decision Open(PeerLineResolved resolved, DateTimeOffset now)
    {
        var account = resolved.Account;
        var header = ((LineSync)resolved.Mail.Content).Line;
        var (mine, theirs) = PartiesOf(header);
        if (books.Lines.Find(account.Name, theirs.Name) is not null)
            return Decision.None;
        if (LineRules.CheckOpening(books, account.Name, theirs.Name) is not null)
            return Decision.None;
        if (mine != account.ToParty(hub.Name) || header.Asset != resolved.Asset.ToTerms())
            return Accuse(resolved.Mail, Violation.WrongHeader);

        var opened = new PeerLineOpened(account.Name, theirs.Name, new PeerLineSetup(account.ToKey(), header));
        var line = Line.Empty(theirs.Name, account.Name) with { IsNew = true };
        return Decision
            .Record(opened, new LineChanged(line, LineEdit.Opened, Key: null, now))
            .AndSend(self, resolved.Mail);
    }

    /// <summary>The peer holds the same state as we do, and may propose the next.</summary>
    private Decision ReceiveInStep(FromPeer message, PeerLine line, StateProposal? proposal, DateTimeOffset now)
    {
        books.Sync[line.Id].IsConfirmed = true;
        if (proposal is null)
            return Decision.None;

        var received = new ReceivedProposal(line, proposal);
        return _rules.Check(received, now) switch
        {
            null => Countersign(received, proposal, now),
            Violation violation => Accuse(message, violation, line),
            RefusedSettlements refused => Refuse(line, refused),
            _ => Decision.None,
        };
    }

    private Decision Refuse(PeerLine line, RefusedSettlements refused)
    {
        if (!books.Sync.SpeaksOnlyFirstVersion(line.PeerHub))
        {
            books.Sync[line.Id].OwedRefusal = refused.Locks;
            books.Sync[line.Id].OwesSync = true;
        }
        return Decision.None;
    }

    /// <summary>The signature leaves with the next sync of the line, after this commit.</summary>
    private Decision Countersign(ReceivedProposal received, StateProposal proposal, DateTimeOffset now)
    {
        var line = received.Line;
        books.Sync[line.Id].OwesSync = true;
        if (proposal.Number > line.Agreed.Number + PeerLine.NumbersToSkip)
            books.Sync[line.Id].PeerRestoredAt = now;

        var signature = Signatures.Sign(received.Hash, hub.Keys.SecretOf(line.Setup.Key));
        List<Event> events = [new StateCountersigned(line.Account, line.Peer, proposal, signature)];
        if (PeerTerms.Book(books.Lines.Get(line.Account, line.Peer), received, now) is { } changed)
            events.Add(changed);
        events.AddRange(received.Changes.Say.Select(text => new MessageSent(line.Peer, line.Account, text, now)));
        return Decision.Record(events);
    }

    /// <summary>The peer has signed our proposal, or else we are the ones who have lost states.</summary>
    private Decision ReceiveFromAhead(FromPeer message, PeerLine line, LineSync sync, DateTimeOffset now)
    {
        if (line.Proposed.Find(proposal => proposal.Number == sync.Agreed) is not { } mine)
        {
            var status = books.Sync[line.Id];
            status.IsConfirmed = false;
            status.OwesSync = true;
            return Decision.None;
        }

        var hash = line.StateAfter(mine).HashIn(line.Header);
        if (sync.Signature is not { } signature || !line.IsSignedByPeer(hash, signature))
            return Accuse(message, Violation.ForgedSignature, line);

        var accepted = new StateAccepted(line.Account, line.Peer, mine.Number, signature);
        return Decision.Record(accepted).And(ReceiveInStep(message, line.After(accepted), sync.Proposal, now));
    }

    /// <summary>A late message, a proposal whose acceptance was lost, or a peer that has lost states.</summary>
    private Decision ReceiveFromBehind(FromPeer message, PeerLine line, StateProposal? proposal)
    {
        var status = books.Sync[line.Id];
        if (proposal is not null && proposal.Number == line.Agreed.Number)
        {
            if (CheckIsTheAgreedState(line, proposal) is { } violation)
                return Accuse(message, violation, line);
            status.IsConfirmed = true;
        }
        else
        {
            status.OwesNewest = true;
        }
        status.OwesSync = true;
        return Decision.None;
    }

    /// <summary>The peer thinks that we have lost states, and shows its newest with both signatures.</summary>
    private Decision ReceiveWholeState(FromPeer message, PeerLine line, Statement newest)
    {
        if (newest.Line != line.Header || !newest.IsGenuine())
            return Accuse(message, Violation.ForgedSignature, line);

        var number = newest.State.Number;
        var ourSignature = newest.Signatures[line.OwnSide];
        if (line.Proposed.Exists(proposal => proposal.Number == number && proposal.Signature == ourSignature))
        {
            return Decision.Record(
                new StateAccepted(line.Account, line.Peer, number, newest.Signatures[line.PeerSide])
            );
        }

        books.Sync[line.Id].IsConfirmed |= number == line.Agreed.Number;

        var known = line.Recovered?.State ?? line.Agreed;
        return number > known.Number && !MayBeOvertakenProposal(line, number)
            ? Decision.Record(new StateRecovered(line.Account, line.Peer, newest))
            : Decision.None;
    }

    /// <summary>Such a state proves no loss of data, and a peer must not be able to freeze the line with it.</summary>
    private static bool MayBeOvertakenProposal(PeerLine line, long number) =>
        PeerLine.IsNumberOf(line.OwnSide, number) && number > line.SkippedTo && number <= line.HighestSigned;

    /// <summary>Claims are for an account's own use, and a peer's would be stored unsealed.</summary>
    private static Statement WithoutClaims(Statement statement) =>
        statement with
        {
            Claims = null,
            Other = statement.Other is { } other ? WithoutClaims(other) : null,
        };

    /// <summary>A proposal with the number of the agreed state must be a repeat of the one that led to it.</summary>
    private static Violation? CheckIsTheAgreedState(PeerLine line, StateProposal proposal)
    {
        if (proposal.Signature == line.PeerSignature || line.Previous is not { } previous)
            return null;
        if (proposal.Changes.Check(previous, line.PeerSide) is not null)
            return null;

        var rivalHash = previous.After(line.PeerSide, proposal.Number, proposal.Changes).HashIn(line.Header);
        if (rivalHash.SequenceEqual(line.Agreed.HashIn(line.Header)))
            return null;
        return line.IsSignedByPeer(rivalHash, proposal.Signature)
            ? Violation.TwoStatesWithOneNumber
            : Violation.ForgedSignature;
    }

    /// <summary>A peer may speak only for its own accounts, and only of their lines to ours.</summary>
    private bool JoinsTheTwoHubs(LineHeader header, string peerHub)
    {
        var (first, second, _) = header;
        if (!Names.IsQualified(first.Name) || !Names.IsQualified(second.Name))
            return false;
        if (string.CompareOrdinal(first.Name, second.Name) >= 0)
            return false;
        if (!Hex.Is(first.Address, 20) || !Hex.Is(second.Address, 20) || first.Address == second.Address)
            return false;

        var (mine, theirs) = PartiesOf(header);
        return Names.HubOf(mine.Name) == hub.Name && Names.HubOf(theirs.Name) == peerHub;
    }

    private (Party Mine, Party Theirs) PartiesOf(LineHeader header) =>
        Names.HubOf(header.First.Name) == hub.Name ? (header.First, header.Second) : (header.Second, header.First);

    /// <summary>
    /// Transport keeps the evidence: what the peer sent, and the last two states that it was judged by.
    /// </summary>
    private static Decision Accuse(FromPeer message, Violation violation, PeerLine? line = null)
    {
        object?[] exhibits = [message.Content, line?.ToStatement(), line?.Previous];
        var asJson = exhibits.OfType<object>().Select(exhibit => Encoding.UTF8.GetString(PeerMessage.Write(exhibit)));
        return Decision.None.AndSend(
            Address.Transport,
            new Misconduct(message.Hub, $"It {violation.Fault}.", [.. asJson])
        );
    }
}
