using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Wallets;

/// <summary>Moves what the house owes wallets, on an order whose signatures the Payments service has checked.</summary>
internal sealed class WalletMovements(Books books, Address self, HubProfile hub)
{
    private readonly WalletLines _lines = new(books);
    private readonly HopChecks _hops = new(books, hub);

    private string Asset => self.Partition.Name;

    public static Decision Report(FundsMoved moved) => Decision.Reply(moved).AndSend(Address.Wallets, moved);

    /// <summary>
    /// What was held is not checked again, so an order that every ledger has held cannot fail in one.
    /// </summary>
    public Decision Move(MoveFunds move, DateTimeOffset now) =>
        move.Step switch
        {
            FundsStep.Commit => Book(move, before: EndHold(move, now), now),
            FundsStep.Release => Done(move, EndHold(move, now), booked: []),
            _ => CheckAndMove(move, now),
        };

    private static Guid HoldOf(MoveFunds move) => Wire.IdOf("wallet hold", $"{move.Order}");

    private Decision CheckAndMove(MoveFunds move, DateTimeOffset now)
    {
        var hops = move.Movements.SelectMany(movement => movement.Transfers()).ToList();
        if (_lines.OpenMissing(hops.Select(hop => hop.To), now).IsRefused(out var opened, out var full))
            return Refuse(move, full);
        foreach (var movement in move.Movements)
        {
            if (Check(movement, now) is { } problem)
                return Refuse(move, problem);
        }

        if (move.Step == FundsStep.Book)
            return Book(move, before: opened, now);
        var hold = new Leg(HoldOf(move), Group: HoldOf(move), Hash: "", hops, now);
        return Done(move, [.. opened, new LegsHeld([hold])], booked: []);
    }

    private List<Event> EndHold(MoveFunds move, DateTimeOffset now) =>
        books.Holds.LegsOf(HoldOf(move)) is [var hold]
            ? [new LegsEnded(hold.Group, LockEnd.Released, Settled: [], Released: hold.Transfers, now)]
            : [];

    private Decision Book(MoveFunds move, List<Event> before, DateTimeOffset now)
    {
        List<Event> events = [.. before];
        var booked = new List<WalletTransaction>();
        foreach (var movement in move.Movements)
        {
            events.Add(new WalletMoved(movement, now));
            booked.Add(new WalletTransaction(Asset, Version: books.Version + events.Count, movement, now));
            if (movement.Kind == MovementKind.Transfer && !House.IsWallet(movement.To))
                events.Add(new PaymentReceived(AsPayment(move.Order, movement, now)));
        }
        return Done(move, events, booked);
    }

    private Decision Done(MoveFunds move, List<Event> events, List<WalletTransaction> booked) =>
        Decision.Record(events).And(Report(new FundsMoved(move.Order, Asset, move.Step, Problem: null, booked)));

    private Decision Refuse(MoveFunds move, Problem problem) =>
        Report(new FundsMoved(move.Order, Asset, move.Step, problem, Transactions: []));

    private Problem? Check(Movement movement, DateTimeOffset now)
    {
        // A session always pays out, also to a wallet that has been disabled since. Its money would be stuck otherwise.
        if (movement.Kind == MovementKind.AppWithdrawal)
            return null;

        return LineRules.CheckEnabled(books.Lines, movement.From)
            ?? LineRules.CheckEnabled(books.Lines, House.Name)
            ?? LineRules.CheckEnabled(books.Lines, movement.To)
            ?? CheckNotPaused(movement.From)
            ?? CheckFunds(movement)
            ?? CheckHostedPayeeTakes(movement, now);
    }

    private Problem? CheckNotPaused(string wallet) =>
        books.Lines.Find(wallet, House.Name) is { IsPaused: true }
            ? new Problem(
                ProblemCode.ChannelConflict,
                $"A reorganisation took the deposit that {wallet} has spent in {Asset}. Deposit it again."
            )
            : null;

    /// <summary>A wallet has no credit, so it spends only what the house owes it.</summary>
    private Problem? CheckFunds(Movement movement)
    {
        var funds = books.Lines.Find(movement.From, House.Name)?.SendRoom ?? Balance.Zero;
        return movement.Amount > funds
            ? new Problem(
                ProblemCode.InsufficientCapacity,
                $"The wallet {movement.From} has insufficient funds in {Asset}."
            )
            : null;
    }

    /// <summary>A hosted account is owed by the house only as far as it has agreed to be.</summary>
    private Problem? CheckHostedPayeeTakes(Movement movement, DateTimeOffset now)
    {
        var last = movement.Transfers().Last();
        if (last.To == House.Name || House.HasFixedLine(last.To))
            return null;

        var fits = _hops.CheckRoom([last], payer: movement.From, payee: last.To, now) is null;
        if (fits && !books.Lines.NeedsApproval(House.Name, last.To))
            return null;
        return new Problem(
            ProblemCode.NoRoute,
            "A transfer reaches a hosted account only over its own line to the house, "
                + $"and '{last.To}' has none that takes this much {Asset}."
        );
    }

    /// <summary>A hosted payee hears of a transfer as of any payment.</summary>
    private Payment AsPayment(Guid order, Movement movement, DateTimeOffset now)
    {
        var id = Wire.IdOf("transfer", $"{order}", Asset);
        var path = new PaymentPath([movement.From, .. movement.Transfers().Select(hop => hop.To)], movement.Amount);
        return new Payment(id, Asset, movement.From, movement.To, movement.Amount, Memo: null, Key: null, now)
        {
            State = PaymentState.Settled,
            Paths = [path],
            FinishedAt = now,
        };
    }
}
