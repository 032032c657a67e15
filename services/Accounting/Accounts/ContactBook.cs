namespace Tallyway.Accounting.Accounts;

/// <summary>Each account's own names for others.</summary>
internal sealed class ContactBook
{
    private readonly Dictionary<string, SortedDictionary<string, ContactSet>> _byAccount = [];

    public Decision Set(SetContact set)
    {
        var contacts = _byAccount.GetValueOrDefault(set.Account) ?? [];
        var present = contacts.GetValueOrDefault(set.Alias);
        var changed = new ContactSet(set.Account, set.Alias, set.Target);
        if (set.Target is null)
        {
            return present is null
                ? Decision.Refuse(ProblemCode.NotFound, $"'{set.Account}' has no contact '{set.Alias}'.")
                : Decision.Record(changed).AndReply(present);
        }

        if (present is null && contacts.Count >= Limits.ContactsPerAccount)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"An account has at most {Limits.ContactsPerAccount} contacts."
            );
        }
        return Decision.Record(changed).AndReply(changed);
    }

    public Decision List(string account)
    {
        var contacts = _byAccount.GetValueOrDefault(account) ?? [];
        return Decision.Reply(new ContactList([.. contacts.Values]));
    }

    public void Apply(ContactSet set)
    {
        _byAccount.TryAdd(set.Account, new(StringComparer.Ordinal));
        if (set.Target is null)
            _byAccount[set.Account].Remove(set.Alias);
        else
            _byAccount[set.Account][set.Alias] = set;
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => _byAccount.Values.SelectMany(contacts => contacts.Values);
}
