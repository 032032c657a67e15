namespace Tallyway.Payments.Wallets;

/// <summary>
/// Decides what wallets ask for by signature alone. It is one writer for all assets, so an allowance, a quorum and a revocation are
/// checked against the very state that they change. A refusal here is never stored: the same request may come back with more signatures.
/// </summary>
internal sealed class WalletDesk : Core, ISnapshotted
{
    private readonly SessionKeys _keys = new();
    private readonly Gates _gates = new();
    private readonly Orders _orders = new();
    private readonly AppSessions _sessions;

    public WalletDesk() => _sessions = new AppSessions(_keys, _gates, _orders);

    public override IReadOnlyList<Source> Sources { get; } = [new(Address.Directory, typeof(AccountStatusChanged))];

    public int SnapshotFormat => 1;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            NoteChallenge note => _keys.Note(note.Challenge, now),
            LogIn login => _keys.LogIn(login, now),
            CheckLogin check => _keys.FindLogin(check.TokenHash, now).IsRefused(out var key, out var problem)
                ? problem
                : Decision.Reply(new SessionKeyGranted(key)),
            ListSessionKeys list => Decision.Reply(new SessionKeyList([.. _keys.Of(list.Wallet, now)])),
            RevokeSessionKey revoke => Provisionally(_keys.Revoke(revoke, now)),
            SignedCommand command => Provisionally(Consider(command, now)),
            FundsMoved moved => _orders.Hear(moved),
            RegisterApplication register => _gates.Register(register.Application),
            LimitAction limit => Decision.Record(limit.Limit).AndReply(limit.Limit),
            GetHouseRules get => Decision.Reply(_gates.Describe(get.Wallet, now)),
            SumSessions sum => Decision.Reply(
                new SessionsSum(_sessions.Total(sum.Asset), _orders.SettledSessionOrders)
            ),
            Tick tick => _orders.AskAgain(tick, now),
            _ => throw Unexpected(message),
        };

    public override Decision Observe(Address source, Recorded recorded) =>
        recorded.Event is AccountStatusChanged changed && House.IsWallet(changed.Name)
            ? Decision.Record(new AccountStatusNoted(changed.Name, changed.Disabled))
            : Decision.None;

    public override void Apply(Event happened)
    {
        if (happened is OrderAccepted accepted)
            _keys.Spend(accepted.Charges, refund: false);
        else if (happened is OrderEnded { Failed: true } failed)
            _keys.Spend(_orders.Find(failed.Order).Charges, refund: true);
        Load(happened);
    }

    public override Sagas CountSagas(DateTimeOffset now) => _orders.Count(now);

    public object Snapshot() =>
        (List<Event>)[.. _keys.Copy(), .. _gates.Copy(), .. _sessions.Copy(), .. _orders.Copy()];

    /// <summary>The keys in a snapshot have been charged for its orders already.</summary>
    public void Restore(SavedState saved) => saved.Read<List<Event>>().ForEach(Load);

    private static Decision Provisionally(Result<Decision> result) =>
        result.IsRefused(out var decision, out var problem) ? (Decision)problem with { Provisional = true } : decision;

    private void Load(Event happened)
    {
        _keys.Apply(happened);
        _gates.Apply(happened);
        _sessions.Apply(happened);
        _orders.Apply(happened);
    }

    private Result<Decision> Consider(SignedCommand command, DateTimeOffset now) =>
        _keys.FindLogin(command.TokenHash, now).IsRefused(out var login, out var problem) ? problem
        : command is ChangeAppSession change ? _sessions.Change(change, now)
        : Transfer((TransferFunds)command, login.Wallet, now);

    private Result<Decision> Transfer(TransferFunds transfer, string payer, DateTimeOffset now)
    {
        if (
            !_keys
                .SignersOf([payer], transfer.Signers, WalletAction.Transfer, _ => true, now)
                .TryGetValue(payer, out var key)
        )
        {
            return new Problem(
                ProblemCode.Forbidden,
                "The transfer is not signed by the wallet, or by a live session key of its own whose scope allows transfers."
            );
        }
        var moves = transfer
            .Stakes.Select(stake =>
                (stake.Asset, new Movement(MovementKind.Transfer, payer, stake.Wallet, stake.Amount))
            )
            .ToList();
        return
            SessionKeys.Charges(key, transfer.Stakes).IsRefused(out var charges, out var problem)
            || _gates.Count([payer], WalletAction.Transfer, now).IsRefused(out var counted, out problem)
            ? problem
            : _orders.Accept(transfer.Key, moves, charges, null, now).Map(counted.And);
    }
}
