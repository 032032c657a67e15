using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Accounts;

/// <summary>Makes the accounts of wallets, which need nobody's leave, and the house along with the first.</summary>
internal sealed class WalletBook(Roster roster, HubProfile hub)
{
    private const string TagCharacters = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789";

    public Decision Open(OpenWallets open, Func<string, Account> newHosted, DateTimeOffset now)
    {
        var missing = open.Addresses.Where(address => roster.Find(address) is null).Distinct().ToList();
        if (
            missing.Count > 0
            && (
                roster.Wallets + missing.Count > hub.MaxWallets
                || roster.Accounts.Count + missing.Count >= Limits.Accounts
            )
        )
        {
            return Decision.Refuse(ProblemCode.LimitReached, $"This hub takes at most {hub.MaxWallets} wallets.");
        }
        var made = new List<Account>();
        foreach (var address in missing)
        {
            var tag = Enumerable
                .Range(0, int.MaxValue)
                .Select(attempt => TagOf(Wire.IdOf($"{open.Nonce}", address, $"{attempt}")))
                .First(tag => roster.Find(Account.OfTag(tag)) is null && !made.Exists(other => other.Tag == tag));
            made.Add(
                new Account(Wire.IdOf("wallet", address), address, Signatures.Checksummed(address), now) { Tag = tag }
            );
        }

        if (made.Count > 0 && roster.Find(House.Name) is null)
            made.Add(newHosted(House.Name));
        return Decision
            .Record(made.Count > 0 ? [new AccountsCreated(made)] : [])
            .AndReply(
                new Resolved(
                    [
                        .. open.Addresses.Select(address =>
                            roster.Find(address) ?? made.Find(account => account.Name == address)
                        ),
                    ],
                    []
                )
            );
    }

    private static string TagOf(Guid random) =>
        string.Concat(random.ToByteArray()[..6].Select(part => TagCharacters[part % TagCharacters.Length]));
}
