namespace Tallyway.Payments.Wallets;

/// <summary>
/// Sees wallets' orders through the ledgers. One in several assets is held in each, decided here, and only then committed or
/// released in each. A ledger answers each step once and for all, so a step is asked for until it is answered.
/// </summary>
internal sealed class Orders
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

    public OrderAccepted Find(Guid order) => _pending[order].Order;

    public Sagas Count(DateTimeOffset now) =>
        new(_pending.Count, _pending.Values.Count(saga => now - saga.Order.At > StuckAfter));

    public Result<Decision> Accept(
        CommandKey key,
        List<(Partition Asset, Movement Movement)> moves,
        List<Charge> charges,
        AppSession? session,
        DateTimeOffset now
    )
    {
        if (moves.Count == 0)
        {
            return Decision
                .Record(new AppSessionChanged(session!))
                .AndReply(new OrderResult([], session!.Id, session.Version));
        }
        if (_pending.Count >= Limits.PendingPaymentsPerAsset)
        {
            return new Problem(
                ProblemCode.Overloaded,
                $"{_pending.Count} orders of wallets are pending, which is the most. Nothing was done; try again shortly."
            );
        }
        var order = new OrderAccepted(
            key,
            [
                .. moves.GroupBy(
                    move => move.Asset,
                    move => move.Movement,
                    (asset, all) => new AssetMovements(asset, [.. all])
                ),
            ],
            charges,
            session,
            now
        );
        return new Decision
        {
            Events = [order],
            Sends = [.. Ask(new Saga(order))],
            Answer = new OrderResult(Transactions: null),
            Pending = true,
        };
    }

    public Decision Hear(FundsMoved moved)
    {
        if (!_pending.TryGetValue(moved.Order, out var saga) || saga.Step != moved.Step)
            return Decision.None;
        saga.Answers[moved.Asset] = moved;
        if (saga.Answers.Count < saga.Order.Assets.Count)
            return Decision.None;
        var answers = saga.Order.Assets.Select(part => saga.Answers[part.Asset.Name]).ToList();
        var problem = saga.Decided?.Problem
            ?? answers.Select(answer => answer.Problem).FirstOrDefault(found => found is not null);
        if (saga.Step == FundsStep.Hold && new OrderDecided(moved.Order, problem) is var decided)
            return new Decision { Events = [decided], Sends = [.. Ask(new Saga(saga.Order, decided))] };

        var session = problem is null ? saga.Order.Session : null;
        return new Decision
        {
            Events =
            [
                new OrderEnded(moved.Order, Failed: problem is not null),
                .. session is null ? [] : new[] { new AppSessionChanged(session) },
            ],
            Answer = problem is null
                ? new OrderResult([.. answers.SelectMany(answer => answer.Transactions)], session?.Id, session?.Version)
                : new Refused(problem),
            Concludes = saga.Order.Key,
        };
    }

    public Decision AskAgain(Tick tick, DateTimeOffset now) =>
        new()
        {
            Sends =
            [
                .. _pending
                    .Values.Where(saga => tick.First || now - saga.Order.At >= AskAgainAfter)
                    .OrderBy(saga => saga.Order.At)
                    .SelectMany(Ask),
            ],
        };

    public void Apply(Event happened)
    {
        if (happened is OrderAccepted order)
            _pending[order.Key.Id] = new Saga(order);
        if (happened is OrderAccepted { Session: { } changing })
            (_changing[changing.Id], _sessionOrders) = (changing, _sessionOrders + 1);
        if (happened is OrderDecided decided)
            _pending[decided.Order] = new Saga(Find(decided.Order), decided);
        if (
            happened is OrderEnded ended
            && _pending.Remove(ended.Order, out var saga)
            && saga.Order.Session is { } changed
        )
        {
            _changing.Remove(changed.Id);
        }
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() =>
        _pending.Values.SelectMany(saga => new Event?[] { saga.Order, saga.Decided }).OfType<Event>();

    private static IEnumerable<Send> Ask(Saga saga) =>
        from part in saga.Order.Assets
        where !saga.Answers.ContainsKey(part.Asset.Name)
        let key = new CommandKey(
            Wire.IdOf("funds", $"{saga.Order.Key.Id}", part.Asset.Name, $"{(int)saga.Step}"),
            Guid.Empty
        )
        select new Send(
            new Address(Service.Accounting, part.Asset),
            new MoveFunds(key, saga.Order.Key.Id, saga.Step, part.Movements)
        );

    private sealed record Saga(OrderAccepted Order, OrderDecided? Decided = null)
    {
        /// <summary>To the present step. The ledgers give them again after a restart.</summary>
        public Dictionary<string, FundsMoved> Answers { get; } = [];

        public FundsStep Step =>
            Order.Assets.Count == 1
                ? FundsStep.Book
                : Decided switch
                {
                    null => FundsStep.Hold,
                    { Problem: null } => FundsStep.Commit,
                    _ => FundsStep.Release,
                };
    }
}
