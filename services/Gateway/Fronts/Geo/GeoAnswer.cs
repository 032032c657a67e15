using System.Globalization;

namespace Tallyway.Gateway.Fronts.Geo;

internal enum GeoCode
{
    Ok = 200,
    Paid = 201,
    NotAllowed = 401,
    NoLine = 405,
    NoAgreement = 409,
    NoCapacity = 412,
    Unreachable = 444,
    NoPath = 462,
    InternalError = 501,
    NoEquivalent = 604,
    Malformed = 606,
}

/// <summary>A result without its UUID, and the event that goes with it.</summary>
internal sealed record GeoAnswer(GeoCode Code, params IEnumerable<object> Fields)
{
    public string? Event { get; init; }

    public static implicit operator GeoAnswer(GeoCode code) => new(code);

    /// <summary>A count, and then each record's fields.</summary>
    public static GeoAnswer List(IEnumerable<object[]> records)
    {
        var all = records.ToList();
        return new GeoAnswer(GeoCode.Ok, all.SelectMany(fields => fields).Prepend(all.Count));
    }

    public static GeoAnswer Of(Problem problem) =>
        problem.Code switch
        {
            _ when ProblemCode.IsTemporary(problem.Code) => throw new HubAwayException(problem),
            ProblemCode.InvalidRequest or ProblemCode.LineExists or ProblemCode.KeyReused or ProblemCode.LimitReached =>
                GeoCode.NotAllowed,
            ProblemCode.LineNotFound => GeoCode.NoLine,
            ProblemCode.CreditRefused or ProblemCode.AssetMismatch or ProblemCode.PaymentRefused => GeoCode.NoAgreement,
            ProblemCode.AccountDisabled
            or ProblemCode.PeerUnreachable
            or ProblemCode.Cancelled
            or ProblemCode.Expired
            or ProblemCode.WrittenOff => GeoCode.Unreachable,
            ProblemCode.FeeTooHigh or ProblemCode.FeeTooLow => GeoCode.NoCapacity,
            _ => GeoCode.InternalError,
        };

    public static string Join(params IEnumerable<object> fields) =>
        string.Join('\t', fields.Select(field => Convert.ToString(field, CultureInfo.InvariantCulture)));

    /// <summary>An account that has no GEO address is shown by its name.</summary>
    public static IReadOnlyList<string> AddressesOf(Account account) => account.GeoAddresses ?? [account.Name];

    public static string Who(IReadOnlyList<string> addresses) => $"{addresses.Count} {string.Join(' ', addresses)}";
}
