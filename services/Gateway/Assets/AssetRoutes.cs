using Tallyway.Csv.Reports;
using Tallyway.Gateway.Exports;

namespace Tallyway.Gateway.Assets;

internal static class AssetRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var assets = v1.MapGroup("/assets").WithTags("Assets");
        assets
            .MapPost("", (AssetOperations operations, Caller caller, Api.Asset asset) =>
                operations.CreateAsync(caller, asset)
            )
            .Describe<Api.Asset>("asset.create", "Create an asset.", StatusCodes.Status201Created)
            .WithMetadata(Admission.Operator);
        assets
            .MapGet("", (AssetOperations operations, [AsParameters] Paging paging) => operations.ListAsync(paging))
            .Describe<Api.Page<Api.Asset>>("asset.list", "List the assets, by code.");
        assets
            .MapGet("/{asset}", (AssetOperations operations, string asset) => operations.GetAsync(asset))
            .Describe<Api.Asset>("asset.get", "Get an asset.");
        assets
            .MapPost("/{asset}/clearing", (ClearingOperation clearing, Caller caller, string asset, bool? dryRun) =>
                clearing.RunAsync(caller, asset, dryRun is true)
            )
            .Describe<Api.Clearing>("asset.clear", "Cancel as much debt as runs in circles.")
            .WithMetadata(Admission.Operator);

        var books = assets.MapGroup("/{asset}").WithMetadata(Admission.Operator);
        MapReports(books);
        MapExports(books);
    }

    private static void MapReports(RouteGroupBuilder books)
    {
        books
            .MapGet("/clearings", (ReportOperations reports, string asset, [AsParameters] Paging paging) =>
                reports.ListAsync(asset, paging)
            )
            .Describe<Api.Page<Api.ClearingSummary>>("clearing.list", "List the asset's clearings, newest first.");
        books
            .MapGet("/set-offs", (ReportOperations reports, string asset, long? clearing) =>
                reports.GetAsync(asset, clearing)
            )
            .Describe<Api.SetOffReport>(
                "clearing.report",
                "Get a clearing's report, or without 'clearing' that of a dry run."
            );
        books
            .MapGet("/set-offs.csv", (ReportOperations reports, string asset, long? clearing) =>
                reports.DownloadAsync(asset, clearing, ReportFormat.Csv)
            )
            .DescribeFile("clearing.report_csv", "Get the same report as CSV.", Download.Csv);
        books
            .MapGet("/set-offs.html", (ReportOperations reports, string asset, long? clearing) =>
                reports.DownloadAsync(asset, clearing, ReportFormat.Html)
            )
            .DescribeFile("clearing.report_page", "Get the same report as a page to print.", "text/html");
    }

    private static void MapExports(RouteGroupBuilder books)
    {
        books
            .MapGet("/accounts.csv", (LineExport export, string asset) => export.AccountsAsync(asset))
            .DescribeFile("account.export", "Export the accounts that have lines in the asset.", Download.Csv);
        books
            .MapGet("/lines.csv", (LineExport export, string asset) => export.LinesAsync(asset))
            .DescribeFile("line.export", "Export the lines, in the form that an import reads.", Download.Csv);
        books
            .MapGet("/other-lines.csv", (LineExport export, string asset) => export.OtherLinesAsync(asset))
            .DescribeFile("line.export_others", "Export the lines of wallets, and those to other hubs.", Download.Csv);
        books
            .MapGet("/books.journal", (JournalExport export, string asset) => export.RunAsync(asset))
            .DescribeFile("journal.export", "Export every change of a balance, in hledger's format.", "text/plain");
    }
}
