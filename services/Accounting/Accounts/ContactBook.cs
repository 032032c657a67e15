namespace Tallyway.Accounting.Accounts;

/// <summary>Each account's own names for others.</summary>
internal sealed class ContactBook
{
    private readonly Dictionary<string, SortedDictionary<string, ContactSet>> _byAccount = [];

    public Decision Set(SetContact set)
    {
        var book = _byAccount.GetValueOrDefault(set.Account);
        if (set.Target is null && book?.ContainsKey(set.Alias) is not true)
            return Decision.Refuse(ProblemCode.NotFound, $"'{set.Account}' has no contact '{set.Alias}'.");
        if (book?.Count >= Limits.ContactsPerAccount && !book.ContainsKey(set.Alias))
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"An account has at most {Limits.ContactsPerAccount} contacts."
            );
        }
        var changed = new ContactSet(set.Account, set.Alias, set.Target);
        return Decision.Record(changed).AndReply(set.Target is null ? book![set.Alias] : changed);
    }

    public Decision List(string account) =>
        Decision.Reply(new ContactList([.. _byAccount.GetValueOrDefault(account)?.Values.AsEnumerable() ?? []]));

    public void Apply(ContactSet set)
    {
        var book = _byAccount.GetValueOrDefault(set.Account) ?? (_byAccount[set.Account] = new(StringComparer.Ordinal));
        book.Remove(set.Alias);
        if (set.Target is not null)
            book[set.Alias] = set;
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => _byAccount.Values.SelectMany(book => book.Values);
}
