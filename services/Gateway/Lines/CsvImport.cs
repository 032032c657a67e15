using Tallyway.Csv;
using Tallyway.Gateway.Assets;

namespace Tallyway.Gateway.Lines;

/// <summary>An import from a file as it was saved. It is read as <c>tally import</c> reads one.</summary>
internal sealed class CsvImport(Resolver resolver, ImportOperation import)
{
    public async Task<Outcome> RunAsync(
        Caller caller,
        string asset,
        Stream body,
        string? encoding,
        string? decimalMark,
        bool allowOverLimit
    )
    {
        if (decimalMark is not (null or "point" or "comma"))
            return new Problem(ProblemCode.InvalidRequest, "'decimal' is point or comma.");
        if ((await resolver.AssetAsync(asset)).IsRefused(out var found, out var problem))
            return problem;
        using var bytes = new MemoryStream();
        await body.CopyToAsync(bytes);
        try
        {
            var source = CsvSource.Decode("The file", bytes.ToArray(), encoding) with
            {
                DecimalMark = CsvSource.MarkNamed(decimalMark),
            };
            var file = LinesFile.Read(source, AssetOperations.View(found), allowOverLimit);
            var outcome = await import.RunAsync(
                caller,
                asset,
                new Api.LineImport([.. file.Rows.Select(row => row.Line)], allowOverLimit)
            );
            return outcome.Body is Api.ApiProblem { Row: { } row } refused
                ? source.Refusal(file.Rows[row].Number, refused.Detail, refused.Code).Problem
                : outcome;
        }
        catch (CsvException unread)
        {
            // The reader gives its advice in the options of the command line, which are parameters here.
            var advice = unread
                .Message.Replace("--encoding ", "encoding=")
                .Replace("--decimal ", "decimal=")
                .Replace("--allow-over-limit", "allowOverLimit=true");
            return unread.Problem with { Detail = advice };
        }
    }
}
