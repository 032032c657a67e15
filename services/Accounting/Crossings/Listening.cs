using System.Text;
using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Crossings;

/// <summary>Takes in what a peer says about a line. The peer may lie, replay and vanish; only its signatures count.</summary>
internal sealed class Listening(Books books, Address self, HubProfile hub, Conversations talks, Lookout lookout)
{
    /// <summary>Keeps a peer from using up the line's numbers.</summary>
    private const int MaxJump = 1_000;

    public Decision Hear(FromPeer mail, LineSync sync, DateTimeOffset now)
    {
        if (PartiesOf(mail, sync) is not var (mine, theirs))
            return Accuse(mail, "speaks of a line that does not join the two hubs");
        if (
            !books.Border.Crossings.TryGetValue(
                LineId.Of(books.NameOf(mine.Name, hub.Name), theirs.Name),
                out var crossing
            )
        )
        {
            return Decision.None.AndSend(Address.Directory, new ResolvePeerLine(self, mine.Name.Split('@')[0], mail));
        }
        if (sync.Line != crossing.Header)
            return Accuse(mail, "changes a line's parties or its asset", crossing);

        books.Border.Touched.Add(crossing.Id);
        talks[crossing.Id].OwesAnswer |= sync.Asks;
        return sync.Newest is { } newest ? HearNewest(mail, crossing, newest)
            : sync.Agreed < crossing.Agreed.Number ? HearBehind(mail, crossing, sync)
            : sync.Agreed > crossing.Agreed.Number ? HearAhead(mail, crossing, sync, now)
            : HearLevel(mail, crossing, sync.Proposal, now);
    }

    /// <summary>The peer's line opens here with no credit from our side, so it needs nobody's consent.</summary>
    public Decision Open(PeerLineResolved introduced, DateTimeOffset now)
    {
        var (account, sync) = (introduced.Account, (LineSync)introduced.Mail.Content);
        var (mine, theirs) = PartiesOf(introduced.Mail, sync)!.Value;
        if (
            books.Find(account.Name, theirs.Name) is not null
            || LineChanges.CheckOpening(books, account.Name, theirs.Name) is not null
        )
        {
            return Decision.None;
        }
        if (mine != account.ToParty(hub.Name) || sync.Line.Asset != introduced.Asset.ToTerms())
            return Accuse(introduced.Mail, "opens a line with a wrong address or on other terms for the asset");

        var line = Line.Empty(theirs.Name, account.Name) with { IsNew = true };
        return Decision
            .Record(
                new PeerLineOpened(account.Name, theirs.Name, new PeerLineSetup(account.ToKey(), sync.Line)),
                new LineChanged(line, LineEdit.Opened, null, now)
            )
            .AndSend(self, introduced.Mail);
    }

    /// <summary>The line with the terms that the peer has signed. Our own terms change only where the peer may change them.</summary>
    private static LineChanged? TermsAfter(Line line, Terms before, Terms after, bool droppedCredit, DateTimeOffset now)
    {
        var peer = line.Peer.With(
            after with
            {
                Granted =
                    !line.Me.AcceptsCredit ? Amount.Zero
                    : after.Granted == before.Granted ? line.Peer.Granted
                    : after.Granted,
            }
        );
        var me = droppedCredit || !after.AcceptsCredit ? line.Me with { Granted = Amount.Zero } : line.Me;
        var edit =
            peer.Granted != line.Peer.Granted ? LineEdit.Granted
            : me != line.Me ? LineEdit.DroppedCredit
            : LineEdit.Settings;
        var changed = line with { Me = me, Peer = peer, IsNew = line.IsNew && peer.Granted.IsZero };
        return changed == line ? null : new LineChanged(changed.SeenBy(peer.Account), edit, null, now);
    }

    private static Decision Accuse(FromPeer mail, string fault, Crossing? crossing = null) =>
        Decision.None.AndSend(
            Address.Transport,
            new Misconduct(
                mail.Hub,
                $"It {fault}.",
                [
                    .. new object?[] { mail.Content, crossing?.ToStatement(), crossing?.Previous }
                        .OfType<object>()
                        .Select(exhibit => Encoding.UTF8.GetString(PeerMessage.Write(exhibit))),
                ]
            )
        );

    private static bool IsSignedByPeer(Crossing crossing, LineState state, string? signature) =>
        Signatures.IsBy(crossing.Header.PartyOf(1 - crossing.Side).Address, state.HashIn(crossing.Header), signature);

    private (Party Mine, Party Theirs)? PartiesOf(FromPeer mail, LineSync sync)
    {
        var (first, second, _) = sync.Line;
        var (mine, theirs) = Names.HubOf(first.Name) == hub.Name ? (first, second) : (second, first);
        var sound =
            Names.IsQualified(first.Name)
            && Names.IsQualified(second.Name)
            && string.CompareOrdinal(first.Name, second.Name) < 0
            && Hex.Is(first.Address, 20)
            && Hex.Is(second.Address, 20)
            && first.Address != second.Address;
        return sound && Names.HubOf(mine.Name) == hub.Name && Names.HubOf(theirs.Name) == mail.Hub
            ? (mine, theirs)
            : null;
    }

    /// <summary>A late message, a proposal whose acceptance was lost, or a peer that has lost states.</summary>
    private Decision HearBehind(FromPeer mail, Crossing crossing, LineSync sync)
    {
        var (talk, repeated) = (talks[crossing.Id], sync.Proposal?.Number == crossing.Agreed.Number);
        if (
            repeated
            && sync.Proposal!.Signature != crossing.PeerSignature
            && crossing.Previous is { } previous
            && sync.Proposal.Changes.Check(previous, 1 - crossing.Side) is null
            && previous.After(1 - crossing.Side, sync.Proposal.Number, sync.Proposal.Changes) is var rival
            && !rival.HashIn(crossing.Header).SequenceEqual(crossing.Agreed.HashIn(crossing.Header))
        )
        {
            return Accuse(
                mail,
                IsSignedByPeer(crossing, rival, sync.Proposal.Signature)
                    ? "signed two states with one number"
                    : "sent a forged signature",
                crossing
            );
        }
        (talk.OwesAnswer, talk.OwesNewest, talk.Confirmed) = (
            true,
            talk.OwesNewest || !repeated,
            talk.Confirmed || repeated
        );
        return Decision.None;
    }

    /// <summary>The peer has signed our proposal, or else we are the ones who have lost states.</summary>
    private Decision HearAhead(FromPeer mail, Crossing crossing, LineSync sync, DateTimeOffset now)
    {
        if (crossing.Proposed.Find(proposal => proposal.Number == sync.Agreed) is not { } mine)
        {
            (talks[crossing.Id].Confirmed, talks[crossing.Id].OwesAnswer) = (false, true);
            return Decision.None;
        }
        if (!IsSignedByPeer(crossing, crossing.Agreed.After(crossing.Side, mine.Number, mine.Changes), sync.Signature))
            return Accuse(mail, "sent a forged signature", crossing);

        var accepted = new StateAccepted(crossing.Account, crossing.Peer, mine.Number, sync.Signature!);
        return Decision.Record(accepted).And(HearLevel(mail, crossing.After(accepted), sync.Proposal, now));
    }

    private Decision HearLevel(FromPeer mail, Crossing crossing, StateProposal? proposal, DateTimeOffset now)
    {
        talks[crossing.Id].Confirmed = true;

        // A number that is not above ours has lost the race. The peer signs ours, and proposes again.
        if (proposal is null || crossing.Frozen || proposal.Number <= crossing.Highest)
            return Decision.None;

        var (side, before, changes) = (1 - crossing.Side, crossing.Agreed, proposal.Changes);
        if (
            (
                proposal.Number % 2 != side || proposal.Number > crossing.Highest + MaxJump
                    ? "has a number that is not its to use"
                    : changes.Check(before, side)
            ) is
            { } fault
        )
        {
            return Accuse(mail, $"proposed a state that {fault}", crossing);
        }
        var after = before.After(side, proposal.Number, changes);
        var hash = after.HashIn(crossing.Header);
        if (!Signatures.IsBy(crossing.Header.PartyOf(side).Address, hash, proposal.Signature))
            return Accuse(mail, "sent a forged signature", crossing);

        var open = crossing.Outgoing.ToHashSet();
        if (!MaySign(crossing, changes, open, now))
            return Decision.None;

        // Without this, a lock could be settled that the payer has already been told has failed.
        if (!changes.Settle.All(ending => open.Contains(ending.Lock) || crossing.Judged.ContainsKey(ending.Lock)))
            return Accuse(mail, "settles a lock that has been written off", crossing);
        var locks = before.Locks.ToDictionary(held => held.Id);
        if (!changes.Settle.All(ending => locks[ending.Lock].IsOpenedBy(hub.Keys.Unseal(ending.Secret), ending.Paid)))
            return Accuse(mail, "settles a lock with a wrong secret", crossing);
        if (changes.Offer.Any(offer => open.Contains(offer.Lock) || crossing.Judged.ContainsKey(offer.Lock)))
            return Accuse(mail, "uses a lock's id twice", crossing);

        talks[crossing.Id].OwesAnswer = true;
        var terms = TermsAfter(
            books.Find(crossing.Account, crossing.Peer)!,
            before.TermsOf(side),
            after.TermsOf(side),
            changes.DropsCredit,
            now
        );
        return Decision.Record([
            new StateCountersigned(
                crossing.Account,
                crossing.Peer,
                proposal,
                Signatures.Sign(hash, hub.Keys.SecretOf(crossing.Opening.Key))
            ),
            .. terms is null ? [] : new[] { terms },
            .. changes.Say.Select(text => new MessageSent(crossing.Peer, crossing.Account, text, now)),
        ]);
    }

    /// <summary>Whether a sound proposal is also safe, given what the chain shows. An honest peer may see it differently for a while.</summary>
    private bool MaySign(Crossing crossing, Changes changes, HashSet<Guid> open, DateTimeOffset now) =>
        (books.Backings.StandingOf(crossing.Id), changes.Move) switch
        {
            (ChannelStanding.Closed, { Kind: MoveKind.Reset, Balance: var left }) => (crossing.Side == 0 ? left : -left)
                == books.Find(crossing.Account, crossing.Peer)!.Balance,
            (ChannelStanding.Halted, { } move) => changes.IsAtMostAMove
                && crossing.Agreed.Locks.IsEmpty
                && ChannelBookings.FitsHalted(move, crossing.Agreed.Funding!),
            (not ChannelStanding.Live, _) or (_, { Kind: MoveKind.Reset }) => false,
            (_, { Kind: MoveKind.Accept }) when !books.Backings.MayHaveChannel(crossing.Id, crossing.Header) => false,
            _ => !books.Backings.IsBlind(crossing.Id, now)
                && changes.Settle.All(claim =>
                    open.Contains(claim.Lock)
                        ? !lookout.IsTooLateToSettle(books.Holds.Legs[claim.Lock], now)
                        : crossing.Judged.GetValueOrDefault(claim.Lock) is not { } judged
                            || (judged.Secret is not null && judged.Paid == claim.Paid)
                ),
        };

    private Decision HearNewest(FromPeer mail, Crossing crossing, Statement newest)
    {
        if (newest.Line != crossing.Header || !newest.IsGenuine())
            return Accuse(mail, "sent a forged signature", crossing);
        var number = newest.State.Number;
        if (
            crossing.Proposed.Exists(proposal =>
                proposal.Number == number && proposal.Signature == newest.Signatures[crossing.Side]
            )
        )
        {
            return Decision.Record(
                new StateAccepted(crossing.Account, crossing.Peer, number, newest.Signatures[1 - crossing.Side])
            );
        }

        talks[crossing.Id].Confirmed |= number == crossing.Agreed.Number;
        return number > (crossing.Recovered?.State ?? crossing.Agreed).Number
            ? Decision.Record(new StateRecovered(crossing.Account, crossing.Peer, newest))
            : Decision.None;
    }
}
