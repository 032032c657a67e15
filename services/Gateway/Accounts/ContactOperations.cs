namespace Tallyway.Gateway.Accounts;

internal sealed class ContactOperations(Calls calls, Resolver resolver)
{
    /// <param name="target">Null to remove the contact.</param>
    public async Task<Outcome> SetAsync(Caller caller, string account, string alias, string? target)
    {
        if (Rules.CheckName(alias) is { } problem)
            return problem;
        if ((await resolver.ScopeAsync(caller, account, target)).IsRefused(out var scope, out problem))
            return problem;
        alias = alias.ToLowerInvariant();
        var set = new SetContact(
            caller.RegistryKey(scope.Account, "contact.set", alias, scope.Other?.Id),
            scope.Account.Name,
            alias,
            scope.Other?.Name
        );
        return Outcome.Of(await calls.CallAsync(Address.Directory, set), View);
    }

    public async Task<Outcome> ListAsync(Caller caller, string account, Paging paging) =>
        paging.Check() is { } problem
        || (await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out problem)
            ? problem
            : Outcome.Of(await calls.AskAsync(Address.Directory, new ListContacts(scope.Account.Name)), list =>
                paging.Cut(list.Contacts.Select(View), contact => contact.Alias)
            );

    private static Api.Contact View(ContactSet contact) => new(contact.Alias, contact.Target!);
}
