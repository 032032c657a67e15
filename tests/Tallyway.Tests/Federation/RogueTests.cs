using System.Net.WebSockets;
using System.Text.Json;
using Tallyway.Client;
using Tallyway.Protocol;

namespace Tallyway.Tests.Federation;

/// <summary>The hub d and its account dee, against a peer that breaks the rules. Each grants the other 100.</summary>
[Trait("Area", "federation")]
[Collection(nameof(Diamond))]
public sealed class RogueTests(Diamond diamond) : IAsyncLifetime, IDisposable
{
    private static readonly string Secret = Hex.Of(new byte[32]);

    private readonly Rogue _rogue = new($"rogue-{Guid.NewGuid():N}");
    private Web _web = null!;

    private TestHub D => diamond.Hubs["d"];

    private string Dee => _web["dee@d"];

    public async Task InitializeAsync()
    {
        _web = await diamond.WebAsync("cy@c grants dee@d 1000");
        await D.Operator.AddPeerAsync(new NewPeer(_rogue.Url, _rogue.Keys.PublicKey));
        await Wait.Until(() => _rogue.Connections > 0);
        await D.Operator.SetLineAsync(Dee, _rogue.Party.Name, _web.Asset, new LineChange(100));
        await Wait.Until(() => !_rogue.Accepted.IsEmpty);
        await _rogue.AgreeAsync(Changes.None with { Terms = new Terms(100) });
    }

    public async Task DisposeAsync()
    {
        await D.Operator.RemovePeerAsync(_rogue.Name);
        await _web.AssertAtRestAsync();
    }

    public void Dispose() => _rogue.Dispose();

    [Fact]
    public async Task Forged_overdrawn_and_altered_states_are_not_signed_and_are_kept_as_evidence()
    {
        var before = await LineAsync();
        var honest = _rogue.Proposing(Changes.None with { Offer = [OfferOf(100)] });
        var gold = _rogue.Line with { Asset = new AssetTerms(_web.Asset, 0) };
        var richer = _rogue.State.After(_rogue.Side, honest.Proposal!.Number, honest.Proposal.Changes) with
        {
            Balance = 1_000_000,
        };
        (PeerMessage Message, string Fault)[] attacks =
        [
            (honest with { Proposal = honest.Proposal with { Signature = _rogue.Sign(richer) } }, "forged signature"),
            (_rogue.Proposing(Changes.None with { Offer = [OfferOf(60), OfferOf(41)] }), "more than the credit"),
            (
                _rogue.Proposing(Changes.None with { Settle = [new Settlement(Guid.NewGuid(), Secret)] }),
                "has not received"
            ),
            (honest with { Line = gold }, "parties or its asset"),
            (honest with { Proposal = honest.Proposal with { Number = honest.Proposal.Number + 1 } }, "not its to use"),
            (
                honest with
                {
                    Line = LineHeader.Between(
                        new Party(_web["cy@c"], _rogue.Party.Address),
                        _rogue.Line.PartyOf(1 - _rogue.Side),
                        _rogue.Line.Asset
                    ),
                },
                "does not join"
            ),
        ];

        foreach (var (message, fault) in attacks)
        {
            await _rogue.SendAsync(message);
            await EvidenceAsync(fault);
        }
        await _rogue.SendAsync(
            new LineSync(
                _rogue.Line,
                richer.Number,
                Newest: new Statement(_rogue.Line, richer, [_rogue.Sign(richer), _rogue.Sign(richer)])
            )
        );

        await Wait.Until(async () =>
            (await D.Operator.ListEvidenceAsync(_rogue.Name)).Items.Count == attacks.Length + 1
        );
        Assert.Equal(before, await LineAsync());
    }

    [Fact]
    public async Task Replays_change_nothing_and_a_second_state_with_one_number_is_kept_as_evidence()
    {
        var basis = _rogue.State;
        var first = await _rogue.AgreeAsync(Changes.None with { Terms = new Terms(70), Say = ["Once"] });
        await _rogue.SendAsync(_rogue.Proposing(Changes.None with { Terms = new Terms(1) }, basis));
        Assert.Equal(3, (await EvidenceAsync("two states with one number")).Exhibits.Count);

        var second = await _rogue.AgreeAsync(Changes.None with { Terms = new Terms(80) });
        foreach (var replay in new[] { second, first, first, second })
            await _rogue.SendAsync(replay);
        await _rogue.AgreeAsync(Changes.None);

        Assert.Equal(80, (await LineAsync()).CreditReceived);
        Assert.Single((await D.Operator.ListMessagesAsync(Dee)).Items);
    }

    [Fact]
    public async Task Garbage_ends_the_connection_at_most_and_a_stranger_gets_none()
    {
        foreach (
            var json in new[]
            {
                "7",
                "{}",
                """{"type": "line"}""",
                """{"type": "note", "asset": 1}""",
                """{"type": "holdings", "pages": [{}]}""",
                """{"type": "later"}""",
            }
        )
        {
            await _rogue.SendAsync(JsonSerializer.Deserialize<JsonElement>(json));
        }
        await _rogue.SendAsync(new Announcement("{", "0x"));
        await EvidenceAsync("malformed announcement");
        await _rogue.Socket.SendAsync(new byte[500], WebSocketMessageType.Binary, true, default);
        await EvidenceAsync("does not bear its signature");
        await Wait.Until(() => _rogue.Connections == 2);
        await _rogue.AgreeAsync(Changes.None);

        // The right name with another key.
        using var socket = new ClientWebSocket();
        await socket.ConnectAsync(new Uri(D.File.PeerUrl), default);
        using var stranger = new PeerConnection(socket, new HubKeys("stranger"), dialled: true);
        await stranger.GreetAsync("c", Guid.NewGuid(), default);
        await stranger.SendAsync(new Frame(0, 0, []), default);
        Assert.Equal("unknown_peer", (await stranger.ReceiveAsync(default)).Refusal);
    }

    [Fact]
    public async Task A_peer_cannot_announce_in_another_hubs_name()
    {
        var lie = new AnnouncedLine(new AnnouncedSide(_web["cy@c"], 500, true), new AnnouncedSide("far@c", 500, true));
        var own = new AnnouncedLine(
            new AnnouncedSide(_rogue.Party.Name, 9, true),
            new AnnouncedSide($"near@{_rogue.Name}", 0, true)
        );

        await _rogue.SendAsync(
            Announcement.Of(new Page(new PageId("c", _web.Asset, 5), long.MaxValue, 2, 2, [lie], []), _rogue.Keys)
        );
        await _rogue.SendAsync(
            Announcement.Of(new Page(new PageId(_rogue.Name, _web.Asset, 0), 1, 2, 2, [own], []), _rogue.Keys)
        );

        await Wait.Until(async () =>
            (await D.Operator.GetCapacityAsync(Dee, $"near@{_rogue.Name}", _web.Asset)).Sendable == 9
        );
        Assert.Equal(0, (await D.Operator.GetCapacityAsync(Dee, "far@c", _web.Asset)).Sendable);
    }

    [Fact]
    public async Task A_lock_whose_expiries_are_too_close_is_handed_back_at_once_with_the_reason()
    {
        var offer = OfferOf(10);

        await _rogue.AgreeAsync(
            Changes.None with
            {
                Offer = [offer with { Onward = [new Hop(_web["cy@c"], 10, offer.Expiry - 1)] }],
            }
        );

        Assert.Equal(ProblemCode.ExpiryTooSoon, await HandedBackAsync());
    }

    [Fact]
    public async Task A_lock_that_only_passes_through_or_pays_too_little_gets_no_invoices_secret()
    {
        var invoice = Invoice
            .Open((await D.Operator.IssueInvoiceAsync(Dee, new NewInvoice(_web.Asset, 50))).Text)!
            .Value.Invoice;
        var box = _rogue.Keys.Box(
            (await D.Operator.GetHubAsync()).Key,
            invoice.Hash,
            new Part(Guid.NewGuid(), 1, [_rogue.Party.Name, Dee], null, invoice.Id)
        );
        var cheap = OfferOf(1) with { Hash = invoice.Hash, Box = box };

        await _rogue.AgreeAsync(
            Changes.None with
            {
                Offer =
                [
                    cheap,
                    cheap with
                    {
                        Lock = Guid.NewGuid(),
                        Amount = 50,
                        Onward = [new Hop(_web["cy@c"], 50, cheap.Expiry - 100)],
                    },
                ],
            }
        );

        await Wait.Until(() => _rogue.Accepted.Sum(changes => changes.HandBack.Count) == 2);
        Assert.DoesNotContain(_rogue.Accepted, changes => changes.Settle.Count > 0);
        Assert.Equal(InvoiceStatus.Open, (await D.Operator.GetInvoiceAsync(Dee, invoice.Id)).Status);
    }

    [Fact]
    public async Task A_payer_on_an_unknown_hub_is_listed_in_a_geo_nodes_history()
    {
        using var relay = new Rogue($"relay-{Guid.NewGuid():N}");
        var asset = await D.Operator.CreateAssetAsync(new Asset("RELAYED", 0, GeoEquivalent: 7_701));
        await D.Operator.AddPeerAsync(new NewPeer(relay.Url, relay.Keys.PublicKey));
        await Wait.Until(() => relay.Connections > 0);
        await D.Operator.SetLineAsync(Dee, relay.Party.Name, asset.Code, new LineChange(100));
        await Wait.Until(() => !relay.Accepted.IsEmpty);
        var invoice = Invoice
            .Open((await D.Operator.IssueInvoiceAsync(Dee, new NewInvoice(asset.Code, 5))).Text)!
            .Value.Invoice;
        var box = relay.Keys.Box(
            (await D.Operator.GetHubAsync()).Key,
            invoice.Hash,
            new Part(Guid.NewGuid(), 5, ["far@nowhere", relay.Party.Name, Dee], null, invoice.Id)
        );

        await relay.AgreeAsync(
            Changes.None with
            {
                Offer = [OfferOf(5) with { Hash = invoice.Hash, Sender = relay.Keys.PublicKey, Box = box }],
            }
        );
        await Wait.Until(() => relay.Accepted.Any(changes => changes.Settle.Count > 0));

        var listed = await D.Operator.RunGeoAsync(
            Dee,
            $"{Guid.NewGuid()} GET:history/payments 0 9 null null null null null 7701".Replace(' ', '\t')
        );
        Assert.EndsWith($"1 far@{relay.Keys.PublicKey}\tincoming\t5\t5", listed.Result);
        await D.Operator.RemovePeerAsync(relay.Name);
    }

    [Fact]
    public async Task A_withheld_secret_leaves_the_payment_pending_until_a_write_off_after_which_it_is_worth_nothing()
    {
        var invoice = new Invoice(
            Guid.NewGuid(),
            _rogue.Party.Name,
            new AssetTerms(_web.Asset, 2),
            40,
            Hex.LockOf(Secret),
            DateTimeOffset.UtcNow.AddHours(1).ToUnixTimeSeconds()
        );
        var pending = await D.Operator.PayInvoiceAsync(Dee, new InvoicePayment(invoice.SignedBy(_rogue.Keys)), "k");
        var open = Assert.Single((await D.Operator.ListLocksAsync(_web.Asset)).Items);
        await _rogue.SendAsync(
            _rogue.Proposing(Changes.None with { Settle = [new Settlement(open.Id, Hex.LockOf(Secret))] })
        );
        await EvidenceAsync("wrong secret");
        Assert.Equal(
            (PaymentStatus.Pending, pending.Id),
            ((await _web.FindAsync("dee@d", "k"))!.Status, open.PaymentId)
        );

        await Wait.Until(async () =>
            (await D.SendAsync("POST", $"/v1/assets/{_web.Asset}/locks/{open.Id}/write-off", key: "w")).Code
            != ProblemCode.LockNotExpired
        );
        Assert.True(DateTimeOffset.UtcNow > open.ExpiresAt);
        await _rogue.SendAsync(_rogue.Proposing(Changes.None with { Settle = [new Settlement(open.Id, Secret)] }));

        await Wait.Until(() => _rogue.Heard.OfType<LineSync>().Any(sync => sync.Refuses?.Contains(open.Id) is true));
        Assert.Equal(ProblemCode.WrittenOff, (await _web.FinalAsync("dee@d", "k")).Failure?.Code);
        Assert.True(await LineAsync() is { Balance.IsZero: true, Held.IsZero: true });
    }

    private Offer OfferOf(Amount amount) =>
        new(
            Guid.NewGuid(),
            amount,
            Hex.LockOf(Secret),
            DateTimeOffset.UtcNow.AddHours(1).ToUnixTimeSeconds(),
            [],
            _rogue.Keys.PublicKey,
            ""
        );

    private Task<Line> LineAsync() => D.Operator.GetLineAsync(Dee, _rogue.Party.Name, _web.Asset);

    private async Task<string> HandedBackAsync()
    {
        await Wait.Until(() => _rogue.Accepted.Any(changes => changes.HandBack.Count > 0));
        return _rogue.Accepted.SelectMany(changes => changes.HandBack).Single().Reason.Code;
    }

    private async Task<Evidence> EvidenceAsync(string fault)
    {
        Evidence? found = null;
        await Wait.Until(
            async () =>
                (
                    found = (await D.Operator.ListEvidenceAsync(_rogue.Name)).Items.LastOrDefault(item =>
                        item.Reason.Contains(fault)
                    )
                )
                    is not null,
            fault
        );
        return found!;
    }
}
