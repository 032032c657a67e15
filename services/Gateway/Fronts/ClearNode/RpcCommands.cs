using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>
/// The methods that change something. Their form is checked here, and their signers and sums by Payments.
/// </summary>
internal sealed class RpcCommands(Calls calls, Resolver resolver, Logins logins, RpcLedger ledger)
{
    private const int MaxAllocations = 128;

    public async Task<object> TransferAsync(WalletLogin login, RpcRequest request)
    {
        var order = request.Read<TransferParams>();
        var stakes = await StakesAsync(order.Allocations, _ => "");
        if (stakes.Count == 0 || stakes.Exists(stake => stake.Stake.Amount.IsZero))
            throw new RpcException("A transfer has at least one allocation, and each is of more than zero.");
        var payee = await PayeeAsync(order, stakes[0].Asset);
        if (payee.Name == login.Wallet.Name)
            throw new RpcException("A wallet cannot transfer to itself.");

        // The request does not name its payer, and one key may sign for two.
        var done = await RunAsync(
            new TransferFunds(
                KeyOf(request, login.Wallet),
                login.TokenHash,
                request.Signers(),
                stakes.ConvertAll(stake => stake.Stake with { Wallet = payee.Name })
            )
        );
        return new
        {
            Transactions = await ledger.ViewAsync([
                .. done.Transactions!.Select(one => (stakes.Find(stake => stake.Asset.Code == one.Asset).Asset, one)),
            ]),
        };
    }

    public async Task<object> CreateSessionAsync(WalletLogin login, RpcRequest request)
    {
        var order = request.Read<CreateParams>();
        var given = order.Definition;
        var wallets = order.Definition.Participants.ConvertAll(AddressOf);
        if (
            given.Protocol is not (AppDefinition.Versioned or AppDefinition.Unversioned)
            || !Logins.IsLabel(given.Application)
        )
        {
            throw new RpcException(
                $"'protocol' is {AppDefinition.Versioned} or {AppDefinition.Unversioned}, "
                    + $"and 'application' a name of at most {Logins.MaxLabelLength} characters."
            );
        }
        if (
            wallets.Count < 2
            || wallets.Count > Limits.ParticipantsPerSession
            || wallets.Distinct().Count() < wallets.Count
            || given.Weights.Count != wallets.Count
        )
        {
            throw new RpcException(
                $"A session has 2 to {Limits.ParticipantsPerSession} different participants, and one weight for each."
            );
        }
        if (
            given
                .Weights.Append(given.Challenge)
                .Append(given.Nonce)
                .Any(number => number is < 0 or > RpcFrames.MaxNumber)
            || given.Quorum < 1
            || given.Quorum > Math.Min(given.Weights.Sum(), RpcFrames.MaxNumber)
        )
        {
            throw new RpcException(
                "Weights, 'challenge' and 'nonce' are from 0 to 2^53-1, and 'quorum' from 1 to the sum of the weights."
            );
        }
        var change = await ChangeOfAsync(
            login,
            request,
            WalletAction.AppCreate,
            Hex.Of(request.Digest),
            order.Allocations,
            order.SessionData
        );
        await logins.OpenAsync(wallets).Surely();
        return Answer(
            await RunAsync(
                change with
                {
                    Definition = new(
                        given.Application,
                        given.Protocol,
                        wallets,
                        given.Weights,
                        given.Quorum,
                        given.Challenge,
                        given.Nonce
                    ),
                }
            ),
            "open"
        );
    }

    public async Task<object> ChangeSessionAsync(WalletLogin login, RpcRequest request)
    {
        var order = request.Read<ChangeParams>();
        var action = (request.Method, order.Intent) switch
        {
            ("close_app_session", _) => WalletAction.AppClose,
            (_, null or "operate") => WalletAction.AppOperate,
            (_, "deposit") => WalletAction.AppDeposit,
            (_, "withdraw") => WalletAction.AppWithdraw,
            _ => throw new RpcException("'intent' is operate, deposit or withdraw."),
        };
        var id = order.AppSessionId.ToLowerInvariant();
        var change = await ChangeOfAsync(
            login,
            request,
            action,
            Hex.Is(id, 32) ? id : throw new RpcException("'app_session_id' is 32 bytes in hex."),
            order.Allocations,
            order.SessionData
        );
        return Answer(
            await RunAsync(change with { Version = order.Version }),
            action == WalletAction.AppClose ? "closed" : "open"
        );
    }

    public async Task<object> RevokeAsync(Account wallet, RpcRequest request)
    {
        var revoke = new RevokeSessionKey(
            KeyOf(request, wallet),
            wallet.Name,
            AddressOf(request.Read<RevokeParams>().SessionKey),
            request.Signers()
        );
        return new
        {
            SessionKey = Signatures.Checksummed(Once(await calls.CallAsync(Address.Wallets, revoke)).Address),
        };
    }

    /// <summary>Request ids can collide, so a repeat is known by its digest.</summary>
    private static CommandKey KeyOf(RpcRequest request, Account? owner) =>
        new(Caller.IdOf(owner, "rpc", Hex.Of(request.Digest)), Guid.Empty);

    private static string AddressOf(string? text) =>
        Rules.IsAddress(text ?? "")
            ? text!.ToLowerInvariant()
            : throw new RpcException($"{Rules.Quote(text ?? "")} is not an Ethereum address.");

    private static object Answer(OrderResult done, string status) =>
        new
        {
            AppSessionId = done.Session,
            done.Version,
            Status = status,
        };

    private static T Once<T>(Reply<T> reply)
        where T : Message =>
        reply switch
        {
            { Result.Problem.Code: ProblemCode.Unavailable }
            or { Result: { Problem: null, Value: OrderResult { Transactions: null } } } => throw new RpcException(
                "The outcome of this request is not known yet. Send the same frame again: it takes effect at most once."
            ),
            { Repeated: true } => throw new RpcException(
                "This is a duplicate of an earlier request, "
                    + $"which {(reply.Result.Problem is { } first ? $"failed: {first.Detail}" : "was carried out.")}"
            ),
            _ => reply.Result.IsRefused(out var answer, out var problem)
                ? throw new RpcException(problem.Detail)
                : answer,
        };

    private async Task<OrderResult> RunAsync(SignedCommand command) =>
        Once(await calls.CallAsync(Address.Wallets, command));

    private async Task<ChangeAppSession> ChangeOfAsync(
        WalletLogin login,
        RpcRequest request,
        WalletAction action,
        string id,
        List<Allocation> allocations,
        string? data
    ) =>
        data?.Length > Limits.SessionDataLength || data?.Contains('\0') is true
            ? throw new RpcException($"'session_data' has at most {Limits.SessionDataLength} characters, and no NUL.")
            : new(
                KeyOf(request, null),
                login.TokenHash,
                request.Signers(),
                action,
                id,
                null,
                (await StakesAsync(allocations, AddressOf)).ConvertAll(stake => stake.Stake),
                data
            );

    private async Task<List<(Asset Asset, Stake Stake)>> StakesAsync(
        List<Allocation> allocations,
        Func<string?, string> walletOf
    )
    {
        if (allocations.Count > MaxAllocations || allocations.Exists(allocation => allocation is null))
            throw new RpcException($"A request has at most {MaxAllocations} allocations, and none is null.");
        var stakes = new List<(Asset Asset, Stake Stake)>();
        foreach (var allocation in allocations)
        {
            var asset = await resolver.AssetAsync(allocation.Asset).Surely();
            var wallet = walletOf(allocation.Participant);
            if (Units.ParseAmount(allocation.Amount, asset.Decimals).IsRefused(out var amount, out var problem))
                throw new RpcException($"The amount {problem.Detail}");
            if (stakes.Exists(other => other.Asset == asset && other.Stake.Wallet == wallet))
                throw new RpcException($"{asset.Code} is allocated twice to one party.");
            stakes.Add((asset, new Stake(wallet, asset.At(Service.Accounting).Partition, amount)));
        }

        return stakes;
    }

    /// <summary>An address that has never been here gets a wallet, and finds the money when it logs in.</summary>
    private async Task<Account> PayeeAsync(TransferParams order, Asset asset)
    {
        if (order.Destination is null or "" == order.DestinationUserTag is null or "")
            throw new RpcException("A transfer has either a 'destination' or a 'destination_user_tag'.");
        if (order.DestinationUserTag is { Length: > 0 } tag)
        {
            return (
                tag.All(char.IsAsciiLetterOrDigit)
                    ? (await resolver.LookUpAsync([Account.OfTag(tag)], asset.Code).Surely()).Accounts[0]
                    : null
            ) ?? throw new RpcException($"No wallet has the tag {Rules.Quote(tag)}.");
        }

        var address = AddressOf(order.Destination);
        return address == Nitro.NoAddress
            ? throw new RpcException("Nobody has the key of the zero address.")
            : (await resolver.LookUpAsync([address], asset.Code).Surely()).Accounts[0]
                ?? (await logins.OpenAsync([address]).Surely())[0];
    }

    private sealed record Allocation(string Asset, string Amount, string? Participant = null);

    private sealed record TransferParams(
        List<Allocation> Allocations,
        string? Destination = null,
        string? DestinationUserTag = null
    );

    private sealed record Definition(
        string Protocol,
        List<string> Participants,
        List<long> Weights,
        long Quorum,
        long Challenge = 0,
        long Nonce = 0,
        string Application = "clearnode"
    );

    private sealed record CreateParams(Definition Definition, List<Allocation> Allocations, string? SessionData = null);

    private sealed record ChangeParams(
        string AppSessionId,
        List<Allocation> Allocations,
        string? Intent = null,
        long? Version = null,
        string? SessionData = null
    );

    private sealed record RevokeParams(string SessionKey);
}
