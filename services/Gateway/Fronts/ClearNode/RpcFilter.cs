namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>The parameters of all queries. Each reads those that it has.</summary>
internal sealed record RpcFilter(
    string? AccountId = null,
    string? Wallet = null,
    string? Participant = null,
    string? AppSessionId = null,
    string? Asset = null,
    string? Status = null,
    string? TxType = null,
    long? ChainId = null,
    int? Offset = null,
    int? Limit = null,
    string? Sort = null
)
{
    private const int MaxLimit = 100;
    private const int MaxOffset = 100_000;

    public Window ToWindow() =>
        Offset is < 0 or > MaxOffset || Limit < 0 || Sort is not (null or "asc" or "desc")
            ? throw new RpcException(
                $"'offset' is from 0 to {MaxOffset}, 'limit' from 1 to {MaxLimit}, and 'sort' is asc or desc."
            )
            : new Window(
                Offset ?? 0,
                Limit is null or 0 ? 10 : Math.Min(Limit.Value, MaxLimit),
                OldestFirst: Sort == "asc"
            );

    public IEnumerable<T> Page<T>(IEnumerable<T> items, Func<T, DateTimeOffset> time)
    {
        var (offset, limit, oldestFirst) = ToWindow();
        var ordered = oldestFirst ? items.OrderBy(time) : items.OrderByDescending(time);
        return ordered.Skip(offset).Take(limit);
    }

    public string? StatusAmong(params string[] known)
    {
        if (Status is null or "")
            return null;
        return known.Contains(Status)
            ? Status
            : throw new RpcException($"'status' is one of {string.Join(", ", known)}.");
    }

    public static void RequireOwn(Account wallet, string? named)
    {
        if (named is { Length: > 0 } && !named.Equals(wallet.Name, StringComparison.OrdinalIgnoreCase))
            throw new RpcException($"A wallet reads only what is its own, and this login is {wallet.Address}.");
    }
}
