using Signers = System.Collections.Generic.Dictionary<string, Tallyway.Messages.SessionKey?>;

namespace Tallyway.Payments.Wallets;

/// <summary>
/// The open app sessions. A quorum decides how their money is shared, and only its owner brings money in.
/// </summary>
internal sealed class AppSessions(SessionKeys keys, OperatorRules rules, WalletOrders orders)
{
    private readonly Dictionary<string, AppSession> _open = [];
    private readonly HashSet<Guid> _definitions = [];

    public Balance Total(string asset) =>
        AllocationChange.SumIn(asset, _open.Values.SelectMany(session => session.Stakes));

    public Result<Decision> Change(ChangeAppSession change, DateTimeOffset now)
    {
        var found = change.Definition is { } definition ? Begin(change, definition, now) : Find(change);
        if (found.IsRefused(out var before, out var problem))
            return problem;
        if (CheckOnlyParticipantsHaveStakes(change, before.Definition) is { } stranger)
            return stranger;

        var signed = SignersOf(change, before, now);
        var allocations = new AllocationChange(change.Action, before.Stakes, change.Stakes);
        if (
            (CheckQuorum(before.Definition, signed, change.Action) ?? allocations.CheckMoneyIsConserved()) is
            { } invalid
        )
        {
            return invalid;
        }
        if (ChargeDepositors(allocations.Deposits, signed).IsRefused(out var charges, out problem))
            return problem;
        if (rules.Count(signed.Keys, change.Action, now).IsRefused(out var counted, out problem))
            return problem;
        if (MakeRoom(change.Action, now).IsRefused(out var madeRoom, out problem))
            return problem;

        var after = Changed(before, change, allocations, signed, now);
        return Commit(change.Key, after, allocations, charges, now).Map(counted.And(madeRoom).And);
    }

    public void Apply(Event happened)
    {
        if (happened is not AppSessionChanged { Session: var session })
            return;
        _open.Remove(session.Id);
        if (session.IsClosed)
        {
            _definitions.Remove(IdOf(session.Definition));
            return;
        }
        _open.Add(session.Id, session);
        _definitions.Add(IdOf(session.Definition));
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() => _open.Values.Select(session => new AppSessionChanged(session));

    private static Problem Conflict(string detail) => new(ProblemCode.ChannelConflict, detail);

    private static string IdOf(SessionKey key) => $"{key.Wallet}/{key.Address}";

    private static Guid IdOf(AppDefinition definition) =>
        Wire.IdOf([
            definition.Application,
            definition.Protocol,
            $"{definition.Quorum}/{definition.Challenge}/{definition.Nonce}",
            .. definition.Participants,
            .. definition.Weights.Select(weight => $"{weight}"),
        ]);

    private static IEnumerable<(string Wallet, long Weight)> SeatsOf(AppDefinition definition) =>
        definition.Participants.Zip(definition.Weights);

    private static Problem? CheckOnlyParticipantsHaveStakes(ChangeAppSession change, AppDefinition definition) =>
        change.Stakes.FirstOrDefault(stake => !definition.Participants.Contains(stake.Wallet)) is { } stranger
            ? new Problem(ProblemCode.InvalidRequest, $"{stranger.Wallet} has an allocation and is no participant.")
            : null;

    private static Problem? CheckQuorum(AppDefinition definition, Signers signed, WalletAction action)
    {
        // A new session takes nothing from those who do not sign, so one participant is enough.
        var weight = SeatsOf(definition).Where(seat => signed.ContainsKey(seat.Wallet)).Sum(seat => seat.Weight);
        var isMet = action == WalletAction.AppCreate ? signed.Count > 0 : weight >= definition.Quorum;
        if (isMet)
            return null;
        return new Problem(
            ProblemCode.Forbidden,
            $"The quorum is not met: the signers weigh {weight} of {definition.Quorum}. Each counts once, "
                + "and a session key only while it is live, within its scope and for its own application."
        );
    }

    /// <summary>No quorum can put in the money of a wallet that has not signed.</summary>
    private static Result<List<Charge>> ChargeDepositors(List<Stake> deposits, Signers signed)
    {
        var charges = new List<Charge>();
        foreach (var own in deposits.GroupBy(stake => stake.Wallet))
        {
            if (!signed.TryGetValue(own.Key, out var key))
            {
                return new Problem(
                    ProblemCode.Forbidden,
                    $"The signature of {own.Key} is missing, and its money would go in."
                );
            }
            if (Allowances.ChargesFor(key, own).IsRefused(out var more, out var problem))
                return problem;
            charges.AddRange(more);
        }
        return charges;
    }

    private static AppSession Changed(
        AppSession before,
        ChangeAppSession change,
        AllocationChange allocations,
        Signers signed,
        DateTimeOffset now
    )
    {
        var isNew = change.Action == WalletAction.AppCreate;
        return before with
        {
            Version = before.Version + 1,
            Stakes = allocations.Remaining,
            Data = change.Data ?? before.Data,
            IsClosed = change.Action == WalletAction.AppClose,
            Keys = isNew ? [.. signed.Values.OfType<SessionKey>().Select(IdOf)] : before.Keys,
            UpdatedAt = now,
        };
    }

    private Result<AppSession> Begin(ChangeAppSession change, AppDefinition definition, DateTimeOffset now)
    {
        if (IsInUse(definition))
            return Conflict("An app session with this definition is open already. Use a new nonce.");
        if (CheckOwnerApproves(change, definition.Application, now) is { } unapproved)
            return unapproved;
        return new AppSession(
            change.Id,
            definition,
            Version: 0,
            Stakes: [],
            Data: null,
            IsClosed: false,
            Keys: [],
            CreatedAt: now,
            UpdatedAt: now
        );
    }

    private bool IsInUse(AppDefinition definition)
    {
        var id = IdOf(definition);
        var beingCreated = orders.Changing.Values.Where(other => other.Version == 1);
        return _definitions.Contains(id)
            || beingCreated.Any(other => other.Definition.Nonce == definition.Nonce && IdOf(other.Definition) == id);
    }

    private Problem? CheckOwnerApproves(ChangeAppSession change, string application, DateTimeOffset now)
    {
        if (rules.Find(application) is not { NeedsApproval: true, Owner: var owner })
            return null;
        if (
            keys.SignersOf([owner], change.Signers, change.Action, key => key.Application == application, now).Count > 0
        )
        {
            return null;
        }
        return new Problem(
            ProblemCode.Forbidden,
            $"A new session of {Rules.Quote(application)} also needs the signature of its owner, {owner}."
        );
    }

    private Result<AppSession> Find(ChangeAppSession change)
    {
        if (!_open.TryGetValue(change.Id, out var session))
            return new Problem(ProblemCode.NotFound, $"There is no open app session {change.Id}.");
        if (orders.Changing.ContainsKey(change.Id))
            return Conflict("The session's last change has not ended yet.");

        // The version keeps an old signed state from being sent again.
        var needsVersion =
            session.Definition.Protocol != AppDefinition.Unversioned && change.Action != WalletAction.AppClose;
        if (needsVersion && change.Version is null)
            return new Problem(ProblemCode.InvalidRequest, "A state of this protocol has an 'intent' and a 'version'.");
        var next = session.Version + 1;
        if (change.Version is { } version && version != next)
            return Conflict($"The next version of the session is {next}, not {version}.");
        return session;
    }

    private Signers SignersOf(ChangeAppSession change, AppSession session, DateTimeOffset now)
    {
        var heaviestFirst = SeatsOf(session.Definition)
            .OrderByDescending(seat => seat.Weight)
            .Select(seat => seat.Wallet);
        return keys.SignersOf([.. heaviestFirst], change.Signers, change.Action, MayUse, now);

        // A key that was given to another application must not vote away this one's money. No allowance stops that.
        bool MayUse(SessionKey key) =>
            change.Action == WalletAction.AppCreate
            || key.Application == session.Definition.Application
            || session.Keys.Contains(IdOf(key));
    }

    /// <summary>A session with no money in it costs its maker nothing, so it gives way to a new one.</summary>
    private Result<Decision> MakeRoom(WalletAction action, DateTimeOffset now)
    {
        if (action != WalletAction.AppCreate || _open.Count + orders.Changing.Count < Limits.OpenAppSessions)
            return Decision.None;

        var empty = _open.Values.Where(session =>
            session.Stakes.Count == 0 && !orders.Changing.ContainsKey(session.Id)
        );
        if (empty.MinBy(session => session.UpdatedAt) is not { } idle)
        {
            return new Problem(
                ProblemCode.LimitReached,
                $"A hub has at most {Limits.OpenAppSessions} open app sessions."
            );
        }
        return Decision.Record(
            new AppSessionChanged(idle with { Version = idle.Version + 1, IsClosed = true, UpdatedAt = now })
        );
    }

    /// <summary>A change that moves money counts once the ledgers have moved it. Any other counts at once.</summary>
    private Result<Decision> Commit(
        CommandKey key,
        AppSession after,
        AllocationChange allocations,
        List<Charge> charges,
        DateTimeOffset now
    )
    {
        var moves = new List<AssetMove>();
        foreach (var (wallet, asset, amount) in allocations.Deposits)
            moves.Add(new AssetMove(asset, new Movement(MovementKind.AppDeposit, wallet, after.Id, amount)));
        foreach (var (wallet, asset, amount) in allocations.Payouts)
            moves.Add(new AssetMove(asset, new Movement(MovementKind.AppWithdrawal, after.Id, wallet, amount)));

        if (moves.Count > 0)
            return orders.Accept(key, moves, charges, after, now);
        return Decision.Record(new AppSessionChanged(after)).AndReply(new OrderResult([], after.Id, after.Version));
    }
}
