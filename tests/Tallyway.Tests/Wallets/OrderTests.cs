using CsCheck;
using Tallyway.Accounting.Audits;
using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Wallets;

[Trait("Area", "wallets")]
public class OrderTests
{
    private static readonly Address[] Ledgers = [World.Ledger, World.SecondLedger];

    [Fact]
    public void Under_loss_and_crashes_a_transfer_moves_in_all_its_assets_or_none_and_within_its_allowance() =>
        Gen.Int.Check(60, seed =>
        {
            var random = new Random(seed);
            var world = new World(random);
            var hub = world.AddHub("hub", World.SecondLedger);
            var wallets = Enumerable.Range(1, 3).Select(number => $"0x{number:x40}").ToList();
            foreach (var wallet in wallets)
            {
                var challenge = world.NewKey().Id;
                var key = new SessionKey(
                    wallet,
                    $"key of {wallet}",
                    "",
                    "",
                    [new("USD", 150, 0), new("EUR", 150, 0)],
                    world.Now.AddDays(1),
                    default,
                    [wallet]
                );
                world.Ask(hub, Address.Wallets, new NoteChallenge(challenge));
                world.Ask(hub, Address.Wallets, new LogIn(challenge, key));
                foreach (var ledger in Ledgers)
                {
                    world.Ask(hub, ledger, new OpenWalletLine(wallet));
                    world.Ask(
                        hub,
                        ledger,
                        new MoveFunds(
                            world.NewKey(),
                            Guid.Empty,
                            FundsStep.Commit,
                            [new(MovementKind.Deposit, "a channel", wallet, 60)]
                        )
                    );
                }
            }

            world.Trouble = random.Next(1, 4) * 0.04;
            var orders = new Dictionary<Guid, (string Payer, TransferFunds Order)>();
            while (orders.Count < 30)
            {
                var payer = random.Next(3);
                var payee = wallets[(payer + random.Next(1, 3)) % 3];
                var order = new TransferFunds(
                    world.NewKey(),
                    wallets[payer],
                    [$"key of {wallets[payer]}"],
                    [
                        .. Ledgers
                            .Take(random.Next(1, 3))
                            .Select(ledger => new Stake(payee, ledger.Partition, random.Next(1, 60))),
                    ]
                );
                orders[order.Key.Id] = (wallets[payer], order);
                hub.Nodes[Address.Wallets].Inbox.Add(new(order));
                for (var steps = random.Next(8); steps > 0; steps--)
                    world.Step();
            }

            world.Trouble = 0;
            world.RunUntil(() => hub.Nodes[Address.Wallets].Core.CountSagas(world.Now).Pending == 0);
            var done = hub.Nodes[Address.Wallets]
                .Journal.Select(recorded => recorded.Event)
                .OfType<OrderEnded>()
                .Where(ended => !ended.Failed)
                .Select(ended => orders[ended.Order])
                .ToList();
            foreach (var (ledger, wallet) in Ledgers.SelectMany(_ => wallets, (ledger, wallet) => (ledger, wallet)))
            {
                var stakes = done.SelectMany(
                        one => one.Order.Stakes.Where(stake => stake.Asset == ledger.Partition),
                        (one, stake) => (one.Payer, stake.Wallet, Amount: (Balance)stake.Amount)
                    )
                    .ToList();
                var sent = Balance.Sum(stakes.Where(stake => stake.Payer == wallet).Select(stake => stake.Amount));
                var received = Balance.Sum(stakes.Where(stake => stake.Wallet == wallet).Select(stake => stake.Amount));
                Assert.Equal(
                    new WalletFunds(60 - sent + received, 0, null),
                    ((WalletFundsList)world.Ask(hub, ledger, new GetWalletFunds([wallet]))).Items[0]
                );
                var allowance = ((SessionKeyList)world.Ask(hub, Address.Wallets, new ListSessionKeys(wallet)))
                    .Keys[0]
                    .Allowances.Single(one => one.Asset == ledger.Partition.Name);
                Assert.True(allowance.Used == sent && sent <= 150);
                var recount = new Recount();
                hub.Nodes[ledger].Journal.ForEach(recount.Take);
                Assert.Empty(recount.Faults);
            }
        });

    [Fact]
    public void A_policy_has_the_digest_that_the_sdk_gives_it() =>
        Assert.Equal(
            "0x08be15af1d1a4021cf06de3143e959fbae338d9c7aedbc51761eb5c8f1448d9b",
            Hex.Of(
                new LoginPolicy(
                    "test-app",
                    "550e8400-e29b-41d4-a716-446655440000",
                    "console",
                    "0x70997970C51812dc3A010C7d01b50e0d17dc79C8",
                    "0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC",
                    1_900_000_000,
                    [new("usdc", "100.5")]
                ).Digest()
            )
        );
}
