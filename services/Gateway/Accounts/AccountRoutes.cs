namespace Tallyway.Gateway.Accounts;

internal static class AccountRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var accounts = v1.MapGroup("/accounts").WithTags("Accounts");
        accounts
            .MapPost("", (AccountOperations operations, Caller caller, Api.NewAccount account) =>
                operations.CreateAsync(caller, account)
            )
            .Describe<Api.Account>(
                "account.create",
                "Create an account. Its token is shown this once.",
                StatusCodes.Status201Created
            )
            .WithMetadata(Admission.Operator);
        accounts
            .MapGet("", (AccountOperations operations, string? search, [AsParameters] Paging paging) =>
                operations.ListAsync(paging, search)
            )
            .Describe<Api.Page<Api.Account>>(
                "account.list",
                "List the accounts, or those with some text in either name, oldest first."
            )
            .WithMetadata(Admission.Operator);
        accounts
            .MapGet("/{account}", (AccountOperations operations, Caller caller, string account) =>
                operations.GetAsync(caller, account)
            )
            .Describe<Api.Account>("account.get", "Get an account.");
        accounts
            .MapPut(
                "/{account}/display-name",
                (AccountOperations operations, Caller caller, string account, Api.NewDisplayName body) =>
                    operations.SetDisplayNameAsync(caller, account, body.DisplayName)
            )
            .Describe<Api.Account>(
                "account.set_display_name",
                "Give an account a display name. Its earlier ones still find it."
            )
            .WithMetadata(Admission.Operator);
        accounts
            .MapPost("/{account}/token", (AccountOperations operations, Caller caller, string account) =>
                operations.RotateTokenAsync(caller, account)
            )
            .Describe<Api.Account>(
                "account.rotate_token",
                "Replace an account's token. The old one stops working at once."
            );
        accounts
            .MapPost("/{account}/disable", (AccountOperations operations, Caller caller, string account) =>
                operations.SetDisabledAsync(caller, account, true)
            )
            .Describe<Api.Account>(
                "account.disable",
                "Stop an account from signing in, paying, being paid and forwarding. Its balances stay."
            )
            .WithMetadata(Admission.Operator);
        accounts
            .MapPost("/{account}/enable", (AccountOperations operations, Caller caller, string account) =>
                operations.SetDisabledAsync(caller, account, false)
            )
            .Describe<Api.Account>("account.enable", "Enable a disabled account.")
            .WithMetadata(Admission.Operator);

        accounts
            .MapGet(
                "/{account}/contacts",
                (ContactOperations contacts, Caller caller, string account, [AsParameters] Paging paging) =>
                    contacts.ListAsync(caller, account, paging)
            )
            .Describe<Api.Page<Api.Contact>>("contact.list", "List the account's contacts.");
        accounts
            .MapPut(
                "/{account}/contacts/{alias}",
                (ContactOperations contacts, Caller caller, string account, string alias, Api.NewContact contact) =>
                    contacts.SetAsync(caller, account, alias, contact.Target)
            )
            .Describe<Api.Contact>("contact.set", "Give another account an alias, to be written as contact:ALIAS.");
        accounts
            .MapDelete(
                "/{account}/contacts/{alias}",
                (ContactOperations contacts, Caller caller, string account, string alias) =>
                    contacts.SetAsync(caller, account, alias, null)
            )
            .Describe<Api.Contact>("contact.remove", "Remove a contact.");

        // These two are not bus commands, since a broker would store their passwords.
        accounts
            .MapPost("/keystore", (Keystores keystores, Caller caller, Api.KeystoreImport import) =>
                keystores.ImportAsync(caller, import)
            )
            .WithName("keystore.import")
            .WithSummary("Create an account with the key of an Ethereum keystore.")
            .Produces<Api.Account>(StatusCodes.Status201Created)
            .WithMetadata(Admission.Operator);
        accounts
            .MapPost(
                "/{account}/keystore",
                (Keystores keystores, Caller caller, string account, Api.KeystoreExport export) =>
                    keystores.ExportAsync(caller, account, export)
            )
            .WithName("keystore.export")
            .WithSummary("Export the account's key as an Ethereum keystore.")
            .Produces<Api.ExportedKey>();
    }
}
