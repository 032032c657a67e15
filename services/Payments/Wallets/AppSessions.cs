namespace Tallyway.Payments.Wallets;

/// <summary>The open app sessions. A quorum decides how their money is shared, and only its owner's signature brings money in.</summary>
internal sealed class AppSessions(SessionKeys keys, Gates gates, Orders orders)
{
    private readonly Dictionary<string, AppSession> _open = [];
    private readonly HashSet<Guid> _definitions = [];

    public Balance Total(string asset) =>
        Sum(_open.Values.SelectMany(session => session.Stakes).Where(stake => stake.Asset.Name == asset));

    public Result<Decision> Change(ChangeAppSession change, DateTimeOffset now)
    {
        if (
            (change.Definition is { } definition ? Begin(change, definition, now) : Find(change)).IsRefused(
                out var before,
                out var problem
            )
        )
        {
            return problem;
        }
        var (wallets, action) = (before.Definition.Participants, change.Action);
        if (change.Stakes.FirstOrDefault(stake => !wallets.Contains(stake.Wallet)) is { } stranger)
            return Invalid($"{stranger.Wallet} has an allocation and is no participant.");

        // A key that was given to another application must not vote away this one's money, which no allowance would stop.
        var bringsIn = action is WalletAction.AppCreate or WalletAction.AppDeposit;
        List<string> heaviestFirst =
        [
            .. wallets.Zip(before.Definition.Weights).OrderByDescending(seat => seat.Second).Select(seat => seat.First),
        ];
        var signed = keys.SignersOf(
            heaviestFirst,
            change.Signers,
            action,
            key =>
                action == WalletAction.AppCreate
                || key.Application == before.Definition.Application
                || before.Keys.Contains(IdOf(key)),
            now
        );
        var (gains, losses) = (Beyond(change.Stakes, before.Stakes), Beyond(before.Stakes, change.Stakes));
        if (
            (problem = CheckQuorum(before.Definition, signed, action) ?? CheckSums(action, gains, losses)) is not null
            || ChargeDepositors(bringsIn ? gains : [], signed).IsRefused(out var charges, out problem)
            || gates.Count(signed.Keys, action, now).IsRefused(out var counted, out problem)
        )
        {
            return problem;
        }

        var closes = action == WalletAction.AppClose;
        var moves = bringsIn
            ? gains.ConvertAll(stake =>
                (stake.Asset, new Movement(MovementKind.AppDeposit, stake.Wallet, before.Id, stake.Amount))
            )
            : (
                closes ? Beyond(change.Stakes, [])
                : action == WalletAction.AppWithdraw ? losses
                : []
            ).ConvertAll(stake =>
                (stake.Asset, new Movement(MovementKind.AppWithdrawal, before.Id, stake.Wallet, stake.Amount))
            );
        var after = before with
        {
            Version = before.Version + 1,
            Stakes = closes ? [] : Beyond(change.Stakes, []),
            Data = change.Data ?? before.Data,
            IsClosed = closes,
            Keys =
                action == WalletAction.AppCreate ? [.. signed.Values.OfType<SessionKey>().Select(IdOf)] : before.Keys,
            UpdatedAt = now,
        };
        return MakeRoom(action, now).IsRefused(out var room, out problem)
            ? problem
            : orders.Accept(change.Key, moves, charges, after, now).Map(counted.And(room).And);
    }

    public void Apply(Event happened)
    {
        if (happened is not AppSessionChanged { Session: var session })
            return;
        _open.Remove(session.Id);
        _ = session.IsClosed
            ? _definitions.Remove(IdOf(session.Definition))
            : _open.TryAdd(session.Id, session) & _definitions.Add(IdOf(session.Definition));
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() => _open.Values.Select(session => new AppSessionChanged(session));

    private static Problem Invalid(string detail) => new(ProblemCode.InvalidRequest, detail);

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

    private static Balance Sum(IEnumerable<Stake> stakes) => Balance.Sum(stakes.Select(stake => (Balance)stake.Amount));

    /// <summary>By how much each of some stakes exceeds its twin among others. One that is left out is zero.</summary>
    private static List<Stake> Beyond(IReadOnlyList<Stake> stakes, IReadOnlyList<Stake> others)
    {
        var twins = others.ToDictionary(stake => (stake.Wallet, stake.Asset), stake => stake.Amount);
        return
        [
            .. stakes
                .Select(stake =>
                    stake with
                    {
                        Amount = Amount.Clamp(
                            (Balance)stake.Amount - twins.GetValueOrDefault((stake.Wallet, stake.Asset))
                        ),
                    }
                )
                .Where(stake => !stake.Amount.IsZero),
        ];
    }

    /// <summary>A new session takes nothing from those who do not sign, so it needs only one participant and its depositors.</summary>
    private static Problem? CheckQuorum(
        AppDefinition definition,
        Dictionary<string, SessionKey?> signed,
        WalletAction action
    ) =>
        definition
            .Participants.Zip(definition.Weights)
            .Where(seat => signed.ContainsKey(seat.First))
            .Sum(seat => seat.Second)
            is var weight
        && (action == WalletAction.AppCreate ? signed.Count == 0 : weight < definition.Quorum)
            ? new Problem(
                ProblemCode.Forbidden,
                $"The quorum is not met: the signers weigh {weight} of {definition.Quorum}. Each counts once, and a session key only while it is live, within its scope and for its own application."
            )
            : null;

    private static Problem? CheckSums(WalletAction action, List<Stake> gains, List<Stake> losses) =>
        action switch
        {
            WalletAction.AppDeposit when losses.Count > 0 || gains.Count == 0 => Invalid(
                "A deposit raises at least one allocation and lowers none. Allocations are the totals afterwards."
            ),
            WalletAction.AppWithdraw when gains.Count > 0 || losses.Count == 0 => Invalid(
                "A withdrawal lowers at least one allocation and raises none. Allocations are the totals afterwards."
            ),
            WalletAction.AppOperate
            or WalletAction.AppClose
                when gains
                    .Concat(losses)
                    .Select(stake => stake.Asset.Name)
                    .FirstOrDefault(asset =>
                        Sum(gains.Where(stake => stake.Asset.Name == asset))
                        != Sum(losses.Where(stake => stake.Asset.Name == asset))
                    )
                    is { } asset => Invalid($"The allocations of {asset} do not add up to what the session holds."),
            _ => null,
        };

    private static Result<List<Charge>> ChargeDepositors(List<Stake> deposits, Dictionary<string, SessionKey?> signed)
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
            if (SessionKeys.Charges(key, own).IsRefused(out var more, out var problem))
                return problem;
            charges.AddRange(more);
        }

        return charges;
    }

    private Result<AppSession> Begin(ChangeAppSession change, AppDefinition definition, DateTimeOffset now)
    {
        var id = IdOf(definition);
        if (
            _definitions.Contains(id)
            || orders.Changing.Values.Any(other =>
                other.Version == 1 && other.Definition.Nonce == definition.Nonce && IdOf(other.Definition) == id
            )
        )
        {
            return Conflict("An app session with this definition is open already. Use a new nonce.");
        }
        if (
            gates.Find(definition.Application) is { NeedsApproval: true, Owner: var owner }
            && keys.SignersOf(
                [owner],
                change.Signers,
                change.Action,
                key => key.Application == definition.Application,
                now
            ).Count == 0
        )
        {
            return new Problem(
                ProblemCode.Forbidden,
                $"A new session of {Rules.Quote(definition.Application)} also needs the signature of its owner, {owner}."
            );
        }

        return new AppSession(change.Id, definition, Version: 0, [], null, IsClosed: false, [], now, now);
    }

    private Result<AppSession> Find(ChangeAppSession change) =>
        _open.GetValueOrDefault(change.Id) switch
        {
            null => new Problem(ProblemCode.NotFound, $"There is no open app session {change.Id}."),
            _ when orders.Changing.ContainsKey(change.Id) => Conflict("The session's last change has not ended yet."),
            { Definition.Protocol: not AppDefinition.Unversioned }
                when change is { Version: null, Action: not WalletAction.AppClose } => Invalid(
                "A state of this protocol has an 'intent' and a 'version'."
            ),
            { Version: var version } when (change.Version ?? version + 1) != version + 1 => Conflict(
                $"The next version of the session is {version + 1}, not {change.Version}."
            ),
            var session => session,
        };

    /// <summary>A session with no money in it costs its maker nothing, so it gives way to a new one.</summary>
    private Result<Decision> MakeRoom(WalletAction action, DateTimeOffset now)
    {
        if (action != WalletAction.AppCreate || _open.Count + orders.Changing.Count < Limits.OpenAppSessions)
            return Decision.None;
        if (
            _open
                .Values.Where(session => session.Stakes.Count == 0 && !orders.Changing.ContainsKey(session.Id))
                .MinBy(session => session.UpdatedAt) is
            { } idle
        )
        {
            return Decision.Record(
                new AppSessionChanged(idle with { Version = idle.Version + 1, IsClosed = true, UpdatedAt = now })
            );
        }
        return new Problem(ProblemCode.LimitReached, $"A hub has at most {Limits.OpenAppSessions} open app sessions.");
    }
}
