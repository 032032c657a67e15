using CsCheck;
using Tallyway.Accounting.Audits;
using Tallyway.Accounting.Ledgers;
using Tallyway.Messages;
using Tallyway.Tests.Paths;

namespace Tallyway.Tests.Simulation;

[Trait("Area", "simulation")]
public class WorldTests
{
    private const int Accounts = 8;

    [Fact]
    public void Under_loss_repeats_and_crashes_each_payment_ends_once_within_limits_and_no_refusal_is_false() =>
        Gen.Int.Check(150, seed =>
        {
            var random = new Random(seed);
            var world = Start(random);
            var payments = Payments(random, 40);
            world.Trouble = random.Next(4) * 0.03;

            foreach (var payment in payments)
            {
                world.Hubs[0].Send(Service.Payments, payment);
                if (random.Next(3) == 0)
                {
                    world
                        .Hubs[0]
                        .Send(
                            Service.Accounting,
                            new SetLine(
                                NewKey(random),
                                null,
                                payment.To,
                                payment.From,
                                random.Next(100),
                                random.Next(5) > 0,
                                null
                            )
                        );
                }
                for (var steps = random.Next(8); steps > 0; steps--)
                    world.Step();
            }
            world.Trouble = 0;
            payments.ForEach(payment => world.Hubs[0].Send(Service.Payments, payment));
            RunToTheEnd(world, payments.Count);

            var ledger = world.Hubs[0].JournalOf(Service.Accounting);
            var recount = new Recount();
            ledger.ForEach(recount.Take);
            Assert.Empty(recount.Faults);
            Assert.Equal(
                payments.Select(payment => payment.Key.Id).Order(),
                Finished(world).Select(payment => payment.Id).Order()
            );
            Assert.All(Finished(world), payment =>
            {
                var decided = ledger[(int)payment.LedgerVersion!.Value - 1].Event;
                Assert.Equal(
                    payment.Id,
                    payment.State == PaymentState.Settled
                        ? ((PaymentBooked)decided).Payment
                        : ((PaymentDeclined)decided).Payment
                );
                if (payment.State == PaymentState.Failed)
                {
                    Assert.Contains(StatesDuring(ledger, payment), lines =>
                        new Oracle(lines, payment.From, payment.To).FlowWithin(6) < payment.Amount
                    );
                }
            });
        });

    [Fact]
    public void Payments_in_flight_together_end_as_if_made_one_by_one() => Gen.Int.Check(100, seed =>
        {
            var random = new Random(seed);
            var world = Start(random);
            var payments = Payments(random, 30);
            world.RunFor(1);

            payments.ForEach(payment => world.Hubs[0].Send(Service.Payments, payment));
            RunToTheEnd(world, payments.Count);

            var books = new Books();
            books.Apply(world.Hubs[0].JournalOf(Service.Accounting)[0].Event);
            foreach (var (payment, decided) in payments.Zip(world.Hubs[0].JournalOf(Service.Accounting).Skip(1)))
            {
                var fits = payment.Amount <= new Oracle(books.Copy().Lines, payment.From, payment.To).FlowWithin(6);
                Assert.Equal(
                    payment.Key.Id,
                    fits ? ((PaymentBooked)decided.Event).Payment : ((PaymentDeclined)decided.Event).Payment
                );
                books.Apply(decided.Event);
            }
        });

    private static World Start(Random random)
    {
        var world = new World(random);
        world.AddHub("hub");
        world.Hubs[0].Send(Service.Accounting, new ImportLines(NewKey(random), RandomLines.Generate(random, Accounts)));
        world.Step();
        return world;
    }

    private static List<SendPayment> Payments(Random random, int count) =>
        [
            .. from payer in Enumerable.Range(0, count).Select(_ => random.Next(Accounts))
            select new SendPayment(
                NewKey(random),
                null,
                $"a{payer}",
                $"a{(payer + random.Next(1, Accounts)) % Accounts}",
                random.Next(1, 90),
                null
            ),
        ];

    private static CommandKey NewKey(Random random) => new(Wire.IdOf($"{random.NextInt64()}"), Guid.Empty);

    private static IEnumerable<Payment> Finished(World world) =>
        world
            .Hubs[0]
            .JournalOf(Service.Payments)
            .Select(recorded => ((PaymentEvent)recorded.Event).Payment)
            .Where(payment => payment.State != PaymentState.Pending);

    private static void RunToTheEnd(World world, int payments) =>
        world.RunUntil(() => Finished(world).Count() == payments);

    /// <summary>
    /// The ledger's states from the last that it had before the payment's second began, until the payment was decided.
    /// </summary>
    private static IEnumerable<IEnumerable<Line>> StatesDuring(List<Recorded> ledger, Payment payment)
    {
        var books = new Books();
        foreach (var recorded in ledger.Take((int)payment.LedgerVersion!.Value))
        {
            if (((dynamic)recorded.Event).At >= payment.CreatedAt)
                yield return books.Copy().Lines;
            books.Apply(recorded.Event);
        }
    }
}
