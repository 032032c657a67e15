using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Accounts;

/// <summary>Makes the accounts of wallets, which need no permission, and the house along with the first.</summary>
internal sealed class WalletAccounts(AccountBook accounts, HostedAccounts hosted, HubProfile hub)
{
    private const string TagCharacters = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789";
    private const int TagLength = 6;

    public Decision Open(OpenWallets open, DateTimeOffset now)
    {
        var missing = open.Addresses.Where(address => accounts.Find(address) is null).Distinct().ToList();
        if (missing.Count == 0)
            return Decision.Reply(AnswerTo(open, made: []));
        if (accounts.Wallets + missing.Count > hub.MaxWallets || accounts.All.Count + missing.Count >= Limits.Accounts)
            return Decision.Refuse(ProblemCode.LimitReached, $"This hub takes at most {hub.MaxWallets} wallets.");

        var made = new List<Account>();
        foreach (var address in missing)
        {
            var account = new Account(
                Wire.IdOf("wallet", address),
                Name: address,
                Signatures.Checksummed(address),
                now
            );
            made.Add(account with { Tag = FreeTag(address, open.Nonce, made) });
        }
        if (accounts.Find(House.Name) is null)
            made.Add(hosted.NewAccount(House.Name, open.Nonce, now));
        return Decision.Record(new AccountsCreated(made)).AndReply(AnswerTo(open, made));
    }

    private Resolved AnswerTo(OpenWallets open, List<Account> made)
    {
        var found = open.Addresses.Select(address =>
            accounts.Find(address) ?? made.Find(account => account.Name == address)
        );
        return new Resolved([.. found], Assets: []);
    }

    private string FreeTag(string address, Guid nonce, List<Account> made)
    {
        for (var attempt = 0; ; attempt++)
        {
            var random = Wire.IdOf($"{nonce}", address, $"{attempt}").ToByteArray();
            var tag = string.Concat(random[..TagLength].Select(part => TagCharacters[part % TagCharacters.Length]));
            if (accounts.Find(Account.OfTag(tag)) is null && !made.Exists(other => other.Tag == tag))
                return tag;
        }
    }
}
