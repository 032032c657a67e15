using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class ContactCommands
{
    public static Command Contacts()
    {
        var alias = Verb.Word("alias", "The account's own name for the other.");
        var target = Verb.Word("target", "An account, or name@hub.");
        return new Command("contact", "Keep an account's contacts. Write contact:ALIAS in place of a payee or a peer.")
        {
            new Command("set", "Add or change a contact.") { Verb.Account, alias, target }.Does(async session =>
            {
                var contact = await session.Hub.SetContactAsync(
                    session.Get(Verb.Account),
                    session.Get(alias),
                    session.Get(target)
                );
                session.Output.Result(contact, $"contact:{contact.Alias} is {contact.Target}.");
            }),
            new Command("remove", "Remove a contact.") { Verb.Account, alias }.Does(async session =>
            {
                var contact = await session.Hub.RemoveContactAsync(session.Get(Verb.Account), session.Get(alias));
                session.Output.Result(contact, $"Removed {contact.Alias}.");
            }),
            new Command("list", "List the contacts.") { Verb.Account }.Does(async session =>
                session.Output.List(
                    await session.Hub.ListContactsAsync(session.Get(Verb.Account)),
                    "No contacts.",
                    new("alias", contact => contact.Alias),
                    new("account", contact => contact.Target)
                )
            ),
        };
    }

    public static Command Messages()
    {
        var text = Verb.Word("text", $"Up to {Limits.MemoLength} characters.");
        return new Command("message", "Send and read short messages between the two accounts of a line.")
        {
            new Command("send", "Send a message to the peer of a line.")
            {
                Verb.Account,
                LineCommands.Peer,
                text,
                Verb.Asset,
                Verb.Key,
            }.Does(async session =>
            {
                var account = session.Get(Verb.Account);
                var peer = session.Get(LineCommands.Peer);
                var asset = await session.AssetAsync();
                var sent = await session.Hub.SendMessageAsync(
                    account,
                    peer,
                    asset.Code,
                    session.Get(text),
                    session.Get(Verb.Key)
                );
                session.Output.Result(sent, $"Sent to {sent.To}.");
            }),
            new Command("list", "List an account's messages, newest first.")
            {
                Verb.Account,
                Verb.Limit,
                Verb.After,
            }.Does(async session =>
                session.Output.List(
                    await session.Hub.ListMessagesAsync(
                        session.Get(Verb.Account),
                        session.Get(Verb.Limit),
                        session.Get(Verb.After)
                    ),
                    "No messages.",
                    new("time (UTC)", message => message.Time),
                    new("from", message => message.From),
                    new("to", message => message.To),
                    new("text", message => message.Text)
                )
            ),
        };
    }
}
