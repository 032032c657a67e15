namespace Tallyway.Payments.Wallets;

internal readonly record struct AssetMove(Partition Asset, Movement Movement);

/// <summary>
/// Sees wallets' orders through the ledgers. One in several assets is held in each, decided here, and only then
/// committed or released in each. A ledger answers each step once and for all, so a step is asked for until it is
/// answered.
/// </summary>
internal sealed class WalletOrders
{
    private static readonly TimeSpan AskAgainAfter = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan StuckAfter = TimeSpan.FromSeconds(30);

    private readonly Dictionary<Guid, Saga> _pending = [];
    private readonly Dictionary<string, AppSession> _changing = [];
    private long _sessionOrders;

    /// <summary>Null while one is under way. If it is the same twice, no session's money has moved between.</summary>
    public long? SettledSessionOrders => _changing.Count == 0 ? _sessionOrders : null;

    /// <summary>The sessions that wait for their money to move, as they will then be.</summary>
    public IReadOnlyDictionary<string, AppSession> Changing => _changing;

    public OrderAccepted this[Guid order] => _pending[order].Order;

    public Sagas Count(DateTimeOffset now) =>
        new(_pending.Count, Stuck: _pending.Values.Count(saga => now - saga.Order.At > StuckAfter));

    /// <param name="session">As it will be once the money has moved, if the order is a session's.</param>
    public Result<Decision> Accept(
        CommandKey key,
        List<AssetMove> moves,
        List<Charge> charges,
        AppSession? session,
        DateTimeOffset now
    )
    {
        // No ledger would ever answer for an empty order.
        ArgumentOutOfRangeException.ThrowIfZero(moves.Count);
        if (_pending.Count >= Limits.PendingPaymentsPerAsset)
        {
            return new Problem(
                ProblemCode.Overloaded,
                $"{_pending.Count} orders of wallets are pending, which is the most. "
                    + "Nothing was done; try again shortly."
            );
        }

        var byAsset = moves
            .GroupBy(move => move.Asset, move => move.Movement)
            .Select(movements => new AssetMovements(movements.Key, [.. movements]));
        var order = new OrderAccepted(key, [.. byAsset], charges, session, now);
        return new Decision
        {
            Events = [order],
            Sends = [.. AskLedgers(new Saga(order))],
            Answer = new OrderResult(Transactions: null),
            Pending = true,
        };
    }

    public Decision Receive(FundsMoved moved)
    {
        if (!_pending.TryGetValue(moved.Order, out var saga) || saga.Step != moved.Step)
            return Decision.None;
        saga.Answers[moved.Asset] = moved;
        if (saga.Answers.Count < saga.Order.Assets.Count)
            return Decision.None;

        var answers = saga.Order.Assets.Select(part => saga.Answers[part.Asset.Name]).ToList();
        var problem = saga.Decided?.Problem
            ?? answers.Select(answer => answer.Problem).OfType<Problem>().FirstOrDefault();
        if (saga.Step == FundsStep.Hold)
            return Decide(saga.Order, problem);
        return problem is null ? Succeed(saga.Order, answers) : Fail(saga.Order, problem);
    }

    public Decision AskAgain(Tick tick, DateTimeOffset now)
    {
        var due = _pending
            .Values.Where(saga => tick.First || now - saga.Order.At >= AskAgainAfter)
            .OrderBy(saga => saga.Order.At);
        return new Decision { Sends = [.. due.SelectMany(AskLedgers)] };
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case OrderAccepted order:
                Begin(order);
                break;
            case OrderDecided decided:
                _pending[decided.Order] = new Saga(this[decided.Order], decided);
                break;
            case OrderEnded ended:
                if (_pending.Remove(ended.Order, out var saga) && saga.Order.Session is { } session)
                    _changing.Remove(session.Id);
                break;
        }
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() =>
        _pending.Values.SelectMany(saga => new Event?[] { saga.Order, saga.Decided }).OfType<Event>();

    /// <summary>The decision is committed before any ledger hears it, so all of them hear the same.</summary>
    private static Decision Decide(OrderAccepted order, Problem? problem)
    {
        var decided = new OrderDecided(order.Key.Id, problem);
        return new Decision { Events = [decided], Sends = [.. AskLedgers(new Saga(order, decided))] };
    }

    private static Decision Succeed(OrderAccepted order, List<FundsMoved> answers)
    {
        List<Event> events = [new OrderEnded(order.Key.Id, Failed: false)];
        if (order.Session is not null)
            events.Add(new AppSessionChanged(order.Session));

        var result = new OrderResult(
            [.. answers.SelectMany(answer => answer.Transactions)],
            order.Session?.Id,
            order.Session?.Version
        );
        return new Decision
        {
            Events = events,
            Answer = result,
            Concludes = order.Key,
        };
    }

    private static Decision Fail(OrderAccepted order, Problem problem) =>
        new()
        {
            Events = [new OrderEnded(order.Key.Id, Failed: true)],
            Answer = new Refused(problem),
            Concludes = order.Key,
        };

    private static IEnumerable<Send> AskLedgers(Saga saga)
    {
        var order = saga.Order.Key.Id;
        foreach (var (asset, movements) in saga.Order.Assets.Where(part => !saga.Answers.ContainsKey(part.Asset.Name)))
        {
            // Each step has one key for good, so a ledger takes it once however often it is asked.
            var key = new CommandKey(Wire.IdOf("funds", $"{order}", asset.Name, $"{(int)saga.Step}"), Guid.Empty);
            yield return new Send(
                new Address(Service.Accounting, asset),
                new MoveFunds(key, order, saga.Step, movements)
            );
        }
    }

    private void Begin(OrderAccepted order)
    {
        _pending[order.Key.Id] = new Saga(order);
        if (order.Session is not { } session)
            return;
        _changing[session.Id] = session;
        _sessionOrders++;
    }

    private sealed record Saga(OrderAccepted Order, OrderDecided? Decided = null)
    {
        /// <summary>To the present step. The ledgers give them again after a restart.</summary>
        public Dictionary<string, FundsMoved> Answers { get; } = [];

        public FundsStep Step =>
            this switch
            {
                { Order.Assets.Count: 1 } => FundsStep.Book,
                { Decided: null } => FundsStep.Hold,
                { Decided.Problem: null } => FundsStep.Commit,
                _ => FundsStep.Release,
            };
    }
}
