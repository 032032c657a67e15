using CsCheck;
using Tallyway.Accounting.Audits;
using Tallyway.Accounting.Ledgers;
using Tallyway.Bookkeeping;
using Tallyway.Gateway.Imports;
using Tallyway.Messages;
using Tallyway.Tests.Paths;

namespace Tallyway.Tests.Clearing;

[Trait("Area", "geo")]
public class SetOffTests
{
    [Fact]
    public void Netting_equals_the_independent_solver_and_sets_off_as_much_for_each_party_as_against_it() =>
        Gen.Int.Check(300, seed =>
        {
            var random = new Random(seed);
            var debts = RandomDebts(random, parties: random.Next(2, 40), count: random.Next(200));

            var setOffs = Netting.Optimise(debts, default);

            var lines = debts.Select(debt => new Line(new(debt.Creditor, 0), new(debt.Debtor, 0), debt.Amount));
            Assert.Equal(Oracle.MostCleared(lines), setOffs.SumOf(setOff => setOff.Amount));
            Assert.Equal(debts.Count, setOffs.Count);
            AssertBalanced(setOffs);
        });

    [Fact]
    public void A_longer_circle_is_preferred_to_two_debts_that_oppose_each_other()
    {
        Debt[] debts = [new("a", "b", 30), new("b", "a", 30), new("a", "c", 30), new("c", "b", 30)];

        Assert.Equal([0, 30, 30, 30], Netting.Optimise(debts, default).Select(setOff => setOff.Amount));
    }

    [Fact]
    public void Reports_follow_the_lines_through_any_mix_of_imports_payments_and_clearings() =>
        Gen.Int.Check(200, seed =>
        {
            var random = new Random(seed);
            var books = new Bookkeeper();
            for (var step = 0; step < 12; step++)
            {
                books.Import(RandomDebts(random, parties: 5, count: random.Next(6)), batch: $"{step}");
                foreach (var line in books.Lines.Where(line => !line.Balance.IsZero && random.Next(4) == 0))
                    books.Repay(line, Amount.Min(random.Next(1, 60), Amount.Clamp(line.Balance.Abs())));
                if (random.Next(3) == 0)
                    AssertReportFitsTheLines(books);
            }
        });

    [Fact]
    public void A_payment_takes_the_oldest_invoice_and_a_clearing_goes_on_from_there()
    {
        var books = new Bookkeeper();
        books.Import([
            Invoice("ann", "bob", 30, day: 2),
            Invoice("ann", "bob", 70, day: 1),
            Invoice("bob", "ann", 25, day: 3),
        ]);
        books.Repay(books.Lines[0], 50);

        Assert.Equal(
            [("1", 20, 20), ("2", 30, 5), ("3", 25, 25)],
            books
                .Clear()
                .Select(setOff =>
                    (setOff.Debt.Invoice, (int)setOff.Debt.Amount.BaseUnits, (int)setOff.Amount.BaseUnits)
                )
        );
        Assert.Empty(books.Clear());
    }

    [Fact]
    public void The_audit_reports_a_report_that_the_clearing_does_not_bear_out()
    {
        var books = new Bookkeeper();
        books.Import([new("ann", "bob", 9)]);

        books.Recount.Take(new Recorded(3, new DebtsSetOff(3, 1, [new(new("ann", "bob", 9), 4)], default)));
        books.Recount.Take(new Recorded(4, new DebtsCleared(new([], []), default)));

        Assert.Contains("other amounts than its clearing moved", Assert.Single(books.Recount.Faults));
    }

    private static Debt Invoice(string debtor, string creditor, long amount, int day) =>
        new(debtor, creditor, amount) { Invoice = $"{day}", Date = new DateOnly(2027, 1, day) };

    private static List<Debt> RandomDebts(Random random, int parties, int count) =>
        [
            .. from _ in Enumerable.Range(0, count)
            let debtor = random.Next(parties)
            let creditor = (debtor + random.Next(1, parties)) % parties
            select new Debt($"p{debtor}", $"p{creditor}", random.Next(1, 100)),
        ];

    private static void AssertBalanced(List<SetOff> setOffs)
    {
        Assert.All(setOffs, setOff => Assert.True(setOff.Amount <= setOff.Debt.Amount));
        Assert.All(setOffs.SelectMany(setOff => new[] { setOff.Debt.Debtor, setOff.Debt.Creditor }).Distinct(), party =>
            Assert.Equal(
                setOffs.Where(setOff => setOff.Debt.Debtor == party).SumOf(setOff => setOff.Amount),
                setOffs.Where(setOff => setOff.Debt.Creditor == party).SumOf(setOff => setOff.Amount)
            )
        );
    }

    private static void AssertReportFitsTheLines(Bookkeeper books)
    {
        var before = books.Lines.ToDictionary(line => line.Id);
        var setOffs = books.Clear();
        var after = books.Lines.ToDictionary(line => line.Id);

        AssertBalanced(setOffs);
        foreach (var onLine in setOffs.GroupBy(setOff => LineId.Of(setOff.Debt.Debtor, setOff.Debt.Creditor)))
        {
            var first = onLine.Key.First;
            Assert.Equal(before[onLine.Key].SeenBy(first).Balance, OwedToFirst(setOff => setOff.Debt.Amount));
            Assert.Equal(
                after[onLine.Key].SeenBy(first).Balance,
                OwedToFirst(setOff => setOff.Debt.Amount - setOff.Amount)
            );

            Balance OwedToFirst(Func<SetOff, Balance> amount) =>
                onLine.SumOf(setOff => setOff.Debt.Creditor == first ? amount(setOff) : -amount(setOff));
        }
        Assert.Empty(books.Clear());
        Assert.Empty(books.Recount.Faults);
    }

    /// <summary>A ledger that starts anew from its snapshot after every decision.</summary>
    private sealed class Bookkeeper
    {
        private Books _books = new();

        public Recount Recount { get; } = new();

        public List<Line> Lines => [.. _books.Lines.All];

        public void Import(List<Debt> debts, string? batch = null) =>
            Decide(new ImportDebts(default, DebtKeys.List(debts, "USD", batch)));

        /// <summary>A line that was imported with a debt has no credit, so only its creditor can pay on it.</summary>
        public void Repay(Line line, Amount amount)
        {
            var (from, to, _) = line.TransferFor(-line.Balance);
            Apply([new PaymentBooked(Guid.NewGuid(), [new([from, to], amount)], default)]);
        }

        public List<SetOff> Clear()
        {
            var network = new Routing.Graphs.Network();
            Lines.ForEach(line => network.Put(line));
            var plan = (ClearingPlan)network.CopyDebts()().PlanOptimum(default);
            return [.. Decide(new ClearDebts(default, plan)).OfType<DebtsSetOff>().SelectMany(part => part.SetOffs)];
        }

        private IReadOnlyList<Event> Decide(Message message) =>
            Apply(new Accounting.Debts.DebtFeature(_books).Decide(message, default)!.Events);

        private IReadOnlyList<Event> Apply(IReadOnlyList<Event> events)
        {
            foreach (var happened in events)
            {
                _books.Apply(happened);
                Recount.Take(new Recorded(_books.Version, happened));
            }

            var snapshot = _books.Copy();
            _books = new Books();
            _books.Restore(snapshot);
            return events;
        }
    }
}
