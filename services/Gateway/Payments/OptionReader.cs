namespace Tallyway.Gateway.Payments;

/// <summary>A payment's options as the caller wrote them.</summary>
internal sealed record AskedOptions(
    Sizing Sizing = Sizing.Delivered,
    int? MaxFeePerMillion = null,
    string? Via = null,
    IReadOnlyList<string>? Path = null
)
{
    public static AskedOptions Of(Api.NewPayment order) =>
        new(order.FeesFromAmount ? Sizing.Debited : Sizing.Delivered, order.MaxFeePerMillion, order.Via, order.Path);
}

/// <summary>Checks a payment's options, and turns the accounts in them into names.</summary>
internal sealed class OptionReader(Resolver resolver)
{
    private static readonly PaymentOptions None = new();

    public static Problem? CheckShare(int? perMillion) =>
        perMillion is < 0 or > FeeCap.Million
            ? new Problem(ProblemCode.InvalidRequest, $"'maxFeePerMillion' is from 0 to {FeeCap.Million}.")
            : null;

    /// <summary>Null for options that are all as usual, which a payment does not store.</summary>
    public static PaymentOptions? IfAny(PaymentOptions options) => options == None ? null : options;

    /// <summary>What options add to a key's fingerprint. A payment with none has the one that it always had.</summary>
    public static object?[] ContentOf(PaymentOptions? options) =>
        options is null ? [] : [options.Sizing, options.MaxFeePerMillion, options.Via, .. options.Path ?? []];

    public async Task<Result<PaymentOptions>> ReadAsync(Scope scope, AskedOptions asked)
    {
        if (CheckShare(asked.MaxFeePerMillion) is { } invalid)
            return invalid;

        var options = new PaymentOptions { Sizing = asked.Sizing, MaxFeePerMillion = asked.MaxFeePerMillion };
        return asked switch
        {
            { Via: not null, Path: not null } => new Problem(
                ProblemCode.InvalidRequest,
                "Give 'via' or 'path', not both."
            ),
            { Via: { } via } => (await NamesOfAsync([via], scope)).Map(names => options with { Via = names[0] }),
            { Path: { } path } => (await ReadPathAsync(path, scope)).Map(names => options with { Path = names }),
            _ => options,
        };
    }

    private async Task<Result<List<string>>> ReadPathAsync(IReadOnlyList<string> path, Scope scope)
    {
        if (path.Count > Changes.MaxHops + 1 || path.Any(account => account is null))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"'path' is a list of up to {Changes.MaxHops + 1} accounts."
            );
        }
        if ((await NamesOfAsync(path, scope)).IsRefused(out var names, out var problem))
            return problem;

        var joinsThem = names is [var first, .., var last] && first == scope.Account.Name && last == scope.Peer.Name;
        return joinsThem && names.Distinct().Count() == names.Count
            ? names
            : new Problem(
                ProblemCode.InvalidRequest,
                "'path' begins with the payer, ends with the payee, and has no account twice."
            );
    }

    private async Task<Result<List<string>>> NamesOfAsync(IReadOnlyList<string> references, Scope scope)
    {
        if ((await resolver.LookUpAsync(references, scope.Asset.Code)).IsRefused(out var found, out var problem))
            return problem;

        var names = new List<string>();
        foreach (var (reference, account) in references.Zip(found.Accounts))
        {
            if (Resolver.Existing(reference, account).IsRefused(out var existing, out problem))
                return problem;
            names.Add(existing.Name);
        }
        return names;
    }
}
