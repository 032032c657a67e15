using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>Hubs in a world that are all peers, with two accounts each and random lines between any of them.</summary>
internal sealed class Federation
{
    public static readonly AssetTerms Usd = new("USD", 2);
    public static readonly AssetTerms Eur = new("EUR", 2);

    private static readonly int[] Sizes = [2, 2, 3, 3, 3, 4];

    private readonly World _world;
    private readonly Cast _cast;
    private readonly Dictionary<string, (SimulatedHub Hub, Account Account)> _accounts = [];

    public Federation(World world, Random random, bool withFees, Cast? cast = null)
    {
        _world = world;
        _cast = cast ?? new Cast(world.Chain is not null, Misfortune.None);
        var size = Sizes[random.Next(Sizes.Length)];
        for (var number = 0; number < size; number++)
        {
            var watchesChain = _cast.HasChain && !(_cast.HasHubWithoutChain && number == size - 1);
            world.AddHub($"h{number}", watchesChain, _cast.HasSwaps ? [World.SecondLedger] : []);
        }
        world.Hubs.ForEach(SetUp);

        for (var grants = Accounts.Count * 2; grants > 0; grants--)
        {
            var (account, peer) = TwoAccounts(random);
            Change(account, peer, set =>
                set with
                {
                    Granted = random.Next(20, 200),
                    FlatFee = withFees ? random.Next(3) : 0,
                    FeePerMillion = withFees ? random.Next(2) * 50_000 : 0,
                    ForwardsUnenforced = _cast.HasHubWithoutChain && random.Next(2) == 0,
                }
            );
        }
        world.RunFor(7);
    }

    public Amount Dust => _cast.Dust;

    public bool AddsUp => _cast.AddsUp;

    /// <summary>The hub that is going to be restored from a backup.</summary>
    public SimulatedHub? LosesData { get; set; }

    public List<(SimulatedHub Hub, SendPayment Order)> Orders { get; } = [];

    /// <summary>What the payers of virtual channels were told, hop by hop.</summary>
    public List<Transfer> MovesByVoucher { get; } = [];

    /// <summary>What moved without a payment: between wallets through an app, or as an imported debt.</summary>
    public List<Transfer> MovesOutsideLines { get; } = [];

    public List<SimulatedHub> HonestHubs => _world.Hubs.FindAll(hub => hub.Impostor is null);

    public List<string> HonestAccounts => Accounts.FindAll(account => HubOf(account).Impostor is null);

    /// <summary>Those with both ends on honest hubs.</summary>
    public List<Line> HonestLines => Lines.FindAll(line => IsHonest(line.Me.Account) && IsHonest(line.Peer.Account));

    /// <summary>With their hubs.</summary>
    public List<string> Accounts => [.. _accounts.Keys];

    /// <summary>Each hub's lines, with the names that other hubs use. A line between two hubs is here twice.</summary>
    public List<Line> Lines =>
        [
            .. HonestHubs.SelectMany(
                hub => hub.Books.Lines.Where(line => !House.IsWallet(line.Me.Account)),
                (hub, line) => line with { Me = Qualified(line.Me, hub), Peer = Qualified(line.Peer, hub) }
            ),
        ];

    /// <summary>As their payers' hubs have them.</summary>
    public List<(SimulatedHub Hub, Payment Payment)> Finished =>
        [.. _world.Hubs.SelectMany(hub => hub.Referee.Finished, (hub, payment) => (hub, payment))];

    public static Balance GainOf(string account, IEnumerable<Transfer> moves) =>
        moves.SumOf(move => move.To == account ? move.Amount : 0)
        - moves.SumOf(move => move.From == account ? move.Amount : 0);

    public SimulatedHub HubOf(string account) => _accounts[account].Hub;

    /// <summary>What an account's own hub calls another.</summary>
    public string NameAt(string account, string other) =>
        HubOf(other) == HubOf(account) ? _accounts[other].Account.Name : other;

    public (string One, string Other) TwoAccounts(Random random) =>
        random.Next(Accounts.Count) is var first
            ? (Accounts[first], Accounts[(first + random.Next(1, Accounts.Count)) % Accounts.Count])
            : default;

    public (string Account, string Peer) EitherWay(Line line, Random random)
    {
        var (account, peer) = (line.Me.Account, line.Peer.Account);
        var turns = IsHonest(peer) && (!IsHonest(account) || random.Next(2) == 0);
        return turns ? (peer, account) : (account, peer);
    }

    /// <summary>No peer would know of what happens between the two.</summary>
    public bool WouldBeLost(string account, string peer) => HubOf(account) == LosesData && HubOf(peer) == LosesData;

    public bool MayHaveChannel(string account, string peer) =>
        HubOf(account).HasChain && HubOf(peer).HasChain && !WouldBeLost(account, peer);

    public byte[] SecretOf(string account) => HubOf(account).Profile.Keys.SecretOf(_accounts[account].Account.ToKey());

    public Player PlayerOf(string account) =>
        new(_accounts[account].Account.ToParty(HubOf(account).Name), _accounts[account].Account.ToKey());

    public Balance WalletOf(string account) =>
        _world.Chain?.Confirmed.FundsOf(ChainState.Destination(_accounts[account].Account.Address)) ?? 0;

    /// <summary>As the account would get it from its hub.</summary>
    public Statement? StatementOf(string account, string peer)
    {
        var hub = HubOf(account);
        var get = new GetStatement(NameAt(account, account), NameAt(account, peer), BlankBacking(account, peer));
        return (hub.Read(get, _world.Now) as StatementAnswer)?.Statement.WithSecrets(hub.Profile.Keys.Unseal);
    }

    /// <summary>Each once, with an honest account first.</summary>
    public List<(string Account, string Peer)> LinesWithChannels() =>
        [
            .. HonestHubs
                .SelectMany(hub => hub.Books.Backings)
                .Where(backing => backing.BookedChannel is not null)
                .DistinctBy(backing => backing.Header)
                .Select(backing =>
                    (
                        backing.Header.PartyOf(backing.OwnSide()).Name,
                        backing.Header.PartyOf(backing.OwnSide().Other).Name
                    )
                ),
        ];

    public void Change(string account, string peer, Func<SetLine, SetLine> change, Address? ledger = null)
    {
        var (hub, own) = _accounts[account];
        var (peerHub, other) = _accounts[peer];
        var opening = new PeerLineSetup(
            own.ToKey(),
            LineHeader.Between(own.ToParty(hub.Name), other.ToParty(peerHub.Name), ledger is null ? Usd : Eur)
        );
        hub.Nodes[ledger ?? World.Ledger]
            .Inbox.Add(
                new(
                    change(
                        new SetLine(_world.NewKey(), null, own.Name, NameAt(account, peer), null, null, null)
                        {
                            Opening = opening,
                        }
                    )
                )
            );
    }

    public void RequestChannel(string account, string peer, RequestKind kind, Amount own, Amount other)
    {
        var hub = HubOf(account);
        var get = new GetBacking(NameAt(account, account), NameAt(account, peer), BlankBacking(account, peer));
        if (hub.Read(get, _world.Now) is BackingAnswer found)
        {
            hub.Send(
                Service.Channels,
                new RequestChannel(_world.NewKey(), found.Backing, found.Line, kind, own, other, Seconds: null)
                {
                    ChallengeSeconds = _world.Timing.ChallengeSeconds,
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

    public void Pay(string from, SendPayment order)
    {
        Orders.Add((HubOf(from), order));
        _world.Call(HubOf(from), World.Ledger.At(Service.Payments), order);
    }

    public Payment? FindSettled(SendPayment order) =>
        Finished
            .Select(done => done.Payment)
            .FirstOrDefault(payment => payment.Id == order.Key.Id && payment.Failure is null);

    public void SendPaymentsAgain() =>
        Orders.ForEach(sent => _world.Call(sent.Hub, World.Ledger.At(Service.Payments), sent.Order));

    public CapacityAnswer Capacity(string from, string to) =>
        (CapacityAnswer)
            _world.Ask(
                HubOf(from),
                World.Ledger.At(Service.Routing),
                new GetCapacity(NameAt(from, from), NameAt(from, to))
            );

    /// <summary>A line to a hostile hub may wait for its signature for ever, as long as no money does.</summary>
    public IEnumerable<string> Unfinished()
    {
        foreach (var hub in HonestHubs)
        {
            foreach (var (self, node) in hub.Nodes)
            {
                var isBusy = node.Core.CountSagas(_world.Now).Pending > 0;
                if (isBusy && (self.Service != Service.Channels || HonestHubs.Count == _world.Hubs.Count))
                    yield return $"a saga in {self} of {hub.Name}";
            }
            foreach (var line in hub.Books.PeerLines.Lines)
            {
                var isOpen = IsHonest(line.Peer)
                    ? !line.Proposed.IsEmpty || !line.Endings.IsEmpty || !line.Agreed.Locks.IsEmpty
                    : line.Agreed.DecidingChain is not null
                        && line.Claims().Any(claim => !line.ResolvedOnChain.ContainsKey(claim.Lock.Id));
                if (isOpen)
                    yield return $"the line between {line.Id} at {hub.Name}";
            }
        }
        foreach (var (hub, order) in Orders.Where(sent => sent.Hub.Impostor is null))
        {
            if (!hub.Referee.Finished.Any(payment => payment.Id == order.Key.Id))
                yield return $"{order}";
        }
    }

    public void AssertSound()
    {
        Assert.DoesNotContain(_world.Accusations, accused => HonestHubs.Exists(hub => hub.Name == accused.Hub));
        Assert.All(HonestLines.GroupBy(line => line.Id), copies =>
            Assert.Single(copies.Select(line => WhatBothHubsKnow(line.SeenBy(copies.Key.First))).Distinct())
        );
        var peerLines = HonestHubs.SelectMany(hub => hub.Books.PeerLines.Lines).Where(line => IsHonest(line.Peer));
        Assert.All(peerLines.GroupBy(line => line.Header), copies =>
            Assert.Single(copies.Select(line => string.Concat(line.ToStatement()!.Signatures)).Distinct())
        );
        if (_cast.AddsUp)
            AssertEveryTotalIsWhatThePayersWereTold();

        foreach (var hub in HonestHubs)
        {
            hub.Referee.Recount.CompareWith(hub.Books.Lines);
            hub.Referee.Recount.CompareHolds(hub.Books.Lines, hub.Books.Holds.Legs);
            Assert.Empty(hub.Referee.Recount.Faults);
            if (Dust.IsZero)
                Assert.Empty(hub.Referee.Recount.UnbackedDebts());
        }
    }

    private static Line WhatBothHubsKnow(Line line) =>
        line with
        {
            IsNew = false,
            Me = line.Me with { ForwardsUnenforced = false },
            Peer = line.Peer with { ForwardsUnenforced = false },
        };

    private static LineSide Qualified(LineSide side, SimulatedHub hub) =>
        side with
        {
            Account = Names.Qualify(side.Account, hub.Name),
        };

    private bool IsHonest(string account) => HubOf(account).Impostor is null;

    private void SetUp(SimulatedHub hub)
    {
        foreach (var (code, decimals) in _cast.HasSwaps ? [Usd, Eur] : new[] { Usd })
        {
            _world.Ask(
                hub,
                Address.Directory,
                new CreateAsset(_world.NewKey(), code, decimals, AutoClear: false, GeoEquivalent: null)
            );
        }
        foreach (var name in new[] { "Ann", "bob" })
        {
            var created = _world.Ask(
                hub,
                Address.Directory,
                new CreateAccount(_world.NewKey(), name, _world.NewKey().Id, name)
            );
            _accounts[Names.Qualify(name, hub.Name)] = (hub, ((AccountAnswer)created).Account);
        }
        if (hub.HasChain)
            AllowChannels(hub);
        _world.Join(hub);
    }

    /// <summary>Null for a line to another hub.</summary>
    private Backing? BlankBacking(string account, string peer)
    {
        var hub = HubOf(account);
        var sides = new[] { account, peer }
            .Order(StringComparer.Ordinal)
            .Select(name => _accounts[name].Account)
            .ToList();
        var header = new LineHeader(sides[0].ToParty(hub.Name), sides[1].ToParty(hub.Name), Usd);
        var seats = sides.ConvertAll(side => new Seat(side.Name, side.ToKey()));
        return hub == HubOf(peer) ? new Backing(header, seats, Funding.None) : null;
    }

    private void AllowChannels(SimulatedHub hub)
    {
        hub.Send(
            Service.Channels,
            new AddToken(_world.NewKey(), new Token(SimulatedChain.Id, Nitro.NoAddress, Scale: 0, Dust))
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
            .Where(done => done.Payment.Asset == Usd.Code)
            .SelectMany(
                done => done.Payment.Paths.SelectMany(path => path.Hops()),
                (done, hop) =>
                    new Transfer(
                        Names.Qualify(hop.From, done.Hub.Name),
                        Names.Qualify(hop.To, done.Hub.Name),
                        hop.Amount
                    )
            )
            .Concat(MovesByVoucher)
            .Concat(MovesOutsideLines)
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
            Assert.Equal(GainOf(line.Me.Account, moves.Where(move => move.Line == line.Id)), line.Balance)
        );
        Assert.All(Accounts, account =>
        {
            var own = lines
                .Where(line => line.Me.Account == account || line.Peer.Account == account)
                .Select(line => line.SeenBy(account));
            var inLines = own.SumOf(line => line.Balance + line.Me.Collateral);
            Assert.True(
                GainOf(account, moves) == WalletOf(account) + inLines,
                $"{account} should have {GainOf(account, moves)}, and has {WalletOf(account) + inLines}."
            );
        });
    }
}
