using System.Diagnostics;

namespace Tallyway.Gateway.Lines;

internal sealed class LineOperations(Calls calls, Resolver resolver, GatewaySettings settings)
{
    private static readonly TimeSpan LookupPatience = TimeSpan.FromSeconds(15);

    /// <summary>
    /// A change takes effect here at once. The answer waits this long for the other hub, so that it can be used there
    /// too.
    /// </summary>
    private static readonly TimeSpan SigningPatience = TimeSpan.FromSeconds(3);

    /// <summary>
    /// Each ledger has its own keys. Were they shared, a race for one key could make a whole ledger reload.
    /// </summary>
    public static string KeyScope(Asset asset) => $"ledger/{asset.Code}";

    public static Api.Line View(Line line, string asset, Signing? signing = null) =>
        new(
            line.Me.Account,
            line.Peer.Account,
            asset,
            line.Me.Granted,
            line.Peer.Granted,
            line.Balance,
            line.IsPaused ? Amount.Zero : Amount.Clamp(line.SendRoom),
            line.IsPaused ? Amount.Zero : Amount.Clamp(line.ReceiveRoom),
            line.Me.Forwards,
            line.Me.AcceptsCredit,
            line.Me.Held,
            line.Me.Fee.Flat,
            line.Me.Fee.PerMillion,
            Announce: !line.Me.Withheld,
            line.Me.Collateral,
            line.Peer.Collateral,
            line.IsPaused,
            line.Me.Approves,
            signing is null
                ? null
                : new Api.Signing(signing.State, Enum.Parse<Api.SigningStatus>(signing.Status.ToString()))
        )
        {
            ForwardUnenforced = line.Me.ForwardsUnenforced,
            MaxInFlight = line.Me.MaxInFlight,
        };

    public async Task<Outcome> SetAsync(Caller caller, string account, string peer, string asset, Api.LineChange change)
    {
        if (!new Fee(Amount.Zero, change.FeePerMillion ?? 0).IsValid())
            return new Problem(ProblemCode.InvalidRequest, "'feePerMillion' is from 0 to 1000000.");
        if ((await resolver.ScopeAsync(caller, account, peer, asset)).IsRefused(out var scope, out var problem))
            return problem;

        var (granted, forwards, accepts, flatFee, feePerMillion, announce, approves) = change;
        object?[] content =
        [
            "line.set",
            scope.Peer.Id,
            granted,
            forwards,
            accepts,
            flatFee,
            feePerMillion,
            announce,
            approves,
        ];

        // A command without these must keep the fingerprint that an earlier release stored for it.
        if (change.ForwardUnenforced is not null || change.MaxInFlight is not null)
            content = [.. content, change.ForwardUnenforced, change.MaxInFlight];

        var key = caller.KeyFor(scope.Account, KeyScope(scope.Asset), content);
        var set = new SetLine(key, caller.Key, scope.Account.Name, scope.Peer.Name, granted, forwards, accepts)
        {
            FlatFee = flatFee,
            FeePerMillion = feePerMillion,
            Withheld = !announce,
            Approves = approves,
            ForwardsUnenforced = change.ForwardUnenforced,
            MaxInFlight = change.MaxInFlight,
        };
        return Outcome.Of(await ChangeAsync(scope, set), answer => View(answer, scope.Asset));
    }

    /// <summary>
    /// Sends a change to the ledger. For a new line to another hub, it first asks that hub whom the line is with.
    /// </summary>
    public async Task<Reply<LineAnswer>> ChangeAsync(Scope scope, SetLine set)
    {
        var ledger = scope.Asset.At(Service.Accounting);
        if (
            Names.IsRemote(set.Peer)
            && (await calls.AskAsync(ledger, new GetLine(set.Account, set.Peer))).Problem is { } absent
        )
        {
            if (absent.Code != ProblemCode.LineNotFound)
                return new Reply<LineAnswer>(absent, Repeated: false);
            var asked = await calls.AskAsync(
                Address.Transport,
                new LookUpRemote(set.Peer, scope.Asset.ToTerms()),
                LookupPatience
            );
            if (asked.IsRefused(out var remote, out var problem))
                return new Reply<LineAnswer>(problem, Repeated: false);
            var header = LineHeader.Between(
                scope.Account.ToParty(settings.HubName),
                new Party(set.Peer, remote.Address),
                scope.Asset.ToTerms()
            );
            if (header.First.Address == header.Second.Address)
            {
                return new Reply<LineAnswer>(
                    new Problem(ProblemCode.InvalidRequest, "Both accounts have the same key."),
                    Repeated: false
                );
            }
            set = set with { Opening = new PeerLineSetup(scope.Account.ToKey(), header) };
        }
        return await SignedAsync(scope, await calls.CallAsync(ledger, set));
    }

    public async Task<Outcome> CloseAsync(Caller caller, string account, string peer, string asset)
    {
        if ((await resolver.ScopeAsync(caller, account, peer, asset)).IsRefused(out var scope, out var problem))
            return problem;

        var key = caller.KeyFor(scope.Account, KeyScope(scope.Asset), "line.close", scope.Peer.Id);
        var close = new CloseLine(key, caller.Key, scope.Account.Name, scope.Peer.Name);
        return Outcome.Of(
            await SignedAsync(scope, await calls.CallAsync(scope.Asset.At(Service.Accounting), close)),
            answer => View(answer, scope.Asset)
        );
    }

    public async Task<Outcome> GetAsync(Caller caller, string account, string peer, string asset) =>
        (await resolver.ScopeAsync(caller, account, peer, asset)).IsRefused(out var scope, out var problem)
            ? problem
            : Outcome.Of(await ReadAsync(scope), answer => View(answer, scope.Asset));

    public async Task<Outcome> GetStatementAsync(Caller caller, string account, string peer, string asset)
    {
        if ((await resolver.ScopeAsync(caller, account, peer, asset)).IsRefused(out var scope, out var problem))
            return problem;

        var get = new GetStatement(scope.Account.Name, scope.Peer.Name, BlankBacking(scope));
        return Outcome.Of(await calls.AskAsync(scope.Asset.At(Service.Accounting), get), answer =>
            answer.Statement.WithSecrets(settings.Keys.Unseal)
        );
    }

    /// <summary>What it takes to sign for both accounts of a line within the hub. Null for any other.</summary>
    public Backing? BlankBacking(Scope scope)
    {
        var sides = new[] { scope.Account, scope.Peer }
            .OrderBy(account => Names.Qualify(account.Name, settings.HubName), StringComparer.Ordinal)
            .ToList();
        var header = new LineHeader(
            sides[0].ToParty(settings.HubName),
            sides[1].ToParty(settings.HubName),
            scope.Asset.ToTerms()
        );
        return Names.IsRemote(scope.Peer.Name)
            ? null
            : new Backing(header, sides.ConvertAll(account => new Seat(account.Name, account.ToKey())), Funding.None);
    }

    public async Task<Outcome> SendMessageAsync(
        Caller caller,
        string account,
        string peer,
        string asset,
        Api.NewMessage message
    )
    {
        if (message.Text is "")
            return new Problem(ProblemCode.InvalidRequest, "A message needs a text.");
        if (Rules.CheckMemo(message.Text) is { } problem)
            return problem;
        if ((await resolver.ScopeAsync(caller, account, peer, asset)).IsRefused(out var scope, out problem))
            return problem;

        var send = new SendMessage(
            caller.KeyFor(scope.Account, KeyScope(scope.Asset), "message.send", scope.Peer.Id, message.Text),
            scope.Account.Name,
            scope.Peer.Name,
            message.Text
        );
        return Outcome.Of(
            await calls.CallAsync(scope.Asset.At(Service.Accounting), send),
            sent => View(sent, scope.Asset.Code),
            StatusCodes.Status201Created
        );
    }

    public static Api.LineMessage View(MessageSent sent, string asset) =>
        new(sent.At, asset, sent.From, sent.To, sent.Text);

    public Task<Outcome> ListAsync(Caller caller, string account, string? asset, Paging paging) =>
        ListByAssetAsync(
            caller,
            account,
            asset,
            paging,
            async (own, next, after, limit) =>
                (
                    await calls.AskAsync(next.At(Service.Accounting), new ListLines(own, after, limit)).Surely()
                ).Lines.Select(line => View(line, next)),
            line => (line.Asset, line.Peer)
        );

    /// <summary>
    /// By asset, then by peer. The cursor joins the two with a character that sorts before any of theirs.
    /// </summary>
    /// <param name="asset">Null or empty for all assets.</param>
    /// <param name="read">Takes the account's name, an asset, the peer to go on after, and how many at most.</param>
    public async Task<Outcome> ListByAssetAsync<T>(
        Caller caller,
        string account,
        string? asset,
        Paging paging,
        Func<string, Asset, string?, int, Task<IEnumerable<T>>> read,
        Func<T, (string Asset, string Peer)> place
    )
    {
        if ((paging.After ?? "!").Split('!') is not [var afterAsset, var afterPeer])
            return Paging.BadCursor;
        if (paging.Check() is { } problem)
            return problem;
        var lookup = await resolver.ScopeAsync(caller, account, asset: asset is "" ? null : asset);
        if (lookup.IsRefused(out var scope, out problem))
            return problem;

        var lines = new List<T>();
        foreach (
            var next in InOrder(scope.Assets)
                .Where(next => string.CompareOrdinal(next.Code, afterAsset) >= 0)
                .TakeWhile(_ => lines.Count <= paging.Size)
        )
        {
            lines.AddRange(
                await read(
                    scope.Account.Name,
                    next,
                    next.Code == afterAsset ? afterPeer : null,
                    paging.Size + 1 - lines.Count
                )
            );
        }
        return Outcome.Ok(paging.Cut(lines, line => $"{place(line).Asset}!{place(line).Peer}"));
    }

    public async Task<Outcome> ListNearAsync(Caller caller, string asset, string? around, int limit)
    {
        around ??= caller.Account?.Name;
        if (new Paging(limit, null).Check() is { } problem)
            return problem;
        if ((await resolver.LookUpAsync(around is null ? [] : [around], asset)).IsRefused(out var found, out problem))
            return problem;
        Account? centre = null;
        if (
            around is not null
            && (
                caller.Account is null
                    ? Resolver.Existing(around, found.Accounts[0])
                    : Resolver.Own(caller, around, found.Accounts[0])
            ).IsRefused(out centre, out problem)
        )
        {
            return problem;
        }
        return Outcome.Of(
            await calls.AskAsync(
                found.Assets[0].At(Service.Accounting),
                new ListLinesNear(centre?.Name, limit, OwnOnly: caller.Account is not null)
            ),
            near => new Api.Neighbourhood(
                near.Centre,
                [.. near.Lines.Select(line => View(line, found.Assets[0].Code))],
                near.Total
            )
        );
    }

    public async Task<Outcome> ListBalancesAsync(Caller caller, string account, Paging paging)
    {
        if (paging.Check() is { } problem)
            return problem;
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out problem))
            return problem;

        var balances = await Task.WhenAll(
            InOrder(scope.Assets)
                .Select(async asset =>
                {
                    var sums = await calls
                        .AskAsync(asset.At(Service.Accounting), new GetTotals(scope.Account.Name))
                        .Surely();
                    return new Api.AccountBalance(
                        asset.Code,
                        sums.Lines,
                        sums.Receivable - sums.Payable,
                        sums.Receivable,
                        sums.Payable,
                        sums.Granted,
                        sums.Received
                    );
                })
        );
        return Outcome.Ok(paging.Cut(balances.Where(balance => balance.Lines > 0), balance => balance.Asset));
    }

    private static IEnumerable<Asset> InOrder(IEnumerable<Asset> assets) =>
        assets.OrderBy(asset => asset.Code, StringComparer.Ordinal);

    private static Api.Line View(LineAnswer answer, Asset asset) => View(answer.Line, asset.Code, answer.Signing);

    private Task<Result<LineAnswer>> ReadAsync(Scope scope) =>
        calls.AskAsync(scope.Asset.At(Service.Accounting), new GetLine(scope.Account.Name, scope.Peer.Name));

    private async Task<Reply<LineAnswer>> SignedAsync(Scope scope, Reply<LineAnswer> changed)
    {
        if (!Names.IsRemote(scope.Peer.Name) || changed.Result.Problem is not null)
            return changed;
        for (var (started, pause) = (Stopwatch.GetTimestamp(), 2); ; await Task.Delay(pause = Math.Min(pause * 2, 200)))
        {
            var present = await ReadAsync(scope).Surely();
            if (present.Signing!.Status != SigningStatus.Pending || Stopwatch.GetElapsedTime(started) > SigningPatience)
                return changed with { Result = present };
        }
    }
}
