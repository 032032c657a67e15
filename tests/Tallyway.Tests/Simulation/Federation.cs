using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>Hubs in a world that are all peers, with two accounts each and random lines between any of them.</summary>
internal sealed class Federation
{
    private static readonly AssetTerms Usd = new("USD", 2);
    private static readonly int[] Sizes = [2, 2, 3, 3, 3, 4];

    private readonly World _world;
    private readonly Dictionary<string, (SimulatedHub Hub, Account Account)> _accounts = [];

    public Federation(World world, Random random, bool withFees)
    {
        _world = world;
        foreach (
            var hub in Enumerable
                .Range(0, Sizes[random.Next(Sizes.Length)])
                .Select(number => world.AddHub($"h{number}"))
                .ToList()
        )
        {
            world.Ask(
                hub,
                Address.Directory,
                new CreateAsset(world.NewKey(), Usd.Code, Usd.Decimals, AutoClear: false, GeoEquivalent: null)
            );
            foreach (var name in new[] { "Ann", "bob" })
            {
                _accounts[Names.Qualify(name, hub.Name)] = (
                    hub,
                    (
                        (AccountAnswer)
                            world.Ask(
                                hub,
                                Address.Directory,
                                new CreateAccount(world.NewKey(), name, world.NewKey().Id, name)
                            )
                    ).Account
                );
            }
            if (world.Chain is not null)
                AllowChannels(hub);
            world.Join(hub);
        }

        for (var grants = Accounts.Count * 2; grants > 0; grants--)
        {
            var (account, peer) = TwoAccounts(random);
            Change(account, peer, set =>
                set with
                {
                    Granted = random.Next(20, 200),
                    FlatFee = withFees ? random.Next(3) : 0,
                    FeePerMillion = withFees ? random.Next(2) * 50_000 : 0,
                }
            );
        }
        world.RunFor(7);
    }

    /// <summary>With their hubs.</summary>
    public List<string> Accounts => [.. _accounts.Keys];

    /// <summary>Each hub's lines, with the names that other hubs use. A line between two hubs is here twice.</summary>
    public List<Line> Lines =>
        [
            .. _world.Hubs.SelectMany(
                hub => hub.Books.Lines,
                (hub, line) => line with { Me = Qualified(line.Me, hub), Peer = Qualified(line.Peer, hub) }
            ),
        ];

    /// <summary>As their payers' hubs have them.</summary>
    public List<(SimulatedHub Hub, Payment Payment)> Finished =>
        [.. _world.Hubs.SelectMany(hub => hub.Referee.Finished, (hub, payment) => (hub, payment))];

    public IEnumerable<Statement> Statements =>
        _world
            .Hubs.SelectMany(hub => hub.Books.PeerLines.Lines)
            .Select(peerLine => peerLine.ToStatement())
            .OfType<Statement>();

    public SimulatedHub HubOf(string account) => _accounts[account].Hub;

    /// <summary>What an account's own hub calls another.</summary>
    public string NameAt(string account, string other) =>
        HubOf(other) == HubOf(account) ? _accounts[other].Account.Name : other;

    public (string One, string Other) TwoAccounts(Random random) =>
        random.Next(Accounts.Count) is var first
            ? (Accounts[first], Accounts[(first + random.Next(1, Accounts.Count)) % Accounts.Count])
            : default;

    public void Change(string account, string peer, Func<SetLine, SetLine> change)
    {
        var (hub, own) = _accounts[account];
        var (peerHub, other) = _accounts[peer];
        var opening = new PeerLineSetup(
            own.ToKey(),
            LineHeader.Between(own.ToParty(hub.Name), other.ToParty(peerHub.Name), Usd)
        );
        hub.Send(
            Service.Accounting,
            change(
                new SetLine(_world.NewKey(), null, own.Name, NameAt(account, peer), null, null, null)
                {
                    Opening = opening,
                }
            )
        );
    }

    public void RequestChannel(string account, string peer, RequestKind kind, Amount own, Amount other)
    {
        var hub = HubOf(account);
        var sides = new[] { account, peer }
            .Order(StringComparer.Ordinal)
            .Select(name => _accounts[name].Account)
            .ToList();
        var blank = new Backing(
            new LineHeader(sides[0].ToParty(hub.Name), sides[1].ToParty(hub.Name), Usd),
            sides.ConvertAll(side => new Seat(side.Name, side.ToKey())),
            Funding.None
        );
        var get = new GetBacking(NameAt(account, account), NameAt(account, peer), hub == HubOf(peer) ? blank : null);
        if (hub.Nodes[World.Ledger].Core.Decide(get, _world.Now).Answer is BackingAnswer found)
        {
            hub.Send(
                Service.Channels,
                new RequestChannel(_world.NewKey(), found.Backing, found.Line, kind, own, other, Seconds: null)
                {
                    ChallengeSeconds = World.ChallengeSeconds,
                }
            );
        }
    }

    public void CloseChannel(string account, string peer, bool alone) =>
        HubOf(account)
            .Send(
                Service.Channels,
                new CloseChannel(_world.NewKey(), NameAt(account, account), NameAt(account, peer), alone)
            );

    public SendPayment Order(string from, string to, Amount amount) =>
        new(_world.NewKey(), null, NameAt(from, from), NameAt(from, to), amount, "memo") { MaxFee = 1_000 };

    public CapacityAnswer Capacity(string from, string to) =>
        (CapacityAnswer)
            _world.Ask(
                HubOf(from),
                World.Ledger.At(Service.Routing),
                new GetCapacity(NameAt(from, from), NameAt(from, to))
            );

    public IEnumerable<string> Unfinished() =>
        _world.Hubs.SelectMany(hub =>
            hub.Nodes.Where(node => node.Value.Core.CountSagas(_world.Now).Pending > 0)
                .Select(node => $"a saga in {node.Key} of {hub.Name}")
                .Concat(
                    from peerLine in hub.Books.PeerLines.Lines
                    where !peerLine.Proposed.IsEmpty || !peerLine.Endings.IsEmpty || !peerLine.Agreed.Locks.IsEmpty
                    select $"the line between {peerLine.Id} at {hub.Name}"
                )
        );

    public void AssertSound()
    {
        Assert.Empty(_world.Accusations);
        Assert.All(Lines.GroupBy(line => line.Id), copies =>
            Assert.Single(copies.Select(line => line.SeenBy(copies.Key.First) with { IsNew = false }).Distinct())
        );
        Assert.All(
            _world.Hubs.SelectMany(hub => hub.Books.PeerLines.Lines).GroupBy(peerLine => peerLine.Header),
            copies =>
                Assert.Single(copies.Select(peerLine => string.Concat(peerLine.ToStatement()!.Signatures)).Distinct())
        );
        AssertEveryTotalIsWhatThePayersWereTold();

        foreach (var hub in _world.Hubs)
        {
            hub.Referee.Recount.CompareWith(hub.Books.Lines);
            hub.Referee.Recount.CompareHolds(hub.Books.Lines, hub.Books.Holds.Legs);
            Assert.Empty(hub.Referee.Recount.Faults);
        }
    }

    private static LineSide Qualified(LineSide side, SimulatedHub hub) =>
        side with
        {
            Account = Names.Qualify(side.Account, hub.Name),
        };

    private void AllowChannels(SimulatedHub hub)
    {
        hub.Send(
            Service.Channels,
            new AddToken(_world.NewKey(), new Token(SimulatedChain.Id, Nitro.NoAddress, Scale: 0, Dust: 0))
        );
        foreach (var (_, account) in _accounts.Values.Where(entry => entry.Hub == hub))
        {
            hub.Send(
                Service.Channels,
                new SetChannelPolicy(_world.NewKey(), account.Name, Accepts: true, MaxCollateral: 10_000, Closing: null)
            );
        }
    }

    /// <summary>
    /// So each payment settled everywhere or nowhere, and an account in the middle has exactly its fees.
    /// </summary>
    private void AssertEveryTotalIsWhatThePayersWereTold()
    {
        var moves = Finished
            .SelectMany(
                done => done.Payment.Paths.SelectMany(path => path.Hops()),
                (done, hop) =>
                    new Transfer(
                        Names.Qualify(hop.From, done.Hub.Name),
                        Names.Qualify(hop.To, done.Hub.Name),
                        hop.Amount
                    )
            )
            .ToList();
        Assert.All(Finished, done =>
            Assert.Equal(
                done.Payment.State == PaymentState.Settled ? done.Payment.Amount : Amount.Zero,
                Balance.Sum(done.Payment.Paths.Select(path => (Balance)path.Amount))
            )
        );

        // Channels move value between a line and its two wallets, so with a chain it is each account that must add up.
        var lines = Lines.DistinctBy(line => line.Id).ToList();
        Assert.All(_world.Chain is null ? lines : [], line =>
            Assert.Equal(Gain(line.Me.Account, moves.Where(move => move.Line == line.Id)), line.Balance)
        );
        Assert.All(Accounts, account =>
        {
            var own = lines
                .Where(line => line.Me.Account == account || line.Peer.Account == account)
                .Select(line => line.SeenBy(account));
            var wallet = _world.Chain?.Confirmed.FundsOf(ChainState.Destination(_accounts[account].Account.Address))
                ?? 0;
            Assert.Equal(
                Gain(account, moves),
                wallet + Balance.Sum(own.Select(line => line.Balance + line.Me.Collateral))
            );
        });

        static Balance Gain(string account, IEnumerable<Transfer> moves) =>
            Balance.Sum(
                moves.Select(move =>
                    move.To == account ? move.Amount
                    : move.From == account ? -move.Amount
                    : 0
                )
            );
    }
}
