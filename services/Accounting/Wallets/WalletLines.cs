using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.Settlement;

namespace Tallyway.Accounting.Wallets;

/// <summary>What the house owes wallets. It moves here on an order that Payments has checked the signatures of.</summary>
internal sealed class WalletLines(Books books, Address self, HubProfile hub)
{
    /// <summary>Its terms are fixed: it lets the house owe any amount, gets no credit, never forwards or clears, and is not announced.</summary>
    public static bool IsFixed(string account) => account == House.Sessions || House.IsWallet(account.Split('@')[0]);

    public Decision Open(string wallet, DateTimeOffset now) =>
        Opening([wallet], now).IsRefused(out var opened, out var problem)
            ? problem
            : Decision.Record(opened).AndReply(new Done());

    /// <summary>Opens those of the accounts' lines that are missing.</summary>
    public Result<List<Event>> Opening(IEnumerable<string> accounts, DateTimeOffset now)
    {
        var missing = accounts
            .Where(account => IsFixed(account) && books.Find(account, House.Name) is null)
            .Distinct()
            .ToList();
        if (missing.Count > 0 && LineChanges.CheckRoom(books, missing.Count - 1) is { } full)
            return full;
        return missing.ConvertAll<Event>(account => new LineChanged(
            new Line(
                new LineSide(account, Amount.Max, Forwards: false, AcceptsCredit: false) { Withheld = true },
                new LineSide(House.Name, Amount.Zero),
                Balance.Zero
            ),
            LineEdit.Opened,
            null,
            now
        ));
    }

    public Decision Get(IReadOnlyList<string> wallets) =>
        Decision.Reply(
            new WalletFundsList([
                .. wallets.Select(wallet =>
                    books.Find(wallet, House.Name) is { } line
                        ? new WalletFunds(line.Balance, line.Me.Held, books.WalletChannels.GetValueOrDefault(wallet))
                        : null
                ),
            ])
        );

    /// <summary>What was held is not checked again, so an order that every ledger has held cannot fail in one.</summary>
    public Decision Move(MoveFunds move, DateTimeOffset now)
    {
        var (events, group) = (new List<Event>(), Wire.IdOf("wallet hold", $"{move.Order}"));
        if (move.Step is FundsStep.Book or FundsStep.Hold)
        {
            if (
                Opening(
                        move.Movements.SelectMany(movement => movement.Transfers()).Select(transfer => transfer.To),
                        now
                    )
                    .IsRefused(out var opened, out var problem)
                || (
                    problem = move
                        .Movements.Select(movement => Check(movement, now))
                        .FirstOrDefault(found => found is not null)
                )
                    is not null
            )
            {
                return Report(new FundsMoved(move.Order, self.Partition.Name, move.Step, problem, []));
            }

            events.AddRange(opened);
        }
        else if (books.Holds.LegsOf(group) is [var held])
        {
            events.Add(new LegsEnded(group, new LockEnd(null, null), [], held.Transfers, now));
        }

        if (move.Step == FundsStep.Hold)
        {
            events.Add(
                new LegsHeld([
                    new Leg(
                        group,
                        group,
                        Hash: "",
                        [.. move.Movements.SelectMany(movement => movement.Transfers())],
                        now
                    ),
                ])
            );
        }
        var booked = new List<WalletTransaction>();
        foreach (var movement in move.Step is FundsStep.Book or FundsStep.Commit ? move.Movements : [])
        {
            events.Add(new WalletMoved(movement, now));
            booked.Add(new WalletTransaction(self.Partition.Name, books.Version + events.Count, movement, now));
            if (movement.Kind == MovementKind.Transfer && !House.IsWallet(movement.To))
                events.Add(new PaymentReceived(AsPayment(move.Order, movement, now)));
        }

        return Decision
            .Record(events)
            .And(Report(new FundsMoved(move.Order, self.Partition.Name, move.Step, null, booked)));
    }

    public static Decision Report(FundsMoved moved) => Decision.Reply(moved).AndSend(Address.Wallets, moved);

    /// <summary>A session always pays out, also to a wallet that has been disabled since.</summary>
    private Problem? Check(Movement movement, DateTimeOffset now)
    {
        if (movement.Kind == MovementKind.AppWithdrawal)
            return null;
        if (new[] { movement.From, House.Name, movement.To }.FirstOrDefault(books.IsDisabled) is { } disabled)
            return new Problem(ProblemCode.AccountDisabled, $"The account '{disabled}' is disabled.");
        if (movement.Amount > (books.Find(movement.From, House.Name)?.SendRoom ?? Balance.Zero))
        {
            return new Problem(
                ProblemCode.InsufficientCapacity,
                $"The wallet {movement.From} has insufficient funds in {self.Partition.Name}."
            );
        }
        if (movement.Transfers().Last() is var last && (last.To == House.Name || IsFixed(last.To)))
            return null;
        return
            Passage.CheckRoom(books, hub, [last], movement.From, last.To, now) is not null
            || books.Find(last.To, House.Name)!.Me.Approves
            ? new Problem(
                ProblemCode.NoRoute,
                $"A transfer reaches a hosted account only over its own line to the house, and '{last.To}' has none that takes this much {self.Partition.Name}."
            )
            : null;
    }

    /// <summary>A hosted payee hears of a transfer as of any payment.</summary>
    private Payment AsPayment(Guid order, Movement movement, DateTimeOffset now) =>
        new(
            Wire.IdOf("transfer", $"{order}", self.Partition.Name),
            self.Partition.Name,
            movement.From,
            movement.To,
            movement.Amount,
            null,
            null,
            now
        )
        {
            State = PaymentState.Settled,
            Paths = [new PaymentPath([movement.From, .. movement.Transfers().Select(hop => hop.To)], movement.Amount)],
            FinishedAt = now,
        };
}
