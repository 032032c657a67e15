namespace Tallyway.Payments.Wallets;

/// <summary>
/// Decides what wallets ask for by signature alone. It is one writer for all assets, so an allowance, a quorum and a
/// revocation are checked against the very state that they change. A refusal here is never stored: the same request may
/// come back with more signatures.
/// </summary>
internal sealed class WalletInstructions : Core, ISnapshotted
{
    private readonly SessionKeys _keys = new();
    private readonly OperatorRules _rules = new();
    private readonly WalletOrders _orders = new();
    private readonly Logins _logins;
    private readonly AppSessions _sessions;

    public WalletInstructions()
    {
        _logins = new Logins(_keys);
        _sessions = new AppSessions(_keys, _rules, _orders);
    }

    public override IReadOnlyList<Source> Sources { get; } = [new(Address.Directory, typeof(AccountStatusChanged))];

    public int SnapshotFormat => 1;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            NoteChallenge note => _logins.NoteChallenge(note.Challenge, now),
            LogIn login => _logins.LogIn(login, now),
            CheckLogin check => _logins.Check(check.TokenHash, now),
            ListSessionKeys list => Decision.Reply(new SessionKeyList([.. _keys.LiveOf(list.Wallet, now)])),
            RevokeSessionKey revoke => OrRefuseForNow(_logins.Revoke(revoke, now)),
            SignedCommand command => OrRefuseForNow(DecideSigned(command, now)),
            FundsMoved moved => _orders.Receive(moved),
            RegisterApplication register => _rules.Register(register.Application),
            LimitAction limit => Decision.Record(limit.Limit).AndReply(limit.Limit),
            GetHouseRules get => Decision.Reply(_rules.Describe(get.Wallet, now)),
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
            _keys.Charge(accepted.Charges);
        else if (happened is OrderEnded { Failed: true } failed)
            _keys.Refund(_orders[failed.Order].Charges);
        ApplyWithoutCharges(happened);
    }

    public override Sagas CountSagas(DateTimeOffset now) => _orders.Count(now);

    public object Snapshot()
    {
        List<Event> events = [.. _keys.Copy(), .. _rules.Copy(), .. _sessions.Copy(), .. _orders.Copy()];
        return events;
    }

    /// <summary>The keys in a snapshot have been charged for its orders already.</summary>
    public void Restore(SavedState saved)
    {
        foreach (var happened in saved.Read<List<Event>>())
            ApplyWithoutCharges(happened);
    }

    private static Decision OrRefuseForNow(Result<Decision> result) =>
        result.IsRefused(out var decision, out var problem) ? Decision.RefuseForNow(problem) : decision;

    private void ApplyWithoutCharges(Event happened)
    {
        _keys.Apply(happened);
        _rules.Apply(happened);
        _sessions.Apply(happened);
        _orders.Apply(happened);
    }

    private Result<Decision> DecideSigned(SignedCommand command, DateTimeOffset now)
    {
        if (_logins.Find(command.TokenHash, now).IsRefused(out var login, out var problem))
            return problem;
        return command switch
        {
            ChangeAppSession change => _sessions.Change(change, now),
            TransferFunds transfer => Transfer(transfer, payer: login.Wallet, now),
            _ => throw Unexpected(command),
        };
    }

    private Result<Decision> Transfer(TransferFunds transfer, string payer, DateTimeOffset now)
    {
        // A login's token alone moves no money.
        var signed = _keys.SignersOf([payer], transfer.Signers, WalletAction.Transfer, mayUse: _ => true, now);
        if (!signed.TryGetValue(payer, out var key))
        {
            return new Problem(
                ProblemCode.Forbidden,
                "The transfer is not signed by the wallet, "
                    + "or by a live session key of its own whose scope allows transfers."
            );
        }
        if (Allowances.ChargesFor(key, transfer.Stakes).IsRefused(out var charges, out var overAllowance))
            return overAllowance;
        if (_rules.Count([payer], WalletAction.Transfer, now).IsRefused(out var counted, out var tooOften))
            return tooOften;

        var moves = transfer.Stakes.Select(stake => new AssetMove(
            stake.Asset,
            new Movement(MovementKind.Transfer, payer, stake.Wallet, stake.Amount)
        ));
        return _orders.Accept(transfer.Key, [.. moves], charges, session: null, now).Map(counted.And);
    }
}
