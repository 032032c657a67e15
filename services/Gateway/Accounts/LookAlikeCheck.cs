namespace Tallyway.Gateway.Accounts;

internal sealed record NamedAccount(string Name, string? DisplayName)
{
    /// <summary>The account to make for what a file calls somebody.</summary>
    public static NamedAccount For(string written) =>
        Rules.CheckName(written) is null
            ? new(written, DisplayName: null)
            : new(DisplayNames.DeriveName(written), written);
}

/// <summary>Asks the directory which new names could be confused with another account's.</summary>
internal sealed class LookAlikeCheck(Calls calls)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    /// <summary>Null if there are none.</summary>
    public async Task<List<Api.LookAlike>?> FindAsync(IEnumerable<NamedAccount> accounts)
    {
        var names = accounts.Select(account => new KnownName(account.Name, account.DisplayName ?? account.Name));
        var found = await calls.AskAsync(Address.Directory, new FindLookAlikes([.. names]), Patience).Surely();
        return found.Pairs.Count == 0
            ? null
            : [.. found.Pairs.Select(pair => new Api.LookAlike(pair.Name, pair.Other))];
    }
}
