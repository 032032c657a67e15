namespace Tallyway.Gateway.Imports;

internal static class ImportRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var imports = v1.MapGroup("")
            .WithTags("Lines")
            .WithMetadata(Admission.Operator with { MaxBodyBytes = ImportSteps.MaxBytes });
        imports
            .MapPost("/assets/{asset}/import", (LineImport import, Caller caller, string asset, Api.LineImport body) =>
                import.RunAsync(caller, asset, body)
            )
            .Describe<Api.ImportResult>(
                "line.import",
                "Open many lines with their balances, all or none, and create the accounts that are missing."
            );
        imports
            .MapPost("/assets/{asset}/debts", (DebtImport import, Caller caller, string asset, Api.DebtImport body) =>
                import.RunAsync(caller, asset, body)
            )
            .Describe<Api.ImportResult>(
                "debt.import",
                "Add debts to their lines, all or none and each once, and create the accounts that are missing."
            );
        imports
            .MapPost("/accounts/import", (AccountImport import, Caller caller, Api.AccountImport body) =>
                import.RunAsync(caller, body)
            )
            .Describe<Api.ImportResult>(
                "account.import",
                "Create the accounts of a list that are missing, all or none."
            );
        imports
            .MapPost(
                "/assets/{asset}/import.csv",
                (FileImport import, Caller caller, string asset, Stream body, [AsParameters] FileParameters given) =>
                    import.RunAsync(caller, asset, body, given)
            )
            .WithName("line.import_csv")
            .WithSummary(
                "Import lines, debts or accounts from a CSV file or a workbook, with amounts in the asset's units."
            )
            .Accepts<Stream>("text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
            .Produces<Api.ImportResult>();
    }
}
