using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tests.Federation;

namespace Tallyway.Tests.Chains;

/// <summary>A test peer with a line to cy on the hub c.</summary>
internal sealed class Opponent(TestChain chain, Market market) : IDisposable
{
    public const string Cy = "cy@c";

    /// <summary>
    /// The hub plans its transactions one after another, and gives up a deposit that waits for longer than its
    /// patience. So the cases of a test queue here, where no clock runs.
    /// </summary>
    private static readonly SemaphoreSlim Openings = new(4);

    public Rogue Rogue { get; } = new($"rogue-{Guid.NewGuid():N}");

    public Market Market => market;

    public string Name => Rogue.Party.Name;

    public Funding Funding => Rogue.State.Funding ?? Funding.None;

    public string Channel => Funding.IdsIn(Rogue.Line)[0];

    private TallyClient Hub => market.Web.At(Cy);

    public static async Task<Opponent> JoinAsync(Triangle triangle, Market? market = null, Amount credit = default)
    {
        if (market is null)
        {
            // An approval would have to be confirmed within c's patience, however slowly the test's blocks come.
            market = await triangle.MarketAsync(triangle.Token, Cy);
            await market.ApproveDepositsAsync(Cy);
        }

        return await JoinAsync(triangle.Chain, market, credit);
    }

    public static async Task<Opponent> JoinAsync(TestChain chain, Market market, Amount credit = default)
    {
        var opponent = new Opponent(chain, market);
        await opponent.Hub.AddPeerAsync(new NewPeer(opponent.Rogue.Url, opponent.Rogue.Keys.PublicKey));
        await Wait.Until(() => opponent.Rogue.Connections > 0);
        await opponent.Hub.SetLineAsync(
            opponent.Market.Web[Cy],
            opponent.Name,
            opponent.Market.Asset,
            new LineChange(credit)
        );
        await Wait.Until(() => !opponent.Rogue.Accepted.IsEmpty);
        return opponent;
    }

    public static string NewSecret() => Hex.Of([.. Guid.NewGuid().ToByteArray(), .. new byte[16]]);

    public static ChannelRequest RequestFor(RequestKind kind, Amount own = default) =>
        new(Guid.NewGuid(), kind, DateTimeOffset.UtcNow.ToUnixTimeSeconds() + 600, own, Other: 0, Transfer: 0);

    public ChannelRequest RequestToOpen(Amount own, Amount other) =>
        RequestFor(RequestKind.Open, own) with
        {
            Other = other,
            Terms = new ChannelTerms(
                Tally.Chains.LocalChain.Id,
                market.Token,
                Scale: 4,
                ChallengeSeconds: 3_600,
                Reserve: 0,
                Dust: 0
            ),
        };

    public void Dispose() => Rogue.Dispose();

    public Task MoveAsync(MoveKind kind, ChannelRequest? request = null) =>
        Rogue.AgreeAsync(() => Changes.None with { Move = new Move(kind, Funding.Moves, request) });

    /// <summary>False if the hub does not sign it.</summary>
    public Task<bool> TryMoveAsync(MoveKind kind, ChannelRequest? request = null) =>
        Rogue.TryAgreeAsync(() => Changes.None with { Move = new Move(kind, Funding.Moves, request) });

    /// <summary>From then on the chain decides the line's locks, with or without a channel.</summary>
    public Task OfferChainAsync(long id = Tally.Chains.LocalChain.Id) =>
        Rogue.AgreeAsync(Changes.None with { Terms = new Terms(0) { Chain = id } });

    public async Task<int> AnnouncedMarginAsync()
    {
        await Rogue.SendAsync(new Holdings([]));
        await Wait.Until(() => Rogue.Heard.OfType<Announcement>().Any());
        return Rogue.Heard.OfType<Announcement>().First().Open()!.Value.Page.Margin;
    }

    public Task UntilAsync(Func<Channel, bool> holds) => market.UntilAsync(Cy, Name, holds);

    public Task<Line> LineAsync() => Hub.GetLineAsync(market.Web[Cy], Name, market.Asset);

    public Task<Amount> WalletAsync() => chain.BalanceAsync(market.Token, Rogue.Party.Address);

    public async Task AcceptAsync(ChannelProposal proposal)
    {
        await Hub.ProposeChannelAsync(
            market.Web[Cy],
            Name,
            market.Asset,
            proposal with
            {
                ChallengeSeconds = Triangle.ShortChallenge,
                ExpiresIn = 600,
            }
        );
        await Wait.Until(() => Funding.Underway is not null);
        await Openings.WaitAsync();
        try
        {
            await MoveAsync(MoveKind.Accept);
            await Wait.Until(() => Funding.Underway is null or { SeenBy: not null });
            Assert.True(Funding.Underway is not null, "The hub gave up its deposit.");
            await MoveAsync(MoveKind.Confirm);
        }
        finally
        {
            Openings.Release();
        }
    }

    /// <summary>cy deposits 100, and gives the opponent some of it.</summary>
    public async Task OpenAsync(Amount transfer)
    {
        await AcceptAsync(new ChannelProposal(100, Transfer: transfer));
        await market.SettledAsync(Cy, Name);
    }

    public Offer OfferOf(Amount amount, string hash, int seconds) =>
        new(
            Guid.NewGuid(),
            amount,
            hash,
            DateTimeOffset.UtcNow.ToUnixTimeSeconds() + seconds,
            [],
            Rogue.Keys.PublicKey,
            ""
        );

    /// <summary>Locks the amount of a new invoice of cy's, whose hub then settles it.</summary>
    public async Task<Offer> PayAsync(Amount amount, int seconds = 3_600) =>
        (await PayAsync(amount, count: 1, seconds))[0];

    /// <summary>The same for several invoices, in one state.</summary>
    public async Task<List<Offer>> PayAsync(Amount amount, int count, int seconds)
    {
        var invoices = new List<Invoice>();
        while (invoices.Count < count)
        {
            var issued = await Hub.IssueInvoiceAsync(market.Web[Cy], new NewInvoice(market.Asset, amount));
            invoices.Add(Invoice.Open(issued.Text)!.Value.Invoice);
        }

        var hubKey = (await Hub.GetHubAsync()).Key;
        var offers = invoices.ConvertAll(invoice =>
            OfferOf(amount, invoice.Hash, seconds) with
            {
                Box = Rogue.Keys.Box(
                    hubKey,
                    invoice.Hash,
                    new Part(Guid.NewGuid(), amount, [Name, market.Web[Cy]], null, invoice.Id)
                ),
            }
        );
        await Rogue.AgreeAsync(Changes.None with { Offer = offers });
        return offers;
    }

    /// <summary>It is given 40 and pays them back. Returns the state in which it still had them.</summary>
    public async Task<Statement> OpenAndPayBackAsync()
    {
        await OpenAsync(transfer: 40);
        var old = Rogue.Newest;
        await PayAsync(40);
        await Wait.Until(() => Rogue.State is { Locks.IsEmpty: true, Balance.IsZero: true });
        return old;
    }

    public Press Pressing(Pressure kind, Statement statement) =>
        new(
            statement.ChannelId(),
            kind,
            (statement.State.Funding!.Channel! with { Generation = statement.State.Funding.SignedUnder() }).FixedPartIn(
                statement.Line
            ),
            Candidate.Of(statement),
            Rogue.Sign(Nitro.ChallengeHash(statement.State.HashIn(statement.Line)))
        );

    public Press ChallengeWith(Statement statement) => Pressing(Pressure.Challenge, statement);

    public Task AskAsync(RequestKind kind, Amount amount = default) =>
        MoveAsync(MoveKind.Ask, RequestFor(kind, amount));

    public async Task AssertClosedAsync(long gainOfCy)
    {
        await UntilAsync(channel => channel.Stage == ChannelStage.Closed);
        await market.AssertGainAsync(Cy, gainOfCy);
        Assert.True(await LineAsync() is { Balance.IsZero: true, Collateral.IsZero: true, Held.IsZero: true });
    }
}
