using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class ParkedCommands
{
    private static readonly Argument<long[]> Numbers = new("number")
    {
        Description = "As 'tally parked list' shows it.",
    };
    private static readonly Option<bool> All = Verb.Flag("--all", "Every command that is parked now.");

    public static Command Create() =>
        new("parked", "List, retry and discard bus commands that could not be carried out.")
        {
            new Command("list", "List the parked commands, oldest first.") { Verb.Limit, Verb.After }.Does(
                async session =>
                    session.Output.List(
                        await session.Hub.ListParkedAsync(session.Get(Verb.Limit), session.Get(Verb.After)),
                        "Nothing is parked.",
                        new("number", command => command.Id, IsNumber: true),
                        new("time (UTC)", command => command.ParkedAt),
                        new("type", command => command.Type),
                        new("message id", command => command.MessageId),
                        new("reason", command => command.Detail),
                        new("body", command => command.Body)
                    )
            ),
            Change("retry", "Put commands back on the bus, under their idempotency keys.", "Retried", (hub, id) =>
                hub.RetryParkedAsync(id)
            ),
            Change("discard", "Delete commands without carrying them out.", "Discarded", (hub, id) =>
                hub.DiscardParkedAsync(id)
            ),
        };

    private static Command Change(
        string name,
        string description,
        string done,
        Func<TallyClient, long, Task<ParkedCommand>> change
    ) =>
        new Command(name, description) { Numbers, All }.Does(async session =>
        {
            if (session.Get(All) == session.Get(Numbers).Length > 0)
                throw new UserError("Give either numbers or --all.");
            var changed = new List<ParkedCommand>();
            foreach (var id in session.Get(All) ? await ListAllAsync(session.Hub) : [.. session.Get(Numbers)])
                changed.Add(await change(session.Hub, id));
            session.Output.Result(new Page<ParkedCommand>(changed, null), $"{done} {changed.Count:N0}.");
        });

    /// <summary>Listed before the first is retried, since one that fails again is parked anew.</summary>
    private static async Task<List<long>> ListAllAsync(TallyClient hub)
    {
        var ids = new List<long>();
        for (
            Page<ParkedCommand>? page = null;
            page is not { Next: null };
            ids.AddRange(page.Items.Select(command => command.Id))
        )
        {
            page = await hub.ListParkedAsync(Limits.PageSize, page?.Next);
        }
        return ids;
    }
}
